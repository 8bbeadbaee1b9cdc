"""Tables written by other groups' programs. Their licences keep them out of this repository.

Set EQPOT_REAL_FILES to a folder that holds them; docs/benchmarks.md says where each comes from.
"""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import eqpot

FOLDER = Path(os.environ["EQPOT_REAL_FILES"]) if "EQPOT_REAL_FILES" in os.environ else None


def _case(units: tuple[str, str], mu: Any, state: Any) -> dict[str, Any]:
    return {
        "units": dict(zip(("energy", "length"), units, strict=True)),
        "kinematics": {"kind": "nonrelativistic", "mu": mu},
        "state": state,
    }


NUCLEAR, ATOMIC = ("MeV", "fm"), ("Ha", "bohr")
SILICON = {"1S": -1773.7622, "2S": -138.0832, "2P": -95.6312, "3S": -10.8387, "3P": -4.1777}
CASES = {
    "AV18": _case(
        NUCLEAR, 469.4589, {"file": "av18-deuteron/deut.wf", "columns": {"r": 1, "u": 2}, "energy": -2.224574}
    ),
    "FRESCO": _case(
        NUCLEAR,
        "0.975 amu",
        {
            "file": "fresco-ca40/cadprsc.wf2",
            "lines": [3, 43],
            "grid": {"start": 0, "step": 0.05, "holds": "R"},
            "energy": -18.106,
        },
    ),
    "Si": _case(
        ATOMIC,
        "1 me",
        [
            {
                "file": "ld1-si/ld1.wfc",
                "columns": {"r": "r", "u": name},
                "l": int("P" in name),
                "energy": f"{eV} eV",
            }
            for name, eV in SILICON.items()
        ],
    ),
    "Li": _case(
        ATOMIC,
        "1 me",
        {
            "file": "fhi-li/Li.cpi",
            "lines": [447, 879],
            "columns": {"r": 2, "u": 3},
            "l": 1,
            "energy": -0.0414587,
        },
    ),
    "He-4": _case(
        NUCLEAR,
        703.33,
        {"file": "vmc-he4/h3p.table.txt", "columns": {"r": 1, "R": 2, "error": 3}, "energy": -19.814},
    ),
}


def _errors(name: str, r: Any, exact: Any, keep: Callable[[Any], Any] = lambda table: table.r > 0) -> Any:
    assert FOLDER is not None
    table = eqpot.run_case(CASES[name] | {"radii": r}, folder=FOLDER).table
    return table.assign(error=table.V - exact)[keep(table)]


def _against_file(name: str, folder: str, low: float, high: float) -> Any:
    assert FOLDER is not None
    r, exact = np.loadtxt(FOLDER / folder / "expected.txt", usecols=(0, 1), unpack=True)
    inside = (r >= low) & (r <= high)
    return _errors(name, r[inside], exact[inside])


def comparisons() -> Iterator[tuple[str, Any, float | None, float]]:
    """Each table's name, its rows with their errors, and the targets for the median and the largest."""
    yield "AV18 deuteron, 0.1-10 fm (MeV)", _against_file("AV18", "av18-deuteron", 0.1, 10), 0.001, 0.02
    r = np.arange(10, 161) * 0.05
    well = -56.32 / (1 + np.exp((r - 1.25 * 40 ** (1 / 3)) / 0.65))
    yield "FRESCO Ca, 0.5-8 fm (MeV)", _errors("FRESCO", r, well, lambda t: t.u.abs() > 0.05), 0.05, 0.25
    yield "Si, five orbitals, 0.05-8 bohr (Ha)", _against_file("Si", "ld1-si", 0.05, 8), None, 2e-4
    yield "Li, l = 1, 0.1-8 bohr (Ha)", _against_file("Li", "fhi-li", 0.1, 8), None, 1e-4
