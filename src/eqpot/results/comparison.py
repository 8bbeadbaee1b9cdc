"""How far a potential lies from its reference, or from a fitted form."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from eqpot.results.files import Columns, read_numbers


class Compared(NamedTuple):
    first: float  # the range of r
    last: float
    rows: int  # in all
    untrusted: int
    without_reference: int  # of the trusted rows
    worst_untrusted: float | None  # |V - V_exact|, not scaled


def compared(path: Path) -> Compared | None:
    """Describe the rows of a potential.csv, or return None if no trusted row has an exact value."""
    table = read_numbers(path)
    trusted, errors = table["trusted"], np.abs(table["V"] - table["V_exact"])
    radii, left_out = table["r"][trusted & np.isfinite(errors)], errors[~trusted & np.isfinite(errors)]
    if not radii.size:
        return None
    return Compared(
        first=float(radii.min()),
        last=float(radii.max()),
        rows=len(trusted),
        untrusted=int((~trusted).sum()),
        without_reference=int(trusted.sum()) - len(radii),
        worst_untrusted=float(left_out.max()) if left_out.size else None,
    )


def departures(sites: Columns, curves: Columns, column: str) -> Columns:
    """Return the trusted sites at which the curve in this column has a value, with V less that value."""
    smooth = np.interp(sites["r"], curves["r"], curves[column], left=np.nan, right=np.nan)
    rows = sites["trusted"] & np.isfinite(smooth)
    return {name: values[rows] for name, values in (sites | {"V": sites["V"] - smooth}).items()}
