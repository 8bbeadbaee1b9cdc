"""The automatic mesh and the forward solver, against closed forms and published levels."""

from collections.abc import Iterator

import numpy as np

from tests.generators.accuracy import families, level_errors, score

HEADER = "States", "Count", "Largest error", "Target", "Trusted", "Covered by V_err", "Median V_err"


def rows() -> Iterator[tuple[str, ...]]:
    for name, target, cases in families():
        scores = [score(case) for case in cases]
        yield (
            name,
            str(len(cases)),
            f"{np.max([s.error for s in scores]):.0e}",
            f"{target:.0e}" if target else "",
            f"{min(s.trusted for s in scores):.1%}",
            f"{min(s.covered for s in scores):.1%}",
            f"{max(s.median_estimate for s in scores):.0e}",
        )
    for name, (error, target) in level_errors().items():
        yield f"Levels of {name}", "", f"{error:.0e}", f"{target:.0e}", "", "", ""
