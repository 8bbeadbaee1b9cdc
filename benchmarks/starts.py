"""Fits from start values that are off by factors of up to 5, or are 0."""

from collections.abc import Iterator

import numpy as np

from tests.generators.starts import HALVES, trial

HEADER = "Forms", "Fits", "As good as from the true values"


def rows(count: int = 100) -> Iterator[tuple[str, ...]]:
    for half in HALVES:
        yield half, str(count), f"{np.mean([trial(half, seed) for seed in range(count)]):.0%}"
