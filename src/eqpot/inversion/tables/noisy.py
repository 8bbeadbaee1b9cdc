"""V from noisy, correlated or Salpeter tables: the forward fit, and the doubts that it deserves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import NOTHING_TRUSTED, Caution
from eqpot.inversion.potential import Estimator, Misfit, Potential
from eqpot.inversion.tables import leftover, scatter
from eqpot.inversion.tables.cut_tail import cut_tail_warnings
from eqpot.inversion.tables.fault import Fault
from eqpot.inversion.tables.free_fit import FreeFit
from eqpot.inversion.tables.measurement import Measurement
from eqpot.inversion.tables.orbits import lattice_spacing
from eqpot.inversion.tables.periodic_box import periodic_box
from eqpot.inversion.tables.wrong_l import wrong_l
from eqpot.physics.kinetic import Kinematics

# chi^2 per point
_HOPELESS_ABOVE = 30.0
_INFERRED_MISFIT_ABOVE = 4.0  # an inferred noise is itself only good to a factor of 2
_TOO_GOOD_BELOW, _ENOUGH_POINTS = 0.25, 20  # fewer points give so low a value by chance
_FEW_ROWS = 2  # so many may be misprints, however bad they make chi^2


class _Examined(NamedTuple):
    table: Measurement  # with wider errors where it has a fault
    fit: FreeFit
    faults: list[Fault]


def _scatter(table: Measurement, fit: FreeFit) -> Fault | None:
    rows = scatter.out_of_line(table, fit.states[0])
    if rows.any() and table.covariance is not None:
        # This fit followed only a few combinations of the rows. See whether one that tries can follow all.
        fit = FreeFit([replace(table, covariance=None)], fit.model.kinematics)
        rows = scatter.out_of_line(table, fit.states[0])
    hopeless = fit.misfit.per_point > _HOPELESS_ABOVE and rows.sum() > _FEW_ROWS
    if not rows.any() or (hopeless and table.covariance is None and not lattice_spacing(table.r)):
        return None
    return scatter.scatter_fault(table, fit.states[0], rows)


def _examined(table: Measurement, kinematics: Kinematics) -> _Examined:
    faults = []
    if box := periodic_box(table):
        table, faults = box.widened(table), [box]
    fit = FreeFit([table], kinematics)
    if leftover.is_all_that_is_missed(fit):
        return _Examined(table, fit, faults)
    if rough := _scatter(table, fit):
        table = rough.widened(table)
        fit = FreeFit([table], kinematics)
    others = [rough or scatter.unjudged_orbits(table), wrong_l(fit)]
    return _Examined(table, fit, faults + [fault for fault in others if fault])


def _verdict(fit: FreeFit) -> list[Caution]:
    """On the fit as a whole, by its chi^2."""
    tables, per_point, count = fit.model.tables, fit.misfit.per_point, fit.misfit.count
    inferred = all(table.noise_inferred for table in tables)
    if per_point > _HOPELESS_ABOVE:
        text = (
            f"No smooth potential gives these data (chi2 per point is {per_point:.3g}), so no radius is "
            "trusted. Check l, whether the column is u or R, and the size of the errors."
        )
        return [Caution(NOTHING_TRUSTED, text)]
    if not fit.converged:
        return [
            Caution(NOTHING_TRUSTED, "The fit of the potential did not converge, so no radius is trusted.")
        ]
    # chi^2 per point has the standard deviation sqrt(2 / count).
    if per_point > (_INFERRED_MISFIT_ABOVE if inferred else 1 + 4 * np.sqrt(2 / count)):
        text = (
            f"The fitted state misses the data by more than their noise (chi2 per point is {per_point:.3g}), "
            "and the band is widened to match. Check l, whether the column is u or R, and the errors."
        )
        return [Caution("misfit", text)]
    # An accuracy is a bound, and so are errors that only stand for the last digit.
    measured = not (inferred or any(table.accuracy for table in tables) or leftover.are_precise(tables))
    if measured and fit.dof > _ENOUGH_POINTS and fit.misfit.chi2 < _TOO_GOOD_BELOW * fit.dof:
        text = (
            f"The data scatter much less than their errors (chi2 per point is {per_point:.2g}). If they are "
            "correlated, give their covariance or samples, or the band may be wrong."
        )
        return [Caution("errors_too_large", text)]
    return []


def estimator(tables: Sequence[Measurement], kinematics: Kinematics) -> Estimator:
    """One table is warned of its faults. A joint fit only loses trust by them, as each is also read alone."""
    examined = [_examined(table, kinematics) for table in tables]
    faults = [fault for one in examined for fault in one.faults]
    fit = examined[0].fit if len(tables) == 1 else FreeFit([one.table for one in examined], kinematics)
    method, warnings = (
        (leftover.with_leftover(fit), []) if leftover.is_all_that_is_missed(fit) else (fit.at, _verdict(fit))
    )
    if len(tables) == 1:
        warnings += [fault.warning for fault in faults]
        if kinematics.local_factor is None:
            warnings += cut_tail_warnings(tables[0], fit.states[0])
    misfits = [fit.misfit, *(fault.misfit for fault in faults if fault.misfit)]
    misfit = Misfit(sum(part.chi2 for part in misfits), sum(part.count for part in misfits))

    def at(radii: Array) -> Potential:
        curve = method(radii)
        trusted = curve.trusted & all(warning.kind != NOTHING_TRUSTED for warning in warnings)
        for fault in faults:
            trusted &= ~fault.acts_at(radii)
        return replace(curve, trusted=trusted, warnings=tuple(warnings), misfit=misfit)

    return at
