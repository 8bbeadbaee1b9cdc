"""p^2 u from small Lagrange-Chebyshev meshes placed around each radius.

A nonrelativistic T is local, so each radius can have the mesh that suits it, and a kink or a singularity
elsewhere does no harm. Panels are halved until they stop improving. On each, the Chebyshev coefficients
sink into a plateau of round-off (or of what the panel cannot resolve), whose height gives the error.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from eqpot.arrays import EPS, Array, Radial
from eqpot.inversion.exact.defects import Defects, defects_near
from eqpot.physics.extent import Extent
from eqpot.physics.state import State

_POINTS = 96
_PLATEAU = 24  # the last coefficients, taken as noise
_SIGNIFICANT = 5.0  # times the plateau's height, which noise alone hardly ever reaches
# The series goes on under the plateau. So many more terms are kept, and so many more count in the error.
_EXTRA_TERMS, _EXTRA_ERROR_TERMS = 2, 6
_ROUND_OFF = 100 * EPS  # a higher plateau may be a kink, whose terms add up where noise would cancel
_SAFETY = 10.0  # from a typical error to a bound
_CONVERGED = 1e-8  # a relative error above this is worth smaller panels, even if the last two gained nothing
_SMALLEST_PANEL = 1e-3  # of r or of the state's length; on it, round-off is magnified 1e10-fold


@cache
def _operators() -> tuple[Array, Array, Array, Array]:
    """Return the nodes on [-1, 1], and the matrices for the Chebyshev transform and for two derivatives."""
    odd = 2 * np.arange(_POINTS) + 1
    # Reducing the angle in integers keeps the cosines accurate.
    transform = (
        2 / _POINTS * np.cos(np.pi * (np.outer(odd, np.arange(_POINTS)) % (4 * _POINTS)) / (2 * _POINTS))
    )
    transform[:, 0] /= 2
    derivative = np.vstack([chebyshev.chebder(np.eye(_POINTS)), np.zeros(_POINTS)])
    return np.cos(np.pi * odd / (2 * _POINTS)), transform, derivative, derivative @ derivative


@dataclass(frozen=True)
class _Piece:
    """A state between two radii that no panel may cross: the origin, walls or known steps of V."""

    u: Radial
    l: int
    extent: Extent
    start: float
    end: float

    def on_panels(self, r: Array, starts: Array, width: float, power: int) -> tuple[Array, Array]:
        """Return p^2 u and its error, from the Chebyshev series of u / r^power on each radius's panel.

            p^2 u = r^s (-g'' - 2 s g' / r + (l (l + 1) - s (s - 1)) g / r^2)

        Below r = 0, g is taken as even.
        """
        nodes, transform, first, second = _operators()
        distinct, which = np.unique(starts, return_inverse=True)
        points = np.abs(distinct[:, None] + width / 2 * (1 + nodes))
        g = self.u(points) / (points / width) ** power
        size = np.abs(g).max(axis=1, keepdims=True) + np.finfo(float).tiny
        coefficients = (g / size) @ transform
        plateau = np.maximum(np.sqrt(np.mean(coefficients[:, -_PLATEAU:] ** 2, axis=1)), EPS / 10)
        significant = np.abs(coefficients) > _SIGNIFICANT * plateau[:, None]
        degree = _POINTS - 1 - np.argmax(significant[:, ::-1], axis=1)
        orders = np.arange(_POINTS)
        coefficients = np.where(orders <= degree[:, None] + _EXTRA_TERMS, coefficients, 0.0)[which]

        # Each row turns a panel's coefficients into p^2 u / r^s at one radius.
        values = chebyshev.chebvander(2 * (r - starts) / width - 1, _POINTS - 1)
        centrifugal = (self.l * (self.l + 1) - power * (power - 1)) / r**2
        rows = centrifugal[:, None] * values - values @ second * (2 / width) ** 2
        rows -= (4 * power / (width * r))[:, None] * (values @ first)
        factor = size[which, 0] * (r / width) ** power
        gain = np.sqrt(np.sum(rows**2 * (orders <= degree[which, None] + _EXTRA_ERROR_TERMS), axis=1))
        # n terms that add up give sqrt(n) times more than n that are random.
        height = np.where(plateau > _ROUND_OFF, np.sqrt(_POINTS) * plateau, plateau)[which]
        # The radius itself tests the panel: a feature that falls between its points shows here.
        smooth, motion = np.sum(values * coefficients, axis=1), np.sum(rows * coefficients, axis=1)
        miss = np.abs(smooth - self.u(r) / factor)
        error = _SAFETY * np.maximum(height, miss / _POINTS) * gain * factor
        # It may also be u(r) that is off, and V is divided by it.
        doubt = 2 * miss + _SAFETY * height * np.sqrt(degree[which] + 1)
        error += np.abs(motion) * factor * np.fmin(doubt / np.abs(smooth), 1)
        return motion * factor, np.where(np.isfinite(error), error, np.inf)

    def at_width(self, r: Array, width: float) -> tuple[Array, Array]:
        """Return p^2 u and its error from panels of one width."""
        # Panels overlap by half, so that each radius lies in the middle half of one, which others share.
        starts = np.clip(np.floor(2 * r / width - 0.5) * width / 2, self.start, self.end - width)
        value, error = self.on_panels(r, starts, width, 0)
        # At a panel's edge derivatives are noisy, unless the known power of r is divided out as in Eq. (3).
        edge = np.flatnonzero(r < width / 4)
        if self.start == 0 and edge.size:
            for start in 0.0, -width / 2:
                other, other_error = self.on_panels(r[edge], np.full(edge.size, start), width, self.l + 1)
                better = other_error < error[edge]
                value[edge[better]], error[edge[better]] = other[better], other_error[better]
        return value, error

    def halved(self, r: Array, defects: Defects) -> tuple[Array, Array, Array]:
        """Halve the panels until they stop improving. Return the best p^2 u at each radius, and its error.

        Also return where that came only after a wider panel had stalled or was contradicted.
        """
        best, error = np.zeros(r.shape), np.full(r.shape, np.inf)
        stalled, after_setback = np.zeros(r.shape, dtype=int), np.zeros(r.shape, dtype=bool)
        typical = np.abs(self.u(r)) / self.extent.length**2
        active = np.arange(r.size)
        # A power of two makes the panels' ends exact.
        width = min(2.0 ** np.ceil(np.log2(2 * self.extent.last)), self.end - self.start)
        while active.size:
            value, estimate = self.at_width(r[active], width)
            estimate += _SAFETY * defects.hidden_curvature(width)[active]
            # Where two panels contradict each other, the smaller has seen more, but owes their gap.
            gap = np.abs(value - best[active])
            clash = gap > estimate + error[active]
            better = clash | (estimate < error[active])
            after_setback[active] |= clash | (better & (stalled[active] > 0))
            stalled[active] = np.where(clash | (estimate < error[active] / 2), 0, stalled[active] + 1)
            best[active[better]] = value[better]
            error[active[better]] = np.where(clash, gap + estimate, estimate)[better]
            done = (stalled >= 2) & (error < _CONVERGED * (np.abs(best) + typical))
            # Nothing is gained where u has underflowed, or has ended.
            done |= (stalled >= 2) & (typical == 0)
            may_shrink = width > _SMALLEST_PANEL * np.minimum(r[active], self.extent.length)
            active = active[~done[active] & may_shrink]
            width /= 2
        return best, error, after_setback

    def apply_p2(self, r: Array) -> tuple[Array, Array]:
        """Return p^2 u and its error, which allows for any staircase or chain of kinks in u."""
        best, error, after_setback = self.halved(r, Defects(np.zeros(r.shape), np.zeros(r.shape)))
        # Such a panel has got clear of a real feature, or merely fits between two defects of u.
        suspect = np.flatnonzero(after_setback)
        if suspect.size:
            jump, kink = defects_near(self.u, r[suspect], self.extent.length, (self.start, self.end))
            found = jump + kink > 0
            again = suspect[found]
            best[again], error[again], _ = self.halved(r[again], Defects(jump[found], kink[found]))
        return best, error


def apply_p2(state: State, extent: Extent, r: Array) -> tuple[Array, Array]:
    """Return -u'' + l (l + 1) u / r^2, and a bound on its error that is infinite at a wall or a step."""
    value, error = np.zeros(r.shape), np.full(r.shape, np.inf)
    for start, end in pairwise(sorted({*state.walls, *state.breaks})):
        inside = (r > start * (1 + 4 * EPS)) & (r < end * (1 - 4 * EPS))
        with np.errstate(all="ignore"):
            value[inside], error[inside] = _Piece(state.u, state.l, extent, start, end).apply_p2(r[inside])
    return value, error
