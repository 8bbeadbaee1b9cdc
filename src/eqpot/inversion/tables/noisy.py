"""V by the forward fit, after the questions that any data must answer."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.checks import Fault
from eqpot.inversion.tables.checks import residuals as scatter
from eqpot.inversion.tables.checks.lattice_data import periodic_box
from eqpot.inversion.tables.checks.residuals import correlated_residuals, follows_closely
from eqpot.inversion.tables.checks.wrong_l import wrong_l
from eqpot.inversion.tables.data import Data
from eqpot.inversion.tables.forward_fit.inversion import FreeFit, cut_tail_warnings
from eqpot.inversion.tables.noise_estimate import PRECISE_BELOW
from eqpot.physics.kinetic import Kinematics
from eqpot.potential.potential import Estimator, Misfit, Potential, total_misfit
from eqpot.uncertainty.noise import Noise
from eqpot.uncertainty.trust import NOTHING_TRUSTED, Caution

# chi^2 per point
_HOPELESS_ABOVE = 30.0
_INFERRED_MISFIT_ABOVE = 4.0  # an inferred noise is itself only good to a factor of 2
_TOO_GOOD_BELOW, _ENOUGH_POINTS = 0.25, 20  # fewer points give so low a value by chance
_FEW_ROWS = 2  # so many may be misprints, however bad they make chi^2
TAIL_CONTRADICTED = Caution(
    "tail_differs",
    "The data contradict the stated tail, so V was found without it, and what depends on V past the rows is "
    "not trusted. Check the tail, the energy and the masses.",
)


class _Examined(NamedTuple):
    fit: FreeFit  # of the table with wider errors where it has a fault
    faults: list[Fault]
    verdict: list[Caution]
    misfit: Misfit  # on which the verdict rests


def _scatter(table: Data, fit: FreeFit) -> Fault | None:
    rows = scatter.out_of_line(table, fit.residuals)
    if rows.any() and table.noise.is_correlated:
        # This fit followed only a few combinations of the rows. See whether one that tries can follow all.
        fit = FreeFit.of([replace(table, noise=Noise.of_errors(table.sigma))], fit.model.kinematics)
        rows = scatter.out_of_line(table, fit.residuals)
    hopeless = fit.misfit.per_point > _HOPELESS_ABOVE and rows.sum() > _FEW_ROWS
    if not rows.any() or (hopeless and not table.noise.is_correlated and not scatter.spacing_of(table)):
        return None
    return scatter.scatter_fault(table, fit.residuals, rows)


def _examined(table: Data, kinematics: Kinematics) -> _Examined:
    faults = []

    def refitted(fault: Fault | None, fit: FreeFit) -> FreeFit:
        if fault is None:
            return fit
        faults.append(fault)
        return (
            fit if fault.harm is None else FreeFit.of([fit.model.tables[0].widened(fault.harm)], kinematics)
        )

    if (box := periodic_box(table)) and box.harm is not None:
        faults.append(box)
        table = table.widened(box.harm)
    fit = FreeFit.of([table], kinematics)
    if follows_closely(fit):
        fit = refitted(correlated_residuals(fit), fit)
        return _Examined(fit, faults, [], fit.misfit)
    fit = refitted(_scatter(table, fit) or scatter.unjudged_orbits(table), fit)
    fit = refitted(wrong_l(fit), fit)
    is_too_good = any(warning.kind == "errors_too_large" for warning in _verdict(fit, converged=True))
    widened = refitted(None if faults else correlated_residuals(fit, is_too_good), fit)
    widening = widened.noise_factor * np.median(widened.model.tables[0].sigma / fit.model.tables[0].sigma)
    misfit = replace(fit.misfit, widening=float(widening))
    return _Examined(widened, faults, _verdict(fit, widened.converged), misfit)


def _verdict(fit: FreeFit, converged: bool) -> list[Caution]:
    """On the fit as a whole, by its chi^2."""
    tables, per_point, count = fit.model.tables, fit.misfit.per_point, fit.misfit.count
    inferred = all(table.noise_inferred for table in tables)
    if per_point > _HOPELESS_ABOVE:
        text = (
            f"No smooth potential gives these data (chi2 per point is {per_point:.3g}), so no radius is "
            "trusted. Check l, what the column holds, and the size of the errors."
        )
        return [Caution(NOTHING_TRUSTED, text)]
    if not converged:
        return [
            Caution(NOTHING_TRUSTED, "The fit of the potential did not converge, so no radius is trusted.")
        ]
    # chi^2 per point has the standard deviation sqrt(2 / count).
    if per_point > (_INFERRED_MISFIT_ABOVE if inferred else 1 + 4 * np.sqrt(2 / count)):
        text = (
            f"The fitted state misses the data by more than their noise (chi2 per point is {per_point:.3g}), "
            "and the band is widened to match. Check l, what the column holds, and the errors."
        )
        return [Caution("misfit", text)]
    measured = not (inferred or any(table.accuracy for table in tables))  # an accuracy is a bound
    measured &= not any(table.noise.is_correlated for table in tables)
    if measured and fit.dof > _ENOUGH_POINTS and fit.misfit.chi2 < _TOO_GOOD_BELOW * fit.dof:
        text = (
            f"The data scatter much less than their errors (chi2 per point is {per_point:.2g}). If they are "
            "correlated, give their covariance or samples. Until then the band allows for that."
        )
        return [Caution("errors_too_large", text)]
    return []


def _can_hold_a_tail(fit: FreeFit, warnings: Sequence[Caution]) -> bool:
    """Precise data need more detail than the prior with a tail has. Their V is joined to it afterwards."""
    is_noisy = all(own.typical_error > PRECISE_BELOW and not own.barely_smoothed for own in fit.model.tables)
    return is_noisy and all(warning.kind != NOTHING_TRUSTED for warning in warnings)


def estimator(tables: Sequence[Data], kinematics: Kinematics) -> Estimator:
    """One table is warned of its faults. A joint fit only loses trust by them, as each is also read alone."""
    examined = [_examined(table, kinematics) for table in tables]
    faults = [fault for one in examined for fault in one.faults]
    if len(tables) == 1:
        fit, _, warnings, misfit = examined[0]
        warnings += [fault.warning for fault in faults if fault.warning] + cut_tail_warnings(
            fit.model, fit.states
        )
    else:
        fit = FreeFit.of([one.fit.model.tables[0] for one in examined], kinematics)
        warnings = [] if all(follows_closely(one.fit) for one in examined) else _verdict(fit, fit.converged)
        misfit = fit.misfit
    if (tail := tables[0].tail) and _can_hold_a_tail(fit, warnings):
        if tailed := fit.with_tail(tail):
            fit, misfit = tailed, replace(tailed.misfit, widening=misfit.widening)
            warnings = [warning for warning in warnings if warning.kind != "cut_tail"]
        else:
            warnings.append(TAIL_CONTRADICTED)
    total = total_misfit(misfit, *(fault.misfit for fault in faults))

    def at(radii: Array) -> Potential:
        curve = fit.at(radii).trusted_only(all(warning.kind != NOTHING_TRUSTED for warning in warnings))
        for fault in faults:
            curve = curve.trusted_only(~fault.acts_at(radii))
        return replace(curve, warnings=tuple(warnings), misfit=total)

    return at
