"""Where a sampled curve passes through a pole, as V does at a node of a nonlocal force's state."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eqpot.arrays import Array

_SMALLEST_JUMP = 0.02  # of the curve's usual range; a smaller zigzag cannot be seen
_CLEAR_OF_NOISE = 5  # errors; noise zigzags too
_LEAST_APPROACH = 0.1  # of the inner bends; beside 1/x an outer one is at least a fifth, and beside a step 0
_LEAST_STEEPENING = (
    1.3  # of the ratio of successive bends, inwards; 1.9 or more beside 1/x^2, 1 beside a cusp
)
_POINTS = 6  # three on each side show how the curve bends there


def _odd_poles(bends: Array) -> Array:
    """As of 1/x.

    Its two branches bend ever more steeply away from each other, and a line between them would turn back
    sharply at both ends. So four bends in a row alternate in sign, and the inner two are the sharpest. A
    step, a cusp or a narrow well has no such zigzag.
    """
    bends = bends[:, 2:6]
    inner, outer = np.abs(bends[:, [1, 2]]), np.abs(bends[:, [0, 3]])
    zigzag = (bends[:, :-1] * bends[:, 1:] < 0).all(axis=1) & (inner > outer).all(axis=1)
    return zigzag & (outer.max(axis=1) > _LEAST_APPROACH * inner.max(axis=1))


def _even_poles(bends: Array) -> Array:
    """As of 1/x^2. Both branches bend the same way, and steepen faster than the flanks of any smooth peak."""
    near, middle, far = bends[:, [2, 5]], bends[:, [1, 6]], bends[:, [0, 7]]
    steepens = (middle / far > 1) & (near / middle > _LEAST_STEEPENING * middle / far)
    return steepens.all(axis=1) & (near.prod(axis=1) > 0)


def poles(x: Array, y: Array, error: Array | None = None) -> Array:
    """Each k for which a pole lies between x[k] and x[k + 1], for x in rising order."""
    if np.isfinite(y).sum() < _POINTS:
        return np.array([], dtype=int)
    usual_range = np.ptp(np.nanpercentile(y, [10, 90]))
    noise = 0.0 if error is None else np.nan_to_num(error[:-1] + error[1:])
    least_jump = np.maximum(_SMALLEST_JUMP * usual_range, _CLEAR_OF_NOISE * noise)
    with np.errstate(all="ignore"):  # a gap in y, or a repeated x, gives NaN and so no pole
        # For each gap between points, the change of slope at the four points before it and the four after.
        bends = sliding_window_view(np.pad(np.diff(np.diff(y) / np.diff(x)), 4, constant_values=np.nan), 8)
        jumps = np.abs(bends) * np.diff(x)[:, None]
        odd = _odd_poles(bends) & (jumps[:, [3, 4]].min(axis=1) > least_jump)
        even = _even_poles(bends) & (jumps[:, [2, 5]].min(axis=1) > least_jump)
    return np.flatnonzero(odd | even)


def beside_a_pole(x: Array, y: Array, error: Array | None = None) -> Array:
    """Whether each point is next to one. How far out it lies is an accident of the grid."""
    order = np.argsort(x)
    k = poles(x[order], y[order], None if error is None else error[order])
    return np.isin(np.arange(len(x)), order[np.r_[k, k + 1]])
