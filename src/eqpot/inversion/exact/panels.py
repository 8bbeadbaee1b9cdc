"""p^2 u from small Lagrange-Chebyshev meshes placed around each radius.

A nonrelativistic T is local, so each radius can have the mesh that suits it, and a kink or a singularity
elsewhere does no harm. Panels are halved until they stop improving. On each, the Chebyshev coefficients
sink into a plateau of round-off (or of what the panel cannot resolve), whose height gives the error.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from eqpot.arrays import EPS, Array, Radial
from eqpot.physics.extent import Extent

_POINTS = 96
_PLATEAU = 24  # the last coefficients, taken as noise
_SAFETY = 10.0


@cache
def _operators() -> tuple[Array, Array, Array, Array]:
    """The nodes on [-1, 1], the transform to coefficients, and their first two derivatives."""
    odd = 2 * np.arange(_POINTS) + 1
    # Reducing the angle in integers keeps the cosines accurate.
    transform = (
        2 / _POINTS * np.cos(np.pi * (np.outer(odd, np.arange(_POINTS)) % (4 * _POINTS)) / (2 * _POINTS))
    )
    transform[:, 0] /= 2
    derivative = np.vstack([chebyshev.chebder(np.eye(_POINTS)), np.zeros(_POINTS)])
    return np.cos(np.pi * odd / (2 * _POINTS)), transform, derivative, derivative @ derivative


def _on_panels(u: Radial, l: int, r: Array, starts: Array, width: float, power: int) -> tuple[Array, Array]:
    """p^2 u and its error, from g = u / r^power on each radius's panel. Below r = 0, g is taken as even."""
    nodes, transform, first, second = _operators()
    distinct, which = np.unique(starts, return_inverse=True)
    points = np.abs(distinct[:, None] + width / 2 * (1 + nodes))
    g = u(points) / (points / width) ** power
    size = np.abs(g).max(axis=1, keepdims=True) + 1e-300
    coefficients = (g / size) @ transform
    noise = np.maximum(np.sqrt(np.mean(coefficients[:, -_PLATEAU:] ** 2, axis=1)), EPS / 10)
    significant = np.abs(coefficients) > 5 * noise[:, None]
    degree = _POINTS - 1 - np.argmax(significant[:, ::-1], axis=1)
    orders = np.arange(_POINTS)
    coefficients = np.where(orders <= degree[:, None] + 2, coefficients, 0.0)[which]

    values = chebyshev.chebvander(2 * (r - starts) / width - 1, _POINTS - 1)
    centrifugal = (l * (l + 1) - power * (power - 1)) / r**2
    rows = centrifugal[:, None] * values - values @ second * (2 / width) ** 2
    rows -= (4 * power / (width * r))[:, None] * (values @ first)
    factor = size[which, 0] * (r / width) ** power
    gain = np.sqrt(np.sum(rows**2 * (orders <= degree[which, None] + 6), axis=1))
    # The radius itself tests the panel: a feature that falls between its points shows here.
    miss = np.abs(np.sum(values * coefficients, axis=1) - u(r) / factor)
    # Above round-off the plateau may be a kink, whose terms add up where noise would cancel.
    height = np.maximum(np.where(noise > 100 * EPS, 10 * noise, noise)[which], miss / _POINTS)
    error = _SAFETY * height * gain * factor
    return np.sum(rows * coefficients, axis=1) * factor, np.where(np.isfinite(error), error, np.inf)


def _at_width(u: Radial, l: int, r: Array, width: float) -> tuple[Array, Array]:
    starts = np.maximum(np.floor(2 * r / width - 0.5), 0) * width / 2
    value, error = _on_panels(u, l, r, starts, width, 0)
    # At the edge of a panel derivatives are noisy, unless the known power of r is divided out as in Eq. (3).
    edge = np.flatnonzero(r < width / 4)
    for start in (0.0, -width / 2) if edge.size else ():
        other, other_error = _on_panels(u, l, r[edge], np.full(edge.size, start), width, l + 1)
        better = other_error < error[edge]
        value[edge[better]], error[edge[better]] = other[better], other_error[better]
    return value, error


def apply_p2(u: Radial, extent: Extent, l: int, r: Array) -> tuple[Array, Array]:
    """-u'' + l(l + 1) u / r^2 at the radii r, and a cautious estimate of its error."""
    best, error = np.zeros(r.shape), np.full(r.shape, np.inf)
    stalled = np.zeros(r.shape, dtype=int)
    length = extent.centre * extent.width
    size = np.abs(u(r)) / length**2
    active = np.arange(r.size)
    # A power of two makes the panels' ends exact.
    width = 2.0 ** np.ceil(np.log2(2 * extent.last))
    with np.errstate(all="ignore"):
        while active.size:
            value, estimate = _at_width(u, l, r[active], width)
            gap = np.abs(value - best[active])
            clash = gap > estimate + error[active]
            better = clash | (estimate < error[active])
            stalled[active] = np.where(clash | (estimate < error[active] / 2), 0, stalled[active] + 1)
            best[active[better]] = value[better]
            error[active[better]] = np.where(clash, gap + estimate, estimate)[better]
            done = (stalled >= 2) & (error < 1e-8 * (np.abs(best) + size))
            active = active[~done[active] & (width > 1e-3 * np.minimum(r[active], length))]
            width /= 2
    return best, error
