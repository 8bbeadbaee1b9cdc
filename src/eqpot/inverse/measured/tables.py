"""Choose how to read tables, and say when the result deserves doubt."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.inverse.curve import Curve
from eqpot.inverse.measured import direct, flexible, leftover
from eqpot.inverse.measured.forward import ForwardModel, Sketch
from eqpot.inverse.measured.reconstruction import Reconstruction
from eqpot.mesh.kinetic import Kinematics
from eqpot.states.measurement import Measurement

_PRECISE_BELOW = 1e-5  # typical noise over the peak
_HOPELESS_ABOVE = 30.0  # chi^2 per point


def _typical_noise(table: Measurement) -> float:
    return float(np.average(table.sigma, weights=table.u**2))


def is_precise(table: Measurement, kinematics: Kinematics) -> bool:
    """Whether the table can be smoothed and differentiated, which assumes nothing about V."""
    local = kinematics.local_factor is not None
    return local and table.covariance is None and _typical_noise(table) < _PRECISE_BELOW


def _with_doubts(result: Reconstruction, inferred: bool) -> Curve:
    """The curve, judged by the fit's convergence and chi^2. `inferred` is whether the noise was."""
    per_point, trusted, warnings = result.chi2 / result.count, result.curve.trusted, []
    if not result.converged:
        trusted = np.zeros_like(trusted)
        warnings.append("The fit of the potential did not converge, so no radius is trusted.")
    if per_point > _HOPELESS_ABOVE:
        trusted = np.zeros_like(trusted)
        warnings.append(
            f"No smooth potential gives these data (chi2 per point is {per_point:.3g}), so no radius is "
            "trusted. Check l, whether the column is u or R, and the size of the errors."
        )
    elif per_point > (4.0 if inferred else 1 + 4 * np.sqrt(2 / result.count)):
        warnings.append(
            f"The fitted state misses the data by more than their noise (chi2 per point is {per_point:.3g}), "
            "and the band is widened to match. Check l, whether the column is u or R, and the errors."
        )
    elif not inferred and per_point < 0.25 and result.count > 25:
        warnings.append(
            f"The data scatter much less than their errors (chi2 per point is {per_point:.2g}). If they are "
            "correlated, give their covariance or samples, or the band may be wrong."
        )
    return replace(result.curve, trusted=trusted, warnings=tuple(warnings))


def _with_leftover(tables: Sequence[Measurement], result: Reconstruction, kinematics: Kinematics) -> Curve:
    curve = result.curve
    error = np.hypot(curve.V_err, leftover.change_of_potential(tables, result, kinematics))
    warning = (
        f"The fit follows the table to {leftover.largest_leftover(tables, result):.0e} of its peak, and not "
        "to its last digit. The band includes the effect of the rest."
    )
    trusted = curve.trusted & (error < direct.TRUSTED_BELOW * curve.scale())
    return replace(curve, V_err=error, trusted=trusted, warnings=(warning,))


def reconstruct(tables: Sequence[Measurement], kinematics: Kinematics, radii: Array) -> Reconstruction:
    inferred, local = all(table.noise_inferred for table in tables), kinematics.local_factor is not None
    if len(tables) == 1 and is_precise(tables[0], kinematics):
        result = direct.reconstruct(tables[0], kinematics, radii)
    else:
        result = flexible.reconstruct(ForwardModel(tables, [Sketch.of(t) for t in tables], kinematics), radii)
    curve = _with_doubts(result, inferred)
    if (
        curve.warnings
        and inferred
        and not local
        and leftover.largest_leftover(tables, result) < leftover.TINY
    ):
        curve = _with_leftover(tables, result, kinematics)
    if len(tables) == 1 and not local and abs(result.fitted[0].function(tables[0].r[-1:])) > 0.1:
        warning = (
            "Much of the state lies past the table's end, and a nonlocal T feels it. The band allows for a "
            "potential that goes on smoothly there."
        )
        curve = replace(curve, warnings=(*curve.warnings, warning))
    return replace(result, curve=curve)
