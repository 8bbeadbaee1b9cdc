"""Where a sampled curve passes through a pole, as V does at a node of a nonlocal force's state."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eqpot.arrays import Array

_SMALLEST_JUMP = 0.02  # of the curve's usual range; a smaller zigzag cannot be seen
_CLEAR_OF_NOISE = 5  # errors; noise zigzags too
_LEAST_APPROACH = 0.1  # of the inner bends; beside 1/x an outer one is at least a fifth, and beside a step 0
_POINTS = 6  # three on each side show how the curve bends there


def poles(x: Array, y: Array, error: Array | None = None) -> Array:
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
        approaches = outer.max(axis=1) > _LEAST_APPROACH * inner.max(axis=1)
        jump = inner.min(axis=1) * np.diff(x)[2:-2]
    noise = 0.0 if error is None else np.nan_to_num(error[2:-3] + error[3:-2])
    is_seen = (jump > _SMALLEST_JUMP * usual_range) & (jump > _CLEAR_OF_NOISE * noise)
    return 2 + np.flatnonzero(zigzag & approaches & is_seen)


def beside_a_pole(x: Array, y: Array, error: Array | None = None) -> Array:
    """Whether each point is next to one. How far out it lies is an accident of the grid."""
    order = np.argsort(x)
    k = poles(x[order], y[order], None if error is None else error[order])
    return np.isin(np.arange(len(x)), order[np.r_[k, k + 1]])
