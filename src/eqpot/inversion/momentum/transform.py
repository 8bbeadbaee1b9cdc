"""Fourier-Bessel integrals of a function phi(k) that is known at every k, and may fall off only as a power.

In x = k r the integrand oscillates with the period 2 pi. It is faded out by a window that is many periods
wide, erfc((x - centre) / width) / 2, which changes the integral by only exp(-width^2 / 4) if phi is smooth on
that scale. Ever wider windows with ever finer panels (the *rungs*) are compared, to see whether it is.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev

from eqpot.arrays import EPS, Array, Radial, in_blocks

_TERMS = 24  # enough for a power of k over an octave, to round-off
_CHEBYSHEV_NODES = chebyshev.chebpts1(_TERMS)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_CHEBYSHEV_NODES, _TERMS - 1))
_RESOLVED = 1e-14  # the last coefficients, over the panel's largest value
_NOISE = 1e-11  # below this, coefficients that have stopped falling are the formula's own round-off
_MOST_PANELS = 400  # halving stops here, and what is left unresolved enters the error
_CACHE_BLOCK = 8192  # values at a time, so that their coefficients stay in the cache

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_LONGEST_PANEL = 8.0  # in x; 20 nodes integrate this to round-off, also at twice the frequency
FIRST_WIDTH, _WIDENING, _RUNGS = 13.0, 2.5, 5  # exp(-13^2 / 4) is below round-off
WIDTHS_TO_CENTRE = 6.5  # erfc(6.5) is too
_SAFETY = 10.0  # turns an estimate of the error into a bound
_SETTLED = 1e-12  # a relative error that is not worth improving on
_BLOCK = 500_000  # values of the function at a time


def _series(phi: Radial, starts: Array, ends: Array, median_k: float) -> tuple[Array, Array, Array]:
    """Return each panel's Chebyshev coefficients, their error, and whether halving would gain digits."""
    values = phi((starts + ends) / 2 + np.outer(_CHEBYSHEV_NODES, ends - starts) / 2)
    coefficients, size = _TO_COEFFICIENTS @ values, np.abs(values).max(axis=0)
    last, earlier = np.abs(coefficients[-3:]).max(axis=0), np.abs(coefficients[-9:-6]).max(axis=0)
    is_noise = (last < _NOISE * size) & (earlier < 10 * last)
    leeway = np.maximum(median_k / ends, 1) ** 2  # low momenta enter the integrals with a factor k^2
    return coefficients, last + EPS * size, (last > _RESOLVED * leeway * size) & ~is_noise


class Interpolant:
    """phi between the momenta `low` and `high`, as Chebyshev series on panels that start as octaves.

    An integral asks for millions of values, and a user's formula may be slow to give even thousands.
    """

    def __init__(self, phi: Radial, low: float, median_k: float, high: float) -> None:
        self.low, self.high = low, high
        edges = np.geomspace(low, high, 2 + int(np.log2(high / low)))
        starts, ends = edges[:-1], edges[1:]
        count, finished = len(starts), []
        while len(starts):
            coefficients, errors, halve = _series(phi, starts, ends, median_k)
            count += halve.sum()
            if count > _MOST_PANELS:
                halve[:] = False
            finished.append((starts[~halve], errors[~halve], coefficients[:, ~halve]))
            middles = (starts + ends)[halve] / 2
            starts, ends = np.r_[starts[halve], middles], np.r_[middles, ends[halve]]
        starts, errors, coefficients = map(np.hstack, zip(*finished, strict=True))
        order = np.argsort(starts)
        self._edges = np.append(starts[order], high)
        self._errors, self._coefficients = errors[order], coefficients[:, order]

    def __call__(self, k: Array) -> tuple[Array, Array]:
        """Return the values and their errors, at momenta from `low` to `high`."""
        return in_blocks(self._values, k, _CACHE_BLOCK), self._errors[self._panel(k)]

    def _panel(self, k: Array) -> Array:
        return np.searchsorted(self._edges[1:-1], k)

    def _values(self, k: Array) -> Array:
        panel = self._panel(k)
        start, end = self._edges[panel], self._edges[panel + 1]
        position = ((k - start) - (end - k)) / (end - start)
        return chebyshev.chebval(position, self._coefficients.take(panel, axis=1), tensor=False)


def gauss_panels(edges: Array) -> tuple[Array, Array]:
    """Return the nodes and weights of a Gauss-Legendre rule between each pair of edges."""
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()


def window(x: Array, width: float) -> Array:
    """Return the window, which falls from 1 to 0 between x = 0 and twice its centre."""
    from scipy.special import erfc

    return erfc(x / width - WIDTHS_TO_CENTRE) / 2


def _rule(l: int, rung: int, smallest: float) -> tuple[Array, Array]:
    """Return nodes x, and weights that include x^2 j_l(x) and the window.

    Near 0 the panels shrink geometrically.
    """
    from scipy.special import spherical_jn

    width, growth = FIRST_WIDTH * _WIDENING**rung, 3 ** (1 / (1 + rung)) - 1
    start = 2 * l  # j_l has reached its final period here
    edges = [0.0, min(smallest, 1.0)]
    while edges[-1] < start + 2 * WIDTHS_TO_CENTRE * width:
        edges.append(edges[-1] + min(growth * edges[-1], _LONGEST_PANEL))
    x, weights = gauss_panels(np.array(edges))
    return x, weights * x**2 * spherical_jn(l, x) * window(x - start, width)


def _on_rung(phi: Interpolant, factors: Sequence[Radial], l: int, r: Array, rung: int) -> tuple[Array, Array]:
    """Return the integrals by one rule, and the most that the error of phi can change them."""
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
    """Return r times the integral of k^2 f(k) phi(k) j_l(k r), and its error, with a row for each f."""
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
