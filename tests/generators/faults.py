"""Noisy tables with a wrong l or that are no function of r alone, and sound ones that must not be doubted."""

from collections.abc import Callable
from functools import cache

import numpy as np

import eqpot
from eqpot.arrays import Array
from eqpot.potential.potential import Potential
from tests.generators.noise import KINEMATICS, POTENTIALS

Trial = tuple[Potential, Array]  # the result, and the true V at its radii
SMOOTH = list(POTENTIALS)[:3]


@cache
def _level(kinematics: str, potential: str, n: int, l: int) -> tuple[float, Callable[[Array], Array], float]:
    """The energy, u, and the radius at which u has fallen to 1 % of its peak."""
    level, r = (
        eqpot.solve(KINEMATICS[kinematics], POTENTIALS[potential], n=n, l=l),
        np.linspace(0.01, 40, 800),
    )
    size = np.abs(level.u(r))
    return level.energy, level.u, r[size > 0.01 * size.max()][-1]


def measured(seed: int, kinematics: str, potential: str, n: int, true_l: int, l: int) -> Trial:
    """With 25 to 200 rows, and noise of 0.1 to 3 % that is independent or, with samples, correlated."""
    random = np.random.default_rng(seed)
    energy, u, reach = _level(kinematics, potential, n, true_l)
    r = np.linspace(0, reach * random.uniform(0.7, 1.3), 1 + random.choice([25, 50, 200]))[1:]
    sigma = random.choice([0.001, 0.01, 0.03]) * np.abs(u(r)).max()
    if random.random() < 0.6:
        values, errors = u(r) + sigma * random.standard_normal(len(r)), {"error": sigma}
    else:
        count, lags = int(random.choice([30, 100])), np.subtract.outer(r, r) / (0.1 * reach)
        root = np.linalg.cholesky(0.99 * np.exp(-(lags**2) / 2) + 0.01 * np.eye(len(r)))
        waves = u(r) + sigma * np.sqrt(count) * random.standard_normal((count, len(r))) @ root.T
        values, errors = waves.mean(axis=0), {"covariance": np.cov(waves.T) / count, "samples": count}
    curve = eqpot.invert_table(r, values, energy, KINEMATICS[kinematics], l=l, **errors)
    return curve, POTENTIALS[potential](curve.r)


def sound(seed: int) -> Trial:
    potential, kinematics = list(POTENTIALS)[seed % 6], list(KINEMATICS)[seed // 6 % 2]
    n, l = [(0, 0), (0, 1), (0, 0), (1, 0)][seed // 12 % 4] if potential in SMOOTH else (0, 0)
    return measured(seed, kinematics, potential, n, l, l)
