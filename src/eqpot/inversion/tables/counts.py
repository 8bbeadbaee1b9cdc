"""Errors that were themselves estimated from a few hits, as in the tail of a Monte Carlo histogram.

A bin with one hit states an error as small as its value, and an empty bin none. So a bin that is low by
chance would look precise. The hits that it could have had are told better by its neighbours.
"""

import numpy as np

from eqpot.arrays import Array

_FEW_HITS = 5.0  # a value of so many errors has 25 hits, which fix its error to a tenth
_MAY_BE_EMPTY = 3.0  # and beside values of over so many errors, no bin is empty by chance
_NEIGHBOURS = 9


def pooled_errors(x: Array, values: Array, errors: Array) -> Array:
    """Faint rows take their neighbours' mean variance, if that is larger. Past the last hit, 0 stays 0."""
    if not errors.any() or len(x) < _NEIGHBOURS:
        return errors
    order, unit = np.lexsort((values, x)), errors.max()

    def around(column: Array) -> Array:
        padded = np.pad(column[order], _NEIGHBOURS // 2, mode="reflect")
        return np.convolve(padded, np.ones(_NEIGHBOURS) / _NEIGHBOURS, mode="valid")[np.argsort(order)]

    pooled = unit * np.sqrt(around((errors / unit) ** 2))
    among_hits = (x > x[errors > 0].min()) & (x < x[errors > 0].max())
    empty = (errors == 0) & (values == 0) & among_hits & (around(np.abs(values)) < _MAY_BE_EMPTY * pooled)
    return np.where(empty | (np.abs(values) < _FEW_HITS * errors), np.maximum(errors, pooled), errors)
