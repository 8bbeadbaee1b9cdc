"""V from noisy, correlated or Salpeter tables: the forward fit, and the doubts that it deserves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import NOTHING_TRUSTED, Caution
from eqpot.inversion.potential import Estimator, Potential
from eqpot.inversion.tables import flexible, leftover
from eqpot.inversion.tables.forward import ForwardModel, Sketch
from eqpot.inversion.tables.measurement import Measurement
from eqpot.physics.kinetic import Kinematics

_HOPELESS_ABOVE = 30.0  # chi^2 per point
_WIDEST_PRECISE_BAND = 0.3


def _with_doubts(curve: Potential, inferred: bool) -> Potential:
    """The curve, judged by the fit's chi^2. `inferred` is whether the noise was."""
    assert curve.misfit
    if any(warning.kind == NOTHING_TRUSTED for warning in curve.warnings):
        curve = replace(curve, trusted=np.zeros_like(curve.trusted))
    per_point, count = curve.misfit.per_point, curve.misfit.count
    if per_point > _HOPELESS_ABOVE:
        text = (
            f"No smooth potential gives these data (chi2 per point is {per_point:.3g}), so no radius is "
            "trusted. Check l, whether the column is u or R, and the size of the errors."
        )
        return replace(curve, trusted=np.zeros_like(curve.trusted)).warned(Caution(NOTHING_TRUSTED, text))
    if per_point > (4.0 if inferred else 1 + 4 * np.sqrt(2 / count)):
        text = (
            f"The fitted state misses the data by more than their noise (chi2 per point is {per_point:.3g}), "
            "and the band is widened to match. Check l, whether the column is u or R, and the errors."
        )
        return curve.warned(Caution("misfit", text))
    if not inferred and per_point < 0.25 and count > 25:
        text = (
            f"The data scatter much less than their errors (chi2 per point is {per_point:.2g}). If they are "
            "correlated, give their covariance or samples, or the band may be wrong."
        )
        return curve.warned(Caution("errors_too_large", text))
    return curve


def _with_leftover(tables: Sequence[Measurement], curve: Potential, kinematics: Kinematics) -> Potential:
    error = np.hypot(curve.V_err, leftover.change_of_potential(tables, curve, kinematics))
    text = (
        f"The fit follows the table to {leftover.largest_leftover(tables, curve):.0e} of its peak, and not "
        "to its last digit. The band includes the effect of the rest."
    )
    trusted = curve.trusted & (error < _WIDEST_PRECISE_BAND * curve.scale())
    return replace(curve, V_err=error, trusted=trusted, warnings=(Caution("leftover", text),))


def estimator(tables: Sequence[Measurement], kinematics: Kinematics) -> Estimator:
    inferred, local = all(table.noise_inferred for table in tables), kinematics.local_factor is not None
    method = flexible.estimator(ForwardModel(tables, [Sketch.of(t) for t in tables], kinematics))

    def at(radii: Array) -> Potential:
        fitted = method(radii)
        curve = _with_doubts(fitted, inferred)
        if (
            curve.warnings
            and inferred
            and not local
            and leftover.largest_leftover(tables, fitted) < leftover.TINY
        ):
            curve = _with_leftover(tables, fitted, kinematics)
        if len(tables) == 1 and not local and abs(fitted.states[0].function(tables[0].r[-1:])) > 0.1:
            text = (
                "Much of the state lies past the table's end, and a nonlocal T feels it. The band allows for "
                "a potential that goes on smoothly there."
            )
            curve = curve.warned(Caution("cut_tail", text))
        return curve

    return at
