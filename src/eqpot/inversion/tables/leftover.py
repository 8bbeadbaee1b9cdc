"""A second opinion on a forward fit that cannot follow a table to its last digit.

What the fit leaves over, d = u - u_fit, is then tiny and smooth, so it can be differentiated. To first order
it would change V by (E - V - T) d / u, and that is added to the band.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from eqpot.arrays import Array
from eqpot.inversion.exact.ladder import apply_kinetic
from eqpot.inversion.potential import Potential
from eqpot.inversion.tables.free_fit import FreeFit
from eqpot.inversion.tables.measurement import Measurement
from eqpot.inversion.tables.sketch import typical_error
from eqpot.inversion.tables.splines import Points, adaptive_spline
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State

_PRECISE = 1e-5  # typical error over the peak, under which the fit's own limits may show
_TINY = 3e-4  # of the peak: a larger leftover is no longer a matter of first order
_WIDEST_TRUSTED_BAND = 0.3  # of |V - E| + K; less than for the fit itself, as this is only an estimate
_FADING = 10  # past the table, d falls by this many factors of e in another table's length


def are_precise(tables: Sequence[Measurement]) -> bool:
    return all(
        table.covariance is None and not table.accuracy and typical_error(table) < _PRECISE
        for table in tables
    )


def is_all_that_is_missed(fit: FreeFit) -> bool:
    """Whether the tables are precise, and the fit follows them closely enough for a second opinion."""
    tables = fit.model.tables
    return are_precise(tables) and all(
        np.all(np.abs(table.u - state.function(table.r)) < _TINY + 5 * table.sigma)
        for table, state in zip(tables, fit.states, strict=True)
    )


def _imbalance(table: Measurement, state: State, kinematics: Kinematics, r: Array, V: Array) -> Array:
    """|(E - V - T) d| at the radii r."""
    points = Points.of(replace(table, u=table.u - state.function(table.r)))
    spline, first, last = adaptive_spline(points, degree=7, pieces=4).spline, points.r[0], points.r[-1]

    def leftover(at: Array) -> Array:
        inside = np.minimum(at / first, 1) ** (table.l + 1)
        return spline(np.clip(at, first, last)) * inside * np.exp(-_FADING * np.maximum(at / last - 1, 0))

    motion = apply_kinetic([leftover], state.extent, kinematics, table.l, r)[0][0]
    return np.abs(((state.energy or 0.0) - kinematics.rest - V) * leftover(r) - motion)


def _change_of_potential(tables: Sequence[Measurement], fit: Potential, kinematics: Kinematics) -> Array:
    """Its size at each of the curve's radii, with the states weighted as in least squares."""
    order = np.argsort(fit.r)
    r, V = fit.r[order], fit.V[order]
    imbalances = [_imbalance(*pair, kinematics, r, V) for pair in zip(tables, fit.states, strict=True)]
    imbalance = np.linalg.norm(imbalances, axis=0)
    imbalance = maximum_filter1d(imbalance, 1 + 2 * min(len(r) // 50, 4))  # it oscillates, with chance zeros
    size = np.linalg.norm([state.function(r) for state in fit.states], axis=0)
    return (imbalance / np.maximum(size, 1e-100))[np.argsort(order)]


def with_leftover(fit: FreeFit, radii: Array) -> Potential:
    curve = fit.at(radii)
    error = np.hypot(curve.V_err, _change_of_potential(fit.model.tables, curve, fit.model.kinematics))
    return replace(curve, V_err=error, trusted=curve.trusted & (error < _WIDEST_TRUSTED_BAND * curve.scale()))
