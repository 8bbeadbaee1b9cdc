"""Jumps and kinks that a function has only through the way it was computed.

A function that has lost its digits is a staircase, and one interpolated linearly is a chain of kinks.
Between two such defects it is perfectly smooth, and gives a precise but wrong u''. A true wave function
has no jump, and a kink only at a wall or a delta shell; so where either repeats, it measures an error of u.
"""

from typing import NamedTuple

import numpy as np

from eqpot.arrays import EPS, Array, Radial
from eqpot.physics.extent import Walls

# A window's differences of this order show where it is roughest. Their stencil is the next window.
_ORDER, _ZOOM = 6, 4
_MOST_ZOOMS = 16  # then the window is 1e-10 of the first
# A unit jump, or a unit change of slope times the spacing, makes the largest difference at least this.
_OF_A_JUMP, _OF_A_KINK = 10.0, 2.0
_ROUND_OFF = 16 * EPS * 2**_ORDER  # the most that a sound function's own rounding adds to a difference
_ZOOMS_COMPARED = 3


class Defects(NamedTuple):
    """The size of the jumps and the kinks that repeat around each of some radii."""

    jump: Array  # of u, near each radius
    kink: Array  # the jump of u'

    def hidden_curvature(self, width: float) -> Array:
        """Return the most that the defects can add to the mean of u'', if they are at least `width` apart."""
        return self.jump / width**2 + self.kink / width


def _worst_in(u: Radial, starts: Array, ends: Array) -> Defects:
    """Zoom in on the roughest point of each window until round-off hides it.

    How its differences scale with the spacing tells a jump from a kink, and both from a smooth function.
    """
    count = len(starts)
    heights, spacing = np.zeros((_MOST_ZOOMS, count)), np.ones(count)
    depth, beside_zero = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)
    active = np.arange(count)
    for zoom in range(_MOST_ZOOMS):
        r = np.linspace(starts, ends, _ORDER * _ZOOM + 1, axis=1)
        values, step = u(r), (ends - starts) / (_ORDER * _ZOOM)
        differences = np.abs(np.diff(values, _ORDER, axis=1))
        # Rounding r moves u by eps r u'.
        sensitivity = np.abs(values).max(axis=1) + ends * np.median(np.abs(np.diff(values)), axis=1) / step
        rough = np.flatnonzero(differences.max(axis=1) > _ROUND_OFF * sensitivity)
        if not rough.size:
            break
        active, roughest = active[rough], differences[rough].argmax(axis=1)
        heights[zoom, active], spacing[active], depth[active] = (
            differences[rough, roughest],
            step[rough],
            zoom,
        )
        beside_zero[active] = (values[rough, 0] == 0) | (values[rough, -1] == 0)
        starts, ends = r[rough, roughest], r[rough, roughest + _ORDER]

    # At a jump of the kth derivative, the differences go as spacing^k.
    height, earlier = heights[[depth, np.maximum(depth - _ZOOMS_COMPARED, 0)], np.arange(count)]
    with np.errstate(all="ignore"):
        k = np.where(depth >= _ZOOMS_COMPARED, np.log(earlier / height) / np.log(_ZOOM**_ZOOMS_COMPARED), 9)
    is_kink = (k >= 0.5) & (k < 1.5) & ~beside_zero  # beside u = 0 it is a wall
    return Defects(
        np.where(k < 0.5, height / _OF_A_JUMP, 0), np.where(is_kink, height / _OF_A_KINK / spacing, 0)
    )


def defects_near(u: Radial, r: Array, length: float, walls: Walls) -> Defects:
    """Return the defects that repeat around each radius, for a state of the given length."""
    # The wide windows hold a stair of any power of r, which spans at most a factor of 2. In the narrow ones
    # the stairs of a steep tail are not hidden by the rounding of larger values.
    below, above = [r / 3, 0.95 * r], [3 * r, 1.05 * r]
    # In the first step of a coarse table, the kinks all lie further out.
    beyond = [3 * r, 3 * r + length, 3 * r + 2 * length]
    starts, ends = np.clip([[*below, r, r, *beyond[:-1]], [r, r, *above, *beyond[1:]]], *walls)
    with np.errstate(all="ignore"):
        jumps, kinks = np.reshape(_worst_in(u, starts.ravel(), ends.ravel()), (2, *starts.shape))
    jump = np.minimum(jumps[:2].max(axis=0), jumps[2:4].max(axis=0))
    separate = [kinks[:2].max(axis=0), kinks[2:4].max(axis=0), *kinks[4:]]
    return Defects(jump, kink=np.sort(separate, axis=0)[-2])
