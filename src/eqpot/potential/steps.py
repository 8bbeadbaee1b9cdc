"""The one search for steps and kinks in rows of V. Splines break at them, and they count as no ripples."""

import numpy as np

from eqpot.arrays import Array

# Across a step or a kink, the third divided difference is this much larger than beside it. That of a smooth V
# changes by a small factor from row to row.
_ABRUPT = 30.0
_JUMP = 5.0  # a smooth V changes about half as much across a gap as on both its sides together


def _abrupt_gaps(r: Array, V: Array, V_err: Array) -> Array:
    """Return the gaps between rows at which the third divided difference in log r stands out."""
    if len(r) < 10:
        return np.empty(0, dtype=int)
    x, third, noise = np.log(r), V, V_err
    for order in 1, 2, 3:
        spans = x[order:] - x[:-order]
        third, noise = np.diff(third) / spans, (noise[1:] + noise[:-1]) / spans
    third = np.abs(third)
    # Only a gap that holds the feature spoils both the difference that ends on it and the one that starts.
    roughness = np.minimum(third[:-2], third[2:])
    padded = np.pad(roughness, 2, mode="reflect")
    beside = np.max([padded[:-4], padded[1:-3], padded[3:-1], padded[4:]], axis=0)
    return 2 + np.flatnonzero(
        (roughness > _ABRUPT * beside) & (roughness > np.maximum(noise[:-2], noise[2:]))
    )


def jumping_gaps(r: Array, V: Array, V_err: Array) -> Array:
    """Return the gaps across which V changes far more than over the same width on either side.

    This finds a step beside which no row is trusted, so that its gap is too wide for a divided difference.
    """
    widths = np.diff(r)
    beside = np.abs(np.interp(r[:-1] - widths, r, V) - V[:-1]) + np.abs(
        np.interp(r[1:] + widths, r, V) - V[1:]
    )
    jumps = np.flatnonzero(np.abs(np.diff(V)) > _JUMP * (beside + V_err[:-1] + V_err[1:]))
    # Each side needs that width to be measured on, and rows for its spline.
    room = np.minimum(r[jumps] - r[0], r[-1] - r[jumps + 1]) > widths[jumps]
    return jumps[room & (jumps >= 3) & (jumps < len(r) - 4)]


def find_steps(r: Array, V: Array, V_err: Array) -> Array:
    """Return the indices i for which V has a step or a kink between r[i] and r[i + 1]. The radii ascend."""
    return np.union1d(_abrupt_gaps(r, V, V_err), jumping_gaps(r, V, V_err))
