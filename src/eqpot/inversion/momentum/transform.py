"""Fourier-Bessel integrals of a function that is known at every k, and may fall off only as a power.

In x = k r the integrand oscillates with the period 2 pi. It is faded out by a window that is many periods
wide, erfc((x - centre) / width) / 2, which changes the integral by only exp(-width^2 / 4) if the function is
smooth on that scale. Ever wider windows with ever finer panels are compared, to see whether it is.
"""

from collections.abc import Sequence

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.inversion.momentum.interpolant import Interpolant

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_LONGEST_PANEL = 8.0  # in x; 20 nodes integrate this to round-off, also at twice the frequency
FIRST_WIDTH, _WIDENING, _RUNGS = 13.0, 2.5, 5  # exp(-13^2 / 4) is below round-off
WIDTHS_TO_CENTRE = 6.5  # erfc(6.5) is too
_SAFETY = 10.0  # turns an estimate of the error into a bound
_SETTLED = 1e-12  # a relative error that is not worth improving on
_BLOCK = 500_000  # values of the function at a time


def gauss_panels(edges: Array) -> tuple[Array, Array]:
    """The nodes and weights of a Gauss-Legendre rule between each pair of edges."""
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()


def window(x: Array, width: float) -> Array:
    """It falls from 1 to 0 between x = 0 and twice its centre."""
    from scipy.special import erfc

    return erfc(x / width - WIDTHS_TO_CENTRE) / 2


def _rule(l: int, rung: int, smallest: float) -> tuple[Array, Array]:
    """Nodes x, and weights that hold x^2 j_l(x) and the window. Near 0 the panels shrink geometrically."""
    from scipy.special import spherical_jn

    width, growth = FIRST_WIDTH * _WIDENING**rung, 3 ** (1 / (1 + rung)) - 1
    start = 2 * l  # j_l has reached its final period here
    edges = [0.0, min(smallest, 1.0)]
    while edges[-1] < start + 2 * WIDTHS_TO_CENTRE * width:
        edges.append(edges[-1] + min(growth * edges[-1], _LONGEST_PANEL))
    x, weights = gauss_panels(np.array(edges))
    return x, weights * x**2 * spherical_jn(l, x) * window(x - start, width)


def _on_rung(phi: Interpolant, factors: Sequence[Radial], l: int, r: Array, rung: int) -> tuple[Array, Array]:
    """The integrals by one rule, and the most that phi's own error can change them."""
    x, weights = _rule(l, rung, phi.low * r.min())
    integrals, errors = np.zeros((2, len(factors), len(r)))
    for block in np.array_split(np.arange(len(r)), min(1 + r.size * x.size // _BLOCK, r.size)):
        k = x / r[block, None]
        inside = (phi.low < k) & (k < phi.high)
        values, value_errors, factor = np.zeros((3, *k.shape))
        values[inside], value_errors[inside] = phi(k[inside])
        for row, function in enumerate(factors):
            factor[inside] = function(k[inside])
            integrals[row, block] = (factor * values) @ weights
            errors[row, block] = (np.abs(factor) * value_errors) @ np.abs(weights)
    return integrals / r**2, errors / r**2


def to_radial(phi: Interpolant, factors: Sequence[Radial], l: int, r: Array) -> tuple[Array, Array]:
    """r times the integral of k^2 f(k) phi(k) j_l(k r), and a bound on its error: a row for each factor f."""
    previous = _on_rung(phi, factors, l, r, 0)[0]
    best, error, active = previous.copy(), np.full(previous.shape, np.inf), np.arange(r.size)
    for rung in range(1, _RUNGS):
        values, floor = _on_rung(phi, factors, l, r[active], rung)
        change = np.abs(values - previous)
        best[:, active], error[:, active] = values, _SAFETY * (change + floor)
        unsettled = (change > np.maximum(_SETTLED * np.abs(values), _SAFETY * floor)).any(axis=0)
        active, previous = active[unsettled], values[:, unsettled]
        if not active.size:
            break
    return best, error
