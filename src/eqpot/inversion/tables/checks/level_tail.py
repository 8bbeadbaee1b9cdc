"""The check for a tail that levels off, because it was clipped or a constant was added.

It would make V tend to E.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqpot.inversion.tables.data import Points
from eqpot.inversion.tables.polynomials import median_of_three

_TAIL_BELOW = 0.03  # of the peak; the tail is the rows past the last larger one
_MIN_SIGNIFICANCE = 10.0  # errors between a level and 0
_ABRUPT = 10.0  # errors between a clipped level and the last row before it
_STRETCHES, _WIDEST = 12, 0.07  # the tail is averaged in at least so many stretches, at most so wide in log r
# Limits on the local power s of u ~ r^-s at the table's end. With s under _LEVEL, u has no norm. Nor does a
# true tail slow down to _SLOWEST from _SLOWING times more, or to any s from _STALLING times more.
_LEVEL, _SLOWEST, _SLOWING, _STALLING = 0.5, 2.5, 5.0, 30.0
_SWAMPED = 30.0  # a value within this factor of an offset is of no use


class LevelTail(NamedTuple):
    sound: int  # how many rows come before it
    level: float
    clipped: bool  # it meets its level at once, which leaves the rows before it as they were


def _clipped(rows: Points) -> LevelTail | None:
    """Find last rows that all have one value, which the rows before reach abruptly."""
    sound = int(np.flatnonzero(rows.y != rows.y[-1])[-1]) + 1
    level, sigma = float(rows.y[-1]), rows.sigma[sound - 1]
    # An offset is approached ever more slowly, so its last visible step is as small as the noise.
    abrupt = abs(rows.y[sound - 1] - level) > _ABRUPT * sigma
    clear = abs(level) > _MIN_SIGNIFICANCE * sigma or abs(level) > _MIN_SIGNIFICANCE * rows.sigma[-1]
    return LevelTail(sound, level, True) if sound <= len(rows) - 2 and abrupt and clear else None


def _offset(rows: Points, start: int) -> LevelTail | None:
    """Find a tail that stops falling, by the power -d log |u| / d log r between its stretches."""
    r, u, sigma = rows.x[start:], rows.y[start:], rows.sigma[start:]
    width = min(np.log(r[-1] / r[0]) / _STRETCHES, _WIDEST)
    stretch = np.unique(np.ceil(np.log(r / r[-1]) / width), return_inverse=True)[1]
    counts = np.bincount(stretch)
    places, means = np.bincount(stretch, np.log(r)) / counts, np.bincount(stretch, u) / counts
    errors = np.sqrt(np.bincount(stretch, sigma**2)) / counts / np.maximum(np.abs(means), 1e-300)
    if len(counts) < 3 or errors[-3:].max() > 1 / _MIN_SIGNIFICANCE or means[-2] * means[-1] < 0:
        return None
    clear = errors < 1 / _MIN_SIGNIFICANCE
    powers = -np.diff(np.log(np.abs(means[clear]))) / np.diff(places[clear])
    last = abs(powers[-1]) + 2 * np.hypot(*errors[-2:]) / (places[-1] - places[-2])
    limit = max(np.clip(powers.max() / _SLOWING, _LEVEL, _SLOWEST), powers.max() / _STALLING)
    # The top of a faint last lobe is level too, but a node comes just before it.
    if last > limit or means[-3] / means[-1] < 0.5:
        return None
    level = float(means[-1])
    return LevelTail(
        int(np.flatnonzero(np.abs(rows.y) > _SWAMPED * abs(level)).max(initial=0)) + 1, level, False
    )


def level_tail(rows: Points) -> LevelTail | None:
    """Return where a table's tail levels off and at what level, or None if it does not."""
    rows = replace(rows, y=median_of_three(rows.y))  # a misprint is no peak, and no steep fall
    start = int(np.flatnonzero(np.abs(rows.y) > _TAIL_BELOW * np.abs(rows.y).max())[-1])
    return None if start == len(rows) - 1 else _clipped(rows) or _offset(rows, start)
