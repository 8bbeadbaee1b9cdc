"""States in momentum space: closed forms, tables of them that end, and the Argonne v18 deuteron."""

from collections.abc import Iterator

import numpy as np

from tests.generators.accuracy import score
from tests.generators.momentum import airy_state, av18, hydrogen, table_trial, tabulated_states
from tests.generators.real_files import FOLDER

HEADER = "States", "Count", "Error", "Target", "Trusted", "Covered"


# Rows, the table's end over the momentum at which the state has faded, digits, and noise over the peak.
LAYOUTS = (120, 1.0, 10, 0.0), (60, 0.5, 6, 0.0), (300, 0.3, 12, 0.0), (100, 0.7, 8, 1e-4), (50, 0.4, 8, 3e-3)


def rows() -> Iterator[tuple[str, ...]]:
    for name, target, cases in (
        ("Hydrogen formulas, n < 5 and l < 4", 1e-8, [hydrogen(n, l) for n in range(5) for l in range(4)]),
        ("Airy formulas, n < 3", 1e-7, [airy_state(n) for n in range(3)]),
    ):
        scores = [score(case) for case in cases]
        shares = min(s.trusted for s in scores), min(s.covered for s in scores)
        largest = f"largest {max(s.error for s in scores):.0e}"
        yield name, str(len(cases)), largest, f"{target:.0e}", *(f"{share:.0%}" for share in shares)
    names = list(tabulated_states())
    for half, chosen in ("developed on", names[:4]), ("held out", names[4:]):
        trials = [table_trial(name, *layout)[:3] for name in chosen for layout in LAYOUTS]
        error, pull, trusted = map(np.concatenate, zip(*trials, strict=True))
        shares = trusted.mean(), np.mean(pull[trusted] < 2)
        median = f"median {np.median(error[trusted]):.0e}"
        yield f"Tables, {half}", str(len(trials)), median, "", *(f"{share:.0%}" for share in shares)
    if FOLDER is not None:
        table = av18()
        shares = table.trusted.mean(), np.mean(table.error < 2 * table.V_err)
        median = f"median {table.error.median():.1e} MeV"
        yield "AV18, 0.5-5 fm", "1", median, "0.02 MeV, 90% covered", *(f"{share:.0%}" for share in shares)
