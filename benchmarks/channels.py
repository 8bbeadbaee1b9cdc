"""The central and tensor potentials of Argonne v18, from its deuteron's u and w."""

from collections.abc import Iterator

import numpy as np

import eqpot
from tests.generators.real_files import CASES, FOLDER

HEADER = "Table", "Largest error of V", "Largest error of V_T", "Target", "Trusted"


def av18_errors() -> tuple[float, float, float]:
    """The trusted share of 0.1 to 10 fm, and the largest errors of V and V_T on all of it."""
    assert FOLDER is not None
    expected = np.loadtxt(FOLDER / "av18-deuteron/expected_tensor.txt")
    r, central, tensor = expected[(expected[:, 0] >= 0.1) & (expected[:, 0] <= 10)].T
    state = CASES["AV18"]["state"] | {"columns": {"r": 1, "u": 2, "w": 4}}
    table = eqpot.run_case(CASES["AV18"] | {"state": state, "radii": r}, FOLDER).table
    return table.trusted.mean(), np.abs(table.V - central).max(), np.abs(table.V_T - tensor).max()


def rows() -> Iterator[tuple[str, ...]]:
    if FOLDER is None:
        yield "Skipped: EQPOT_REAL_FILES is not set", "", "", "", ""
        return
    trusted, central, tensor = av18_errors()
    yield "AV18, 0.1-10 fm (MeV)", f"{central:.1e}", f"{tensor:.1e}", "0.01, 0.005", f"{trusted:.0%}"
