"""Wider errors for the local fits beside a step, a kink or a sharp edge of V.

A fit judges its bias by its last terms, as if those after them fell quickly. At such a feature they do not,
and a row beside it may suit a fit that belongs to the other side. Without these three corrections, ten times
as many tables have a trusted row that is wrong.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from eqpot.arrays import Array

_USUAL_BUMP = 2.0  # errors vary so much from row to row as one fit takes over from another
_MOST_CAUTION = 2.5  # the largest factor on an error
_SHARED = 0.3  # of a neighbour's error or of a jump; a row on the wrong side is then about 3 errors off
_SMOOTH = 2.0  # a smooth curve's slope is at most so many times that of the steeper interval beside it
_SETTLED = 30.0  # a row that is known so many times better than a jump's share is clearly on one side of it


def narrowing(gain: Array) -> Array:
    """Return a factor on the error of u'' at each row. `gain` is that error over the row's own.

    Where the gain stands out above both sides, the fits have narrowed around a feature.
    """
    gain, reach = np.nan_to_num(gain, nan=np.inf), max(len(gain) // 5, 3)
    least = sliding_window_view(np.pad(gain, reach, mode="edge"), reach + 1).min(axis=1)
    sides = np.maximum(least[:-reach], least[reach:])
    with np.errstate(invalid="ignore"):
        return np.clip(np.nan_to_num(np.sqrt(gain / sides / _USUAL_BUMP)), 1, _MOST_CAUTION)


def from_neighbours(errors: Array) -> Array:
    """Return each row's least error, from its neighbours' errors.

    Rows place a feature only to within one spacing.
    """
    return _SHARED * maximum_filter1d(np.nan_to_num(errors), 3)


def from_jumps(r: Array, V: Array, errors: Array) -> Array:
    """Return the least error of V at each row, from how much more V changes across it than on either side.

    The changes are those of r V, so that a Coulomb term has none.
    """
    rows = np.arange(len(r))

    def change(first: int, last: int) -> tuple[Array, Array]:
        """Return the change beyond the errors between the rows at these offsets, and their distance."""
        a, b = (np.clip(rows + offset, 0, len(r) - 1) for offset in (first, last))
        clear = np.abs(r[b] * V[b] - r[a] * V[a]) - np.hypot(r[a] * errors[a], r[b] * errors[b])
        return np.maximum(clear, 0), r[b] - r[a]

    with np.errstate(all="ignore"):
        across, distance = change(-1, 1)
        slope = np.fmax(np.divide(*change(-2, -1)), np.divide(*change(1, 2)))
        jump = np.maximum(across - _SMOOTH * slope * distance, 0) / r
        return np.nan_to_num(np.minimum(_SHARED * jump, _SETTLED * errors))
