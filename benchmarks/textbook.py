"""The catalogue's potentials, solved from a config and as Python functions, and inverted again."""

from collections.abc import Iterator

import numpy as np

from tests.generators.catalogue import PROBLEMS
from tests.generators.textbook import TARGET, score

HEADER = (
    "Families", "Potentials", "Within 1e-9", "Config", "`solve`", "`energy_levels`",
    "Least trusted", "Largest error of V", "Covered by V_err",
)  # fmt: skip


def rows(every: int = 1) -> Iterator[tuple[str, ...]]:
    for name, held_out in ("Used in development", False), ("Held out", True):
        scores = [score(problem) for problem in PROBLEMS[::every] if problem.held_out == held_out]
        errors = np.array([s.energy_errors for s in scores])
        yield (
            name,
            str(len(scores)),
            str((errors.max(axis=1) < TARGET).sum()),
            *(f"{largest:.0e}" for largest in errors.max(axis=0)),
            f"{min(s.trusted for s in scores):.1%}",
            f"{max(s.error for s in scores):.0e}",
            f"{min(s.covered for s in scores):.1%}",
        )
