"""The marks that a truncated basis leaves on a state's potential.

For a state from N basis functions, (H - E) u is orthogonal to them all, and so changes sign about N times.
The potential that is found ripples about the true one as often, and most where u is small. Where the
functions cancel in the tail, u may also cross 0, and V has a pole there.
"""

import numpy as np

from eqpot.arrays import Array
from eqpot.potential.potential import Estimator, Potential
from eqpot.spelling import as_radius, setting
from eqpot.uncertainty.trust import Caution

_RADII = 300
_PAST_VISIBLE = 1.5  # times the radius at which the state fades from a plot
_SMALLEST = 1e-4  # scaled height of a ripple that counts, beyond its errors
_MOST_BENDS = 5  # changes of curvature in a real potential: a core and two wells have five
_STEP = 4.0  # a change of V so many times those nearby is a step
_FAINT = 0.1  # of the peak; the last lobe of a real state is among its largest


def _corners(r: Array, V: Array, tolerance: Array) -> list[int]:
    """The points of a polygon that stays within the tolerance of the curve, by Douglas and Peucker."""
    corners, waiting = [0, len(r) - 1], [(0, len(r) - 1)]
    while waiting:
        first, last = waiting.pop()
        rows = slice(first, last + 1)
        chord, slack = (np.interp(r[rows], r[[first, last]], y[[first, last]]) for y in (V, tolerance))
        misses = np.abs(V[rows] - chord) / (tolerance[rows] + slack)
        if misses.max() > 1:
            corners.append(first + int(misses.argmax()))
            waiting += [(first, corners[-1]), (corners[-1], last)]
    return sorted(corners)


def _bends(r: Array, V: Array, tolerance: Array) -> int:
    """How often the curvature changes sign. A polygon on a convex curve is convex, so none is made up."""
    if len(r) < 4:
        return 0
    corners = _corners(r, V, tolerance)
    turns = np.diff(np.diff(V[corners]) / np.diff(r[corners]))
    return int(np.count_nonzero(np.diff(turns > 0)))


def marks(curve: Potential) -> tuple[int, Array]:
    """The bends of V that its steps and poles do not explain, and the radii of its poles in the tail."""
    tolerance = _SMALLEST * curve.scale() + curve.shape_error
    r, u, V, tolerance = (column[curve.trusted] for column in (curve.r, curve.u, curve.V, tolerance))
    if len(r) < 4:
        return 0, r[:0]
    changes = np.diff(V)
    around = np.pad(changes, 2, mode="edge")
    clear = np.abs(changes) > tolerance[1:] + tolerance[:-1]
    steps = clear & (np.abs(changes) > _STEP * np.maximum(np.abs(around[:-4]), np.abs(around[4:])))
    # Across a pole, V jumps against the way that it runs on both sides.
    poles = clear & np.diff(u > 0) & (changes * around[1:-3] < 0) & (changes * around[3:-1] < 0)
    pieces = np.split(np.arange(len(r)), 1 + np.flatnonzero(steps | poles))
    bends = 0
    for k, rows in enumerate(pieces):
        # Small ripples do not bend a curve as strongly curved as 1/r, but they do bend r V.
        own = max(_bends(r[rows], (weight * V)[rows], (weight * tolerance)[rows]) for weight in (1.0, r))
        broken_ends = (k > 0) + (k < len(pieces) - 1)  # each may need a bend
        bends += max(own - broken_ends, 0)
    largest_beyond = np.maximum.accumulate(np.abs(u[::-1]))[::-1]
    return bends, r[1:][poles & (largest_beyond[1:] < _FAINT * curve.peak)]


def ripple_warnings(estimator: Estimator, potential: Potential) -> list[Caution]:
    """For one state, whose potential at the user's radii is `potential`."""
    if potential.sharp_edge or not potential.trusted.any():
        return []
    extent = potential.states[0].extent
    # Evenly spaced in sqrt(r), as the ripples are shortest near 0.
    radii = np.linspace(np.sqrt(extent.first), np.sqrt(_PAST_VISIBLE * extent.last), _RADII) ** 2
    bends, poles = marks(estimator(radii))
    if bends <= _MOST_BENDS and not poles.size:
        return []
    sign = "V ripples" if bends > _MOST_BENDS else f"V has a pole in the tail, at {as_radius(poles[0])}"
    text = (
        f"{sign}, as it does for a state from a truncated basis, whose V can be wrong by its own size. Say "
        f"how far off the state may be, as a share of its peak: {setting('accuracy', 0.01)}. If it is exact, "
        f"give {setting('accuracy', 0)}."
    )
    return [Caution("basis_ripples", text)]
