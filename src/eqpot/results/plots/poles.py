"""Where a sampled curve passes through a pole, as V does at a node of a nonlocal force's state."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eqpot.arrays import Array

_SMALLEST_JUMP = 0.02  # of the curve's usual range; round-off zigzags too, but cannot be seen
_POINTS = 6  # three on each side show how the curve bends there


def poles(x: Array, y: Array) -> Array:
    """Each k for which a pole lies between x[k] and x[k + 1], for x in rising order.

    The two branches of a pole bend ever more steeply away from each other, and a line between them would
    turn back sharply at both ends. So four bends in a row alternate in sign, and the inner two are the
    sharpest. A step, a cusp or a narrow well has no such zigzag.
    """
    if np.isfinite(y).sum() < _POINTS:
        return np.array([], dtype=int)
    usual_range = np.ptp(np.nanpercentile(y, [10, 90]))
    with np.errstate(all="ignore"):  # a gap in y, or a repeated x, gives NaN and so no pole
        bends = sliding_window_view(np.diff(np.diff(y) / np.diff(x)), 4)
        inner, outer = np.abs(bends[:, [1, 2]]), np.abs(bends[:, [0, 3]])
        zigzag = (bends[:, :-1] * bends[:, 1:] < 0).all(axis=1) & (inner > outer).all(axis=1)
        jump = inner.min(axis=1) * np.diff(x)[2:-2]
    return 2 + np.flatnonzero(zigzag & (jump > _SMALLEST_JUMP * usual_range))


def beside_a_pole(x: Array, y: Array) -> Array:
    """Whether each point is next to one. How far out it lies is an accident of the grid."""
    order = np.argsort(x)
    k = poles(x[order], y[order])
    return np.isin(np.arange(len(x)), order[np.r_[k, k + 1]])
