"""Noisy tables: the error against simpler methods, and how often the band holds the truth."""

from functools import cache
from typing import Any

import numpy as np
from scipy.interpolate import make_smoothing_spline

import eqpot
from tests.generators.replicas import RADII

MU = 0.7
POTENTIALS = {
    "Cornell": lambda r: 0.2 * r - 0.4 / r,
    "logarithm": lambda r: 0.73 * np.log(r),
    "Woods-Saxon": lambda r: -3 / (1 + np.exp((r - 3) / 0.6)),
    "half-deep Woods-Saxon": lambda r: -1.5 / (1 + np.exp((r - 3) / 0.6)),
    "hard core": lambda r: 20 * np.exp(-3 * r**2) - 2 * np.exp(-(r**2) / 6),
    "Cornell with a narrow bump": lambda r: 0.2 * r - 0.4 / r + 0.3 * np.exp(-4 * (r - 2) ** 2),
}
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
