"""Keeping one wild value from setting an axis. The legend then counts it as outside the frame."""

import numpy as np

from eqpot.arrays import Array

_FARTHEST = 5  # times the others' range; an axis that held it would leave them a sixth of its length
_FEWEST = 4  # fewer values do not show what is usual


def wild(values: Array) -> Array:
    """Whether each value is a lone one, far above or below all the others."""
    ordered = np.sort(values[np.isfinite(values)])
    if len(ordered) < _FEWEST:
        return np.zeros(values.shape, dtype=bool)
    lowest, low, high, highest = ordered[[0, 1, -2, -1]]
    too_high = highest - high > _FARTHEST * (high - lowest) > 0
    too_low = low - lowest > _FARTHEST * (highest - low) > 0
    return (too_high & (values == highest)) | (too_low & (values == lowest))
