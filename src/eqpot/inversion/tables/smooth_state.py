"""A state at every radius, from its values and derivatives at some."""

import numpy as np
from scipy.interpolate import BPoly

from eqpot.arrays import Array, Radial


def _quintic(r: Array, u: Array, slope: Array, bend: Array) -> BPoly:
    """The piecewise quintic with these values and derivatives. It is local, so a faint tail stays faint."""
    h = np.diff(r)

    def controls(end: slice, step: Array) -> list[Array]:
        """The three Bernstein coefficients next to one end of each piece."""
        rise = step * slope[end] / 5
        return [u[end], u[end] + rise, u[end] + 2 * rise + step**2 * bend[end] / 20]

    return BPoly(np.array(controls(slice(-1), h) + controls(slice(1, None), -h)[::-1]), r)


def _towards_zero(distance: float, rate: float, curvature: float, power: int) -> Radial:
    """u(x) / u(distance) for x below `distance`, from its u'/u and u''/u there. x is 0 where u is."""
    first = rate * distance - power  # the derivatives of log(u / x^power) in x / distance
    second = (curvature - rate**2) * distance**2 + power
    if abs(first) > 1 or abs(second) > 1:  # the series is no guide, as in a molecule's core
        return lambda x: (x / distance) ** max(rate * distance, power)

    def share(x: Array) -> Array:
        step = x / distance - 1
        return (x / distance) ** power * np.exp(first * step + second * step**2 / 2)

    return share


def smooth_state(r: Array, u: Array, slope: Array, bend: Array, l: int, walls: tuple[float, float]) -> Radial:
    """u between the radii r, continued to 0 at the origin and at the walls."""
    between, (inner, outer) = _quintic(r, u, slope, bend), walls
    rate, curvature = slope[[0, -1]] / u[[0, -1]], bend[[0, -1]] / u[[0, -1]]
    inwards = _towards_zero(r[0] - inner, rate[0], curvature[0], 1 if inner else l + 1)

    def function(at: Array) -> Array:
        at = np.asarray(at, dtype=float)
        values = between(np.clip(at, r[0], r[-1])) * inwards(np.clip(at, inner, r[0]) - inner)
        beyond = np.maximum(at - r[-1], 0)
        if outer == np.inf:
            return values
        gap = outer - r[-1]
        return values * _towards_zero(gap, -rate[1], curvature[1], 1)(np.maximum(gap - beyond, 0))

    return function
