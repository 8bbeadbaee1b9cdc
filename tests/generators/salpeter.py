"""Coarse, cut and rounded Salpeter tables: how often a trusted row is wrong, or a clean table doubted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

import eqpot
from eqpot.arrays import Array, Radial

POTENTIALS: dict[str, Radial] = {
    "Cornell": lambda r: 0.2 * r - 0.4 / r,
    "oscillator": lambda r: r**2 / 2,
    "Woods-Saxon": lambda r: -6 / (1 + np.exp((r - 3) / 0.6)),
    "Cornell with a bump": lambda r: 0.2 * r - 0.4 / r + 0.3 * np.exp(-4 * (r - 2) ** 2),
    "linear": lambda r: r,
    "logarithm": lambda r: 0.73 * np.log(r),
    "screened Cornell": lambda r: 6 * (1 - np.exp(-0.1 * r)) - 0.3 / r,
    "soft core": lambda r: 8 * np.exp(-2 * r**2) - 8 * np.exp(-(r**2) / 12),
    "quartic": lambda r: 0.1 * r**4,
}
# Trial states, as papers give them. Their potentials are like none of the above, and may grow as exp(r^2).
TRIAL_STATES: dict[str, Radial] = {
    "Gaussian": lambda r: np.exp(-(r**2) / 2),
    "exponential": lambda r: np.exp(-r),
    "hyperbolic secant": lambda r: np.exp(-r) / (1 + np.exp(-2 * r)),
}
HALVES = {
    "Used in development": [*list(POTENTIALS)[:4], "Gaussian", "exponential"],
    "Held out": [*list(POTENTIALS)[4:], "hyperbolic secant"],
}
SURVEY = np.linspace(0.005, 40, 4000)


@dataclass(frozen=True)
class Table:
    name: str
    kinematics: Any
    l: int
    energy: float
    r: Array
    u: Array
    V: Array
    digits: int
    end: float  # |u| at the last row, over its peak

    @property
    def is_clean(self) -> bool:
        return len(self.r) >= 40 and self.digits >= 6 and self.end < 0.1


@cache
def _state(name: str, mass: float, n: int, l: int) -> tuple[Radial, float, Callable[[Array], Array]]:
    """u, its energy and its potential."""
    kinematics = eqpot.Salpeter(mass, mass, rest_included=False)
    if name in POTENTIALS:
        level = eqpot.solve(kinematics, POTENTIALS[name], n=n, l=l)
        return level.u, level.energy, POTENTIALS[name]

    def u(r: Array) -> Array:
        return r ** (l + 1) * TRIAL_STATES[name](r)

    return u, 0.0, lambda r: eqpot.invert(u, 0.0, kinematics, l=l, radii=r).V


def table(names: list[str], seed: int) -> Table:
    random = np.random.default_rng(seed)
    name = names[seed % len(names)]
    mass, (n, l) = random.choice([0.0, 1.4]), [(0, 0), (0, 0), (1, 0), (0, 1)][random.integers(4)]
    u, energy, potential = _state(name, float(mass), n, l)
    size, end = np.abs(u(SURVEY)), random.choice([0.5, 0.2, 0.05, 1e-2, 1e-3, 1e-5])
    last, count = SURVEY[size > end * size.max()][-1], random.choice([20, 30, 40, 60, 150, 500])
    r = [
        np.linspace(0, last, count + 1)[1:],
        np.geomspace(last / 300, last, count),
        last * (np.arange(1, count + 1) + random.uniform(-0.4, 0.4, count)) / count,
    ][random.choice(3, p=[0.5, 0.25, 0.25])].round(6)
    digits = int(random.choice([3, 4, 6, 7, 9, 12, 17]))
    printed = np.array([float(f"{value:.{digits - 1}e}") for value in u(r)])
    kinematics = eqpot.Salpeter(float(mass), float(mass), rest_included=False)
    return Table(name, kinematics, l, energy, r, printed, potential(r), digits, float(end))


def judged(table: Table) -> tuple[bool, bool, float]:
    """Whether a trusted row is over 5 V_err and 1e-4 off, whether it is doubted, and the typical error."""
    curve = eqpot.invert_table(table.r, table.u, table.energy, table.kinematics, l=table.l)
    miss, scale = np.abs(curve.V - table.V), curve.scale(table.V)
    body = np.abs(table.u) > 0.05 * np.abs(table.u).max()
    wrong = (curve.trusted & (miss > 5 * curve.V_err) & (miss > 1e-4 * scale)).any()
    doubted = bool(curve.warnings) or curve.trusted[body].mean() < 0.9
    return bool(wrong), bool(doubted), float(np.median((miss / scale)[body]))
