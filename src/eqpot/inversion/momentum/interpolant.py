"""A user's phi(k) as piecewise Chebyshev series, with a bound on their error.

A Fourier-Bessel integral asks for millions of values, and a formula may be slow to give even thousands.
"""

import numpy as np
from numpy.polynomial import chebyshev

from eqpot.arrays import EPS, Array, Radial, in_blocks

_TERMS = 24  # enough for a power of k over an octave, to round-off
_NODES = chebyshev.chebpts1(_TERMS)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1))
_RESOLVED = 1e-14  # the last coefficients, over the panel's largest value
_NOISE = 1e-11  # below this, coefficients that have stopped falling are the formula's own round-off
_MOST_PANELS = 400  # halving stops here, and what is left unresolved enters the error
_BLOCK = 8192  # values at a time, so that their coefficients stay in the cache


def _series(phi: Radial, starts: Array, ends: Array, median_k: float) -> tuple[Array, Array, Array]:
    """For each panel: a column of coefficients, their error, and whether halving it would gain digits."""
    values = phi((starts + ends) / 2 + np.outer(_NODES, ends - starts) / 2)
    coefficients, size = _TO_COEFFICIENTS @ values, np.abs(values).max(axis=0)
    last, earlier = np.abs(coefficients[-3:]).max(axis=0), np.abs(coefficients[-9:-6]).max(axis=0)
    is_noise = (last < _NOISE * size) & (earlier < 10 * last)
    leeway = np.maximum(median_k / ends, 1) ** 2  # low momenta enter the integrals with a factor k^2
    return coefficients, last + EPS * size, (last > _RESOLVED * leeway * size) & ~is_noise


class Interpolant:
    """phi between the momenta `low` and `high`, on panels that start as octaves. Outside it is 0."""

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
        """The values and their errors, at momenta from `low` to `high`."""
        return in_blocks(self._values, k, _BLOCK), self._errors[self._panel(k)]

    def _panel(self, k: Array) -> Array:
        return np.searchsorted(self._edges[1:-1], k)

    def _values(self, k: Array) -> Array:
        panel = self._panel(k)
        start, end = self._edges[panel], self._edges[panel + 1]
        position = ((k - start) - (end - k)) / (end - start)
        return chebyshev.chebval(position, self._coefficients.take(panel, axis=1), tensor=False)
