"""u past a table's last row, which its norm needs."""

import numpy as np
from scipy.linalg import solve_banded

from eqpot.arrays import Array, Radial, sample
from eqpot.inversion.tables.data import Data
from eqpot.physics.kinetic import Kinematics

# The share of the outer part of a norm that an exponential may miss. It overestimates an oscillator's by up
# to this much, and underestimates that of a weakly bound p wave.
_OUTER_NORM_ERROR = 0.4
_POINTS, _DECAY_LENGTHS = 2000, 60.0  # of the grid on which u is solved in a tail
_ROUND_OFF = 1e-6  # of u in the last row; a smaller rise is no second well
_STRETCH = 0.15  # of the rows' range, over which the slope of a noisy u is checked


def _in_the_tail(table: Data, kinematics: Kinematics, rate: float) -> tuple[Array, Array] | None:
    """Solve for the decaying wave in the stated tail alone, by central differences.

    Return r, and u with 1 in the last row.
    """
    if table.tail is None or table.energy is None or not (factor := kinematics.local_factor):
        return None
    r = table.x[-1] + _DECAY_LENGTHS / rate * np.linspace(0, 1, _POINTS) ** 2
    centrifugal = table.l * (table.l + 1) / r**2
    excess = (sample(table.tail, r) - table.energy + kinematics.rest) / factor + centrifugal
    if not (excess > 0).all():
        return None
    inverse = 1 / np.diff(r)
    diagonal = inverse[:-1] + inverse[1:] + excess[1:-1] * (r[2:] - r[:-2]) / 2
    bands = np.array([-inverse[:-1], diagonal, -inverse[1:]])
    return r, np.r_[1, solve_banded((1, 1), bands, inverse[0] * (np.arange(len(diagonal)) == 0)), 0]


def without_second_well(u: Radial, last: float) -> Radial:
    """Cut a fitted u off smoothly where a spurious well past the last row would make it rise again."""
    r = last * np.geomspace(1, 10, 400)
    size = np.abs(u(r))
    if not (rises := np.diff(size) > 0).any() or size[rises.argmax() :].max() < _ROUND_OFF * size[0]:
        return u
    return lambda at: u(at) * np.exp(-((30 * np.maximum(at / r[rises.argmax()] - 1, 0)) ** 4))


def continued_outwards(u: Radial, table: Data, kinematics: Kinematics) -> tuple[Radial, float]:
    """Return u with a decaying continuation past the last row, and the resulting error of its norm.

    If a tail is stated and agrees with u's slope there, the continuation is the solution in that tail.
    Otherwise it is an exponential.
    """
    last, span = table.x[-1], np.ptp(table.x)
    if table.walls[1] < np.inf:
        return u, 0.0
    end, *before = np.abs(u(last - span * np.array([0, 1e-6, _STRETCH]))) + 1e-300
    rate, mean_rate = np.log(np.array(before) / end) / (span * np.array([1e-6, _STRETCH]))
    # A table that ends early has a norm too.
    rate = max(np.clip(rate, mean_rate / 2, 3 * mean_rate), 1 / span)
    shape: Radial = lambda r: np.exp(-rate * (r - last))  # noqa: E731
    outside, share = end**2 / (2 * rate), _OUTER_NORM_ERROR
    if solved := _in_the_tail(table, kinematics, rate):
        r, wave = solved
        if (mismatch := abs((1 - wave[1]) / (r[1] - r[0]) / rate - 1)) < _OUTER_NORM_ERROR / 2:
            shape = lambda at: np.interp(at, r, wave)  # noqa: E731
            outside, share = end**2 * np.trapezoid(wave**2, r), 2 * mismatch + 1e-4
    return lambda r: u(np.minimum(r, last)) * shape(np.maximum(r, last)), float(share * outside)
