"""The check for a state that comes from a truncated basis, whose V can be wrong by its own size.

For a state from N basis functions, (H - E) u is orthogonal to them all, and so changes sign about N times.
The potential that is found ripples about the true one as often, and most where u is small. Where the
functions cancel in the tail, u may also cross 0, and V has a pole there.
"""

import numpy as np

from eqpot.arrays import Array
from eqpot.potential.potential import Potential
from eqpot.potential.steps import find_steps
from eqpot.spelling import as_radius, setting
from eqpot.uncertainty.trust import EVERYWHERE, Finding

_RADII = 300  # several to each ripple of a basis with dozens of functions
_PAST_VISIBLE = 1.5  # times the radius at which the state fades from a plot
_SMALLEST = 1e-4  # the scaled height, beyond the errors, under which a ripple does no harm
_MOST_BENDS = 5  # changes of curvature in a real potential: a core and two wells have five
_FAINT = 0.1  # of the peak; the last lobe of a real state is among its largest


def _corners(r: Array, V: Array, tolerance: Array) -> list[int]:
    """Return the indices of a polygon within the tolerance of V (Douglas-Peucker algorithm)."""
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
    """Count how often the curvature changes sign. A polygon on a convex curve adds no change."""
    if len(r) < 4:
        return 0
    corners = _corners(r, V, tolerance)
    turns = np.diff(np.diff(V[corners]) / np.diff(r[corners]))
    return int(np.count_nonzero(np.diff(turns > 0)))


def _bends_and_poles(potential: Potential) -> tuple[int, Array]:
    """Return how many bends of V its steps and poles do not explain, and the radii of poles in the tail."""
    tolerance = _SMALLEST * potential.scale() + potential.shape_error
    r, u, V, tolerance = (
        column[potential.trusted] for column in (potential.r, potential.u, potential.V, tolerance)
    )
    if len(r) < 4:
        return 0, r[:0]
    changes = np.diff(V)
    around = np.pad(changes, 1, mode="edge")
    clear = np.abs(changes) > tolerance[1:] + tolerance[:-1]
    # Across a pole, V jumps against the way that it runs on both sides.
    poles = clear & np.diff(u > 0) & (changes * around[:-2] < 0) & (changes * around[2:] < 0)
    pieces = np.split(np.arange(len(r)), 1 + np.union1d(find_steps(r, V, tolerance), np.flatnonzero(poles)))
    bends = 0
    for k, rows in enumerate(pieces):
        # Small ripples do not bend a curve as strongly curved as 1/r, but they do bend r V.
        count = max(_bends(r[rows], (weight * V)[rows], (weight * tolerance)[rows]) for weight in (1.0, r))
        broken_ends = (k > 0) + (k < len(pieces) - 1)  # each may need a bend
        bends += max(count - broken_ends, 0)
    largest_beyond = np.maximum.accumulate(np.abs(u[::-1]))[::-1]
    return bends, r[1:][poles & (largest_beyond[1:] < _FAINT * potential.peak)]


def ripple_findings(potential: Potential) -> list[Finding]:
    """Return a finding if the potential of one state ripples, or has a pole in its tail."""
    if potential.sharp_edge or not potential.trusted.any():
        return []
    extent = potential.states[0].extent
    # Evenly spaced in sqrt(r), as the ripples are shortest near 0.
    radii = np.linspace(np.sqrt(extent.first), np.sqrt(_PAST_VISIBLE * extent.last), _RADII) ** 2
    bends, poles = _bends_and_poles(potential.evaluated_at(radii))
    if bends <= _MOST_BENDS and not poles.size:
        return []
    sign = "V ripples" if bends > _MOST_BENDS else f"V has a pole in the tail, at {as_radius(poles[0])}"
    text = (
        f"{sign}, as it does for a state from a truncated basis, whose V can be wrong by its own size. Say "
        f"how far off the state may be, as a share of its peak: {setting('accuracy', 0.01)}. If it is exact, "
        f"give {setting('accuracy', 0)}."
    )
    return [Finding("basis_ripples", text, EVERYWHERE)]
