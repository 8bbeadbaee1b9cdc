"""Coarse, cut and rounded Salpeter tables: how often a trusted row is wrong, or a clean table doubted."""

from collections.abc import Iterator

import numpy as np

from tests.generators.salpeter import HALVES, judged, table

HEADER = "Tables", "Count", "With a wrong trusted row", "Clean", "Clean but doubted", "Median scaled error"


def rows(count: int = 150) -> Iterator[tuple[str, ...]]:
    for half, names in HALVES.items():
        tables = [table(names, seed) for seed in range(count)]
        wrong, doubted, errors = np.array([judged(table) for table in tables]).T
        clean = np.array([table.is_clean for table in tables])
        figures = wrong.sum(), clean.sum(), doubted[clean].sum()
        yield half, str(count), *(f"{figure:.0f}" for figure in figures), f"{np.median(errors):.0e}"
