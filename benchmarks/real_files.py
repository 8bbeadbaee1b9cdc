"""Tables written by other groups' programs. Their licences keep them out of this repository."""

from collections.abc import Iterator

import eqpot
from tests.generators.real_files import CASES, FOLDER, comparisons

HEADER = "Table", "Median error", "Largest error", "Target", "Trusted"


def rows() -> Iterator[tuple[str, ...]]:
    if FOLDER is None:
        yield "Skipped: EQPOT_REAL_FILES is not set", "", "", "", ""
        return
    for name, table, median, largest in comparisons():
        error, target = table.error.abs(), f"{median}, {largest}" if median else f"{largest}"
        yield name, f"{error.median():.1e}", f"{error.max():.1e}", target, f"{table.trusted.mean():.0%}"
    summary = eqpot.run_case(CASES["He-4"], folder=FOLDER).summary
    yield (
        f"Monte Carlo helium-4: chi2/n = {summary['chi2_per_point']:.2f}",
        *("", "", "near 1"),
        f"{summary['trusted_fraction']:.0%}",
    )
