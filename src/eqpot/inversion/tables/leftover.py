"""A second opinion on the forward fit of precise tables, which it may not follow to their last digit.

What the fit leaves over, d = u - u_fit, is then tiny and smooth, so it can be differentiated. To first order
it would change V by (E - V - T) d / u, and that is added to the band.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from eqpot.arrays import Array
from eqpot.inversion.potential import Estimator, Potential
from eqpot.inversion.tables.free_fit import FreeFit
from eqpot.inversion.tables.measurement import Measurement
from eqpot.inversion.tables.sketch import typical_error
from eqpot.inversion.tables.splines import Points, adaptive_spline
from eqpot.physics.state import State

_PRECISE = 1e-5  # typical error over the peak, under which the fit's own limits may show
_TINY = 3e-4  # of the peak: a larger leftover is no longer a matter of first order
_WIDEST_TRUSTED_BAND = 0.3  # of |V - E| + K; less than for the fit itself, as this is only an estimate
_FADING = 0.1  # past the table, d falls by a factor e within this share of the table's length
_RIPPLE = 5  # mesh points: d oscillates, and its chance zeros must not pinch the band


def are_precise(tables: Sequence[Measurement]) -> bool:
    return all(t.covariance is None and not t.accuracy and typical_error(t) < _PRECISE for t in tables)


def is_all_that_is_missed(fit: FreeFit) -> bool:
    """Whether the tables are precise, and the fit follows them closely enough for a second opinion."""
    tables = fit.model.tables
    return are_precise(tables) and all(
        np.all(np.abs(table.u - state.function(table.r)) < _TINY + 5 * table.sigma)
        for table, state in zip(tables, fit.states, strict=True)
    )


def _leftover(table: Measurement, state: State, r: Array) -> Array:
    points = Points.of(replace(table, u=table.u - state.function(table.r)))
    spline, first, last = adaptive_spline(points, degree=7, pieces=4).spline, points.r[0], points.r[-1]
    inside = np.minimum(r / first, 1) ** (table.l + 1)
    return spline(np.clip(r, first, last)) * inside * np.exp(-np.maximum(r / last - 1, 0) / _FADING)


def with_leftover(fit: FreeFit) -> Estimator:
    model, mesh = fit.model, fit.model.mesh
    V, imbalances = fit.at(mesh.radii).V, []
    for table, state in zip(model.tables, fit.states, strict=True):
        d = _leftover(table, state, mesh.radii)
        motion = model.kinetic[table.l] @ (mesh.root_weights * d) / mesh.root_weights
        imbalances.append(((state.energy or 0.0) - model.kinematics.rest - V) * d - motion)
    # The states count as in least squares.
    imbalance = maximum_filter1d(np.linalg.norm(imbalances, axis=0), _RIPPLE)

    def at(radii: Array) -> Potential:
        curve, size = fit.at(radii), np.linalg.norm([state.function(radii) for state in fit.states], axis=0)
        error = np.hypot(curve.V_err, np.interp(radii, mesh.radii, imbalance) / np.maximum(size, 1e-100))
        trusted = curve.trusted & (error < _WIDEST_TRUSTED_BAND * curve.scale())
        return replace(curve, V_err=error, trusted=trusted)

    return at
