"""Noisy tables: the error against simpler methods, and how often the band holds the truth."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tests.generators.noise import KINEMATICS, POTENTIALS, trial
from tests.generators.replicas import REPLICAS, over_seeds

HEADER = "State", "RMS error", "Spline / eqpot", "Differences / eqpot", "In 1 sigma", "In 2 sigma", "Trusted"
STATES = [(name, n) for k, name in enumerate(POTENTIALS) for n in range(2 if k < 4 else 1)]


def rows(count: int = REPLICAS) -> Iterator[tuple[str, ...]]:
    for kinematics in KINEMATICS:
        for potential, n in STATES:
            trials = over_seeds(partial(trial, kinematics, potential, n), count)
            # The median over replicas, so that a plain method's rare disasters do not flatter eqpot.
            ours = np.sqrt(trials[:, 0].mean())
            others = np.sqrt(np.median(trials[:, 1:3], axis=0))
            yield (
                f"{kinematics}, {potential}, {n + 1}S",
                f"{ours:.3f}",
                *(f"{other / ours:.1f}" if kinematics == "Schrödinger" else "" for other in others),
                *(f"{fraction:.0%}" for fraction in trials[:, 3:].mean(axis=0)),
            )
