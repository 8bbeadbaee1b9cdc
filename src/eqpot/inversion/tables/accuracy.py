"""A table's `accuracy`, a smooth error, as the independent noise that does as much harm.

A smooth error does not average out between neighbouring rows, however many there are. So the rows within
one correlation length count as one measurement: each of n such rows gets the error accuracy * sqrt(n).
An error that nowhere exceeds `accuracy` then adds at most _STRETCHES to chi^2 across the state, and so moves
no fitted quantity by more than sqrt(_STRETCHES) standard errors, whatever its shape.
"""

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.measurement import Measurement

_STRETCHES = 25  # correlation lengths across the state
_BODY = 0.05  # the state is where |u| is over this share of its peak


def smooth_noise(table: Measurement) -> Array:
    """For each row. It adds to the row's own error in quadrature."""
    radii, which, repeats = np.unique(table.r, return_inverse=True, return_counts=True)
    body = table.r[np.abs(table.u) > np.maximum(_BODY, 3 * table.sigma)]
    length = np.ptp(body if len(body) > 1 else radii) / _STRETCHES
    neighbours = repeats * np.maximum(length / np.gradient(radii), 1)
    return table.accuracy * np.sqrt(neighbours[which])
