"""Choose how to read tables, and say when the result deserves doubt."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.inverse.measured import direct, flexible
from eqpot.inverse.measured.forward import ForwardModel, Sketch
from eqpot.inverse.measured.reconstruction import Reconstruction
from eqpot.mesh.kinetic import Kinematics
from eqpot.states.measurement import Measurement

_PRECISE_BELOW = 1e-5  # typical noise over the peak
_HOPELESS_ABOVE = 30.0  # chi^2 per point


def is_precise(table: Measurement, kinematics: Kinematics) -> bool:
    """Whether the table can be smoothed and differentiated, which assumes nothing about V."""
    noise = np.average(table.sigma, weights=table.u**2)
    return kinematics.local_factor is not None and table.covariance is None and bool(noise < _PRECISE_BELOW)


def reconstruct(tables: Sequence[Measurement], kinematics: Kinematics, radii: Array) -> Reconstruction:
    if len(tables) == 1 and is_precise(tables[0], kinematics):
        result = direct.reconstruct(tables[0], kinematics, radii)
    else:
        result = flexible.reconstruct(ForwardModel(tables, [Sketch.of(t) for t in tables], kinematics), radii)
    warnings, trusted = list(result.curve.warnings), result.curve.trusted
    per_point = result.chi2 / result.count
    inferred = all(table.noise_inferred for table in tables)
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
    if (
        len(tables) == 1
        and kinematics.local_factor is None
        and abs(result.fitted[0].function(tables[0].r[-1:])) > 0.1
    ):
        warnings.append(
            "Much of the state lies past the table's end, and a nonlocal T feels it. The band allows for a "
            "potential that goes on smoothly there."
        )
    return replace(result, curve=replace(result.curve, trusted=trusted, warnings=tuple(warnings)))
