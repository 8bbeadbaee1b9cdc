"""Fits of the Cornell form: their scatter against the Cramér-Rao bound, and false rejections."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tests.generators.fits import correlated_trial, cramer_rao_bound, independent_trial, window_trial
from tests.generators.replicas import REPLICAS, over_seeds

HEADER = "Check", "Measured", "Target"


def rows(count: int = REPLICAS) -> Iterator[tuple[str, ...]]:
    trials, bound = over_seeds(independent_trial, 2 * count), cramer_rao_bound()
    spreads = {"Scatter": trials[:, 0].std(axis=0, ddof=1), "Mean reported error": trials[:, 1].mean(axis=0)}
    for name, spread in spreads.items():
        yield (
            f"{name} of a, k, c over the bound",
            ", ".join(f"{x:.2f}" for x in spread / bound),
            "0.85 to 1.15",
        )
    families = {
        **{f"{samples} samples": partial(correlated_trial, samples) for samples in (30, 60, 200)},
        "100 bootstrap samples of 100": partial(correlated_trial, 100, kind="bootstrap"),
        "in a window": partial(window_trial, False),
        "in a window, Salpeter": partial(window_trial, True),
    }
    for name, trial in families.items():
        rejected, *inside = over_seeds(trial, count).mean(axis=0)
        yield f"True form rejected at 5 %, {name}", f"{rejected:.1%}", "at most 10%"
        yield f"Parameters within 2 sigma, {name}", f"{np.mean(inside):.0%}", ""
