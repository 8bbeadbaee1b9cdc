"""Noisy tables: the error against simpler methods, and how often the band holds the truth."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.interpolate import make_smoothing_spline

import eqpot
from benchmarks.replicas import RADII, REPLICAS, over_seeds

HEADER = "State", "RMS error", "Spline / eqpot", "Differences / eqpot", "In 1 sigma", "In 2 sigma", "Trusted"
MU = 0.7
POTENTIALS = {
    "Cornell": lambda r: 0.2 * r - 0.4 / r,
    "logarithm": lambda r: 0.73 * np.log(r),
    "Woods-Saxon": lambda r: -3 / (1 + np.exp((r - 3) / 0.6)),
    "half-deep Woods-Saxon": lambda r: -1.5 / (1 + np.exp((r - 3) / 0.6)),
    "hard core": lambda r: 20 * np.exp(-3 * r**2) - 2 * np.exp(-(r**2) / 6),
    "Cornell with a narrow bump": lambda r: 0.2 * r - 0.4 / r + 0.3 * np.exp(-4 * (r - 2) ** 2),
}
STATES = [(name, n) for k, name in enumerate(POTENTIALS) for n in range(2 if k < 4 else 1)]
KINEMATICS: dict[str, Any] = {
    "Schrödinger": eqpot.Nonrelativistic(MU),
    "Salpeter": eqpot.Salpeter(2 * MU, 2 * MU, rest_included=False),
}


@cache
def _truth(kinematics: str, potential: str, n: int) -> tuple[float, Any]:
    level = eqpot.solve(KINEMATICS[kinematics], POTENTIALS[potential], n=n)
    return level.energy, level.u(RADII)


def trial(kinematics: str, potential: str, n: int, seed: int) -> list[float]:
    """Mean square errors of eqpot and two plain methods, then three fractions of the radii.

    The noise is 1 % of the peak, and all is taken where |u| is over a tenth of the peak.
    """
    energy, u = _truth(kinematics, potential, n)
    sigma, exact = 0.01 * np.abs(u).max(), POTENTIALS[potential](RADII)
    random = np.random.default_rng([seed, n, list(POTENTIALS).index(potential)])
    data, body = u + sigma * random.standard_normal(len(u)), np.abs(u) > 0.1 * np.abs(u).max()
    curve = eqpot.invert_table(RADII, data, energy, KINEMATICS[kinematics], error=sigma, radii=RADII)

    spline = make_smoothing_spline(RADII, data)
    padded = np.r_[0, data, np.nan]
    ratios = spline(RADII, 2) / spline(RADII), np.diff(padded, 2) / RADII[0] ** 2 / data
    estimates = curve.V, *(energy + ratio / (2 * MU) for ratio in ratios)
    pulls = (np.abs(curve.V - exact) / curve.V_err)[body]
    return [
        *(np.nanmean((estimate - exact)[body] ** 2) for estimate in estimates),
        *(np.mean(pulls < 1), np.mean(pulls < 2), curve.trusted[body].mean()),
    ]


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
