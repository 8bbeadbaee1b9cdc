"""Recognise eqpot's files by their content, where no record says who wrote them.

That is so for the folders of version 0.3.0 and earlier, for the figures in a fresh clone, and for logs.
"""

import os
import re
from pathlib import Path

from eqpot import layout

_BYTES = 100_000  # that are read from each end of a file

# A pattern of names, and a regular expression for the start of such a file. Any one may fit.
_OWN = {
    layout.SUMMARY: rb'\{\s+".*"median_scaled_V_err": ',
    layout.STATE: rb'\[\s+(null|\{\s+")',
    layout.WAVEFUNCTION: rb"r,u(,u_\d+)*\s",
    layout.POTENTIAL: rb"r,u,V,V_err,trusted,V_exact",
    layout.AUTOMATIC: rb"r,u,V,V_err,trusted,V_exact",
    layout.CURVES: rb"r,u,V_exact",
    layout.RESIDUALS: rb"state,[rp],\w+,error,\w+_fitted,pull",
    layout.BUDGET: rb"r[,\s]",
    layout.SCAN: rb"h,delta_percent\s",
    layout.PREDICTIONS: rb"quantity,n,l,at,value,error,trusted,",
    layout.PREDICTION_BUDGET: rb"quantity,n,l,at,source,error,",
    layout.PREDICTED_WAVES: rb"r(,u_[nl][\w.+-]+)*\s",
    layout.PREDICTION_WARNINGS: rb'\{\s+"warnings": \[',
    layout.SAMPLES: rb"\x93NUMPY",
    layout.ERRORS: rb"PK",
    layout.DRAWS: rb"PK",
    layout.CLAIMS: rb"id,claim,paper,computed,verdict,",
    "cases.csv": rb"case(,quantity,energy_unit,|\s*\Z)",
    "cases.tex": rb"% The results of eqpot",
    "report.html": rb"\s*<!DOCTYPE html>.{,300}<title>(eqpot report|Bound state equiv|Potentials from bound)",
    "airy/n*_digits*.json": rb'\{\s+"n": \d+,\s+"digits": ',
    "paper/*.csv": rb"system,trial,i,|r,V_exact,V_paper,|energy_MeV,nonlocal_|r_per_GeV,R_over_R0,",
    "sweeps/*.csv": rb"[^\n]*,(point_)?case\s",
    "*.csv": rb"case,series\b",
    # A sheet names its panels. Other plots have 250 or 130 dpi, and unlike matplotlib's usual ones no text.
    "*.png": rb"\x89PNG.{33}(tEXtPanels|pHYs\0\0(\x26\x73|\x13\xfe).{13}IDAT)",
    "*.pdf": rb"%PDF.*<< /Creator \(Matplotlib [^)]*\)\s/Producer \([^)]*\) >>",  # and no date
    "*.log": rb"Rule \w+, started |Finished\.\n|Error: |Traceback |(cases|figures)\.\S+: |\Z",
}
# A user's table or array may begin just as a case's does. So the rest of that result must lie beside it.
_BESIDE = dict.fromkeys(set(layout.ALL) - {layout.STATE}, (layout.SUMMARY, _OWN[layout.SUMMARY])) | {
    layout.WAVEFUNCTION: (layout.STATE, _OWN[layout.STATE]),
    layout.AUTOMATIC: (layout.SUMMARY, rb'.*\n "points": \d'),
    layout.SCAN: (layout.SUMMARY, rb'.*\n "points": \d'),
    layout.RESIDUALS: (layout.POTENTIAL, rb"r,u,V,V_err,trusted,V_exact(?![^\n]*,x,y,z)"),
    layout.SAMPLES: (layout.POTENTIAL, rb"r,u,V,V_err,trusted,V_exact[^\n]*,x,y,z"),
}


def _matches(path: Path, signature: bytes) -> bool:
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        start = file.read(_BYTES)
        file.seek(max(path.stat().st_size - _BYTES, len(start)))
        return bool(re.match(signature, start + file.read(), re.DOTALL))


def is_blank(path: Path) -> bool:
    """Whether a file is one that does not apply to its case, and so has no rows."""
    return path.name in layout.WITHOUT_ROWS and _matches(path, rb"[\w,]+\n\Z|\x93NUMPY.{,60}'shape': \(0,\)")


def has_signature(path: Path) -> bool:
    """Whether a file looks like one that eqpot writes under this name."""
    if not any(path.match(name) and _matches(path, signature) for name, signature in _OWN.items()):
        return False
    other, signature = _BESIDE.get(path.name, (path.name, b""))
    return is_blank(path) or _matches(path.with_name(other), signature)
