"""V from a precise table with a local T: smooth u, then apply V = E - (T u)/u.

Several splines of different degree and knots are averaged. The noise that they pass on, and their
spread, which stands for what they smooth away, make up the band.
"""

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.potential import Estimator, Misfit, Potential
from eqpot.inversion.tables.measurement import Measurement
from eqpot.inversion.tables.splines import Points, adaptive_spline, continued, signal_range, within
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State
from eqpot.progress import progress

_SPLINES = (7, 4), (7, 7), (8, 5), (8, 9), (9, 3), (9, 6)  # degree, and pieces to start from
TRUSTED_BELOW = 0.3  # scaled error


def estimator(table: Measurement, kinematics: Kinematics) -> Estimator:
    factor = kinematics.local_factor
    assert factor is not None
    points = Points.of(table)
    fits = [adaptive_spline(points, degree, pieces) for degree, pieces in progress(_SPLINES, "smoothing")]
    state = State(continued(fits, points, table.l), table.energy, table.l)
    first, last = signal_range(points, state.function(points.r))
    smooth = np.mean([fit.spline(table.r) for fit in fits], axis=0)
    chi2 = float(np.sum(((table.u - smooth) / table.sigma) ** 2))
    grid = np.geomspace(1e-4 * state.extent.centre, 3 * state.extent.last, 20_000)
    u = state.u(grid)
    density = np.gradient(u, grid) ** 2 + table.l * (table.l + 1) * (u / grid) ** 2
    mean_kinetic = factor * float(np.trapezoid(density, grid) + density[0] * grid[0])

    def at(radii: Array) -> Potential:
        inside = within(radii, points.r[0], points.r[-1])
        r = radii[inside]

        bends, variances = [], []
        with np.errstate(all="ignore"):
            for fit in fits:
                u = fit.spline(r)
                bends.append(np.nan_to_num(fit.spline(r, 2) / u, posinf=0, neginf=0))
                freedom = max(len(points.r) - len(fit.balance), 1)
                misfit = max(1.0, fit.residuals @ fit.residuals / freedom)
                variances.append(misfit * fit.variance(r, -bends[-1]) / u**2)
        kinetic, error = np.full(radii.shape, np.nan), np.full(radii.shape, np.nan)
        kinetic[inside] = factor * (table.l * (table.l + 1) / r**2 - np.mean(bends, axis=0))
        error[inside] = factor * np.sqrt(np.mean(variances, axis=0) + np.var(bends, axis=0, ddof=1))
        kinetic[~np.isfinite(error)] = error[~np.isfinite(error)] = np.nan

        # Where u is lost in the noise, the kinetic term is too, and cannot vouch for itself.
        noise = np.interp(radii, points.r, points.sigma)
        trusted = within(radii, first, last) & (np.abs(state.function(radii)) > 10 * noise)
        trusted &= error < TRUSTED_BELOW * (np.abs(kinetic) + mean_kinetic)
        return Potential(
            r=radii,
            u=state.u(radii),
            V=(table.energy or 0.0) - kinematics.rest - kinetic,
            V_err=np.hypot(error, table.energy_error),
            trusted=trusted,
            energy=table.energy,
            mean_kinetic=mean_kinetic,
            peak=state.extent.peak,
            method="smoothing splines",
            states=(state,),
            misfit=Misfit(chi2, len(table.r)),
        )

    return at
