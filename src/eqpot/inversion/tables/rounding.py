"""The errors that rounding gave to a table: when it was printed, or before it was last rescaled.

A table that was rounded, rescaled and then saved with more digits hides its true precision. But where u
changes slowly, as in its tail, its values still form *stairs* of equal height.
"""

import numpy as np

from eqpot.arrays import EPS, Array

_RESCALINGS = 0, 1, -1  # the powers of r by which a table may have been rescaled: a norm, R to u, and u to R
_FLAT = 0.1  # of a stair's height; neighbours that differ by less are on one stair
_LEAST_HEIGHT = 5  # in last printed digits; a lower stair may be the last printing's own
_NO_CHANCE = 1e4  # times higher still, noise all but never leaves two neighbours equal
_FEWEST_STAIRS = 4  # fewer may be chance
_ON_A_STAIR = 0.1  # of its height; a later printing may have moved a row so far


def printed_resolution(values: Array) -> Array:
    """Return the unit of each value's last printed digit.

    A column has a fixed number of decimals or of significant digits, though single values may have lost
    trailing zeros. The coarser of the two readings is right in both formats.
    """
    nonzero = np.abs(values[values != 0])
    texts = [np.format_float_scientific(value).split("e") for value in nonzero[:: 1 + len(nonzero) // 2000]]
    digits = np.array([len(mantissa) - 1 for mantissa, _ in texts])
    places = np.array([int(exponent) for _, exponent in texts]) - digits + 1
    second = min(1, len(texts) - 1)  # one misprinted value must not decide
    most, finest = np.sort(digits)[::-1][second], np.sort(places)[second]
    leading = np.floor(np.log10(np.maximum(np.abs(values), nonzero.min())))
    return 10.0 ** np.maximum(leading - most + 1, finest)


def _repeats(values: Array) -> Array:
    """Return for each value the length of the run of equal values that it is in."""
    run = np.cumsum(np.r_[0, np.diff(values) != 0])
    return np.bincount(run)[run]


def _edges(values: Array, unit: Array, flatness: float) -> tuple[Array, Array]:
    """Return the rows at which the values step by well over their printed `unit`, and each step's height."""
    rises = np.diff(values)
    before, flat, after = np.abs(rises[:-2]), np.abs(rises[1:-1]), rises[2:] * np.sign(rises[:-2])
    high = before > _LEAST_HEIGHT * (unit + EPS * np.abs(values))[1:-2]
    onwards = after > -_FLAT * before  # a peak is flat too, but there the values turn back
    edges = np.flatnonzero(high & onwards & (flat <= flatness * before))
    return edges, before[edges]


def _stairs(values: Array, unit: Array) -> tuple[float, float]:
    """Return how far the lowest values are from whole numbers of stairs (or inf), and a stair's height."""
    edges, heights = _edges(values, unit, _FLAT)
    if len(edges) < 2:  # one is a clipped tail
        return np.inf, 0.0
    size = abs(values[edges[heights.argmin()]])
    level = max(round(size / heights.min()), 1)
    height = max(size / level, heights.min() / 2)  # better known than from one rise
    levels = np.abs(values[np.abs(values) < (level + _FEWEST_STAIRS) * height]) / height
    if len(np.unique(levels.round())) < _FEWEST_STAIRS:
        return np.inf, 0.0
    return float(np.abs(levels - levels.round()).max()), float(height)


def rounding_errors(r: Array, values: Array) -> Array:
    """Return the standard error that rounding gave each value. The radii ascend.

    Neighbours on one stair share one error, so that averaging them gains nothing. Each of n such rows gets
    sqrt(n) times the error.
    """
    unit, repeats = printed_resolution(values), _repeats(values)
    (misfit, height), power = min(
        (_stairs(values / r**power, unit / r**power), power) for power in _RESCALINGS
    )
    if misfit < _ON_A_STAIR:
        stair = height * r**power
        unit, repeats = np.maximum(unit, stair), np.maximum(repeats, _repeats(np.round(values / stair)))
        return unit * np.sqrt(repeats / 12)
    edges, heights = _edges(values, _NO_CHANCE * unit, 0.0)
    if len(edges) >= _FEWEST_STAIRS:  # rounded to significant digits, so the stairs grow with the values
        share = np.median(heights / np.maximum(np.abs(values[edges]), heights))
        unit = np.maximum(unit, share * np.abs(values))
    return unit * np.sqrt(repeats / 12)


def with_rounded_zeros(values: Array, errors: Array) -> Array:
    """Mend an error column that falls to 0 in several rows only because it has too few decimals.

    Those rows get half of its last digit. A single such row is a normalisation point, and is left as it is.
    """
    stated = np.unique(errors[errors > 0])
    if np.count_nonzero(values[errors == 0]) < 2 or len(stated) < 3:  # or they do not fall at all
        return errors
    unit = printed_resolution(errors).min()
    return np.where(errors > 0, errors, unit / 2) if stated[0] < 2.5 * unit else errors
