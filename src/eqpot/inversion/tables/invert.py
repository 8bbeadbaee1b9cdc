"""The path from a table to V: choose between differentiating and fitting forward, and run the checks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeGuard

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inversion.tables.checks import Fault
from eqpot.inversion.tables.checks.lattice_data import periodic_box, spacing_of, untestable_orbits
from eqpot.inversion.tables.checks.residuals import (
    chi2_test,
    correlated_residuals,
    follows_closely,
    scattered_rows,
)
from eqpot.inversion.tables.checks.wrong_l import wrong_l_by_evidence, wrong_power
from eqpot.inversion.tables.data import PRECISE_BELOW, Data
from eqpot.inversion.tables.differentiate.inversion import differentiate
from eqpot.inversion.tables.forward_fit.inversion import ForwardFit
from eqpot.inversion.tables.noise_estimate import scatter_suits_errors
from eqpot.inversion.tables.radial import RadialData
from eqpot.physics.kinetic import Kinematics
from eqpot.potential.potential import Misfit, Potential, total_misfit
from eqpot.uncertainty.error_source import ENERGY
from eqpot.uncertainty.trust import EVERY_PREDICTION, NOTHING_TRUSTED, Finding
from eqpot.uncertainty.uncertain import Uncertain

_ROUNDED_BELOW = 3e-3  # three digits; rounding is not the independent noise that the forward fit expects

# For the check of the forward fit by the local fits.
_LEAST_SIGNAL = 1e3  # |u / sigma| over all rows; with less, the local fits are too rough to check anything
_CONTRADICTION = 2.0  # joint errors; two fits to the same rows differ by far less than independent ones would
_SHARE, _MOST_WIDENING = 0.5, 3.0  # the band is at least this share of the local fits', up to this factor
_SMEARED = 0.2  # of the rows' range; so far do the local fits smear an edge that the forward fit has found
_MOST_RADII = 500  # at which the two are compared, which bounds the time
_TAIL_CONTRADICTED = Finding(
    "tail_differs",
    "The data contradict the stated tail, so V was found without it, and no prediction is trusted. "
    "Correct the tail or remove it, and check the energy and the masses.",
    quantities=EVERY_PREDICTION,
)


def _suits_local_fits(table: Data, kinematics: Kinematics) -> TypeGuard[RadialData]:
    """Whether the table holds u with independent errors, and T is local.

    A lattice's orbits need not lie on one curve, and only the forward fit can judge that.
    """
    is_plain = kinematics.local_factor is not None and not table.noise.is_correlated and not table.accuracy
    return isinstance(table, RadialData) and is_plain and (table.only_rounded or spacing_of(table) is None)


def is_precise(table: Data, kinematics: Kinematics) -> TypeGuard[RadialData]:
    """Whether the table can be smoothed and differentiated, which assumes nothing about V."""
    limit = _ROUNDED_BELOW if table.only_rounded else PRECISE_BELOW
    return _suits_local_fits(table, kinematics) and table.typical_error < limit


class _CheckedFit(NamedTuple):
    fit: ForwardFit  # with wider errors wherever a table has a fault
    verdict: Finding | None  # of the test of chi^2
    misfit: Misfit  # on which that verdict rests
    faults: list[Fault]


def _checked_fit(table: Data, kinematics: Kinematics) -> _CheckedFit:
    """Fit one table, and fit it again with wider errors after each check that finds a fault."""
    faults = []

    def allowing_for(fault: Fault | None, fit: ForwardFit) -> ForwardFit:
        if fault is None:
            return fit
        faults.append(fault)
        return (
            fit
            if fault.extra_errors is None
            else ForwardFit.of([fit.table.widened(fault.extra_errors)], kinematics)
        )

    if table.offset is not None:
        table = table.widened(table.offset)
    if (box := periodic_box(table)) and box.extra_errors is not None:
        faults.append(box)
        table = table.widened(box.extra_errors)
    fit = ForwardFit.of([table], kinematics)
    if follows_closely(fit):
        fit = allowing_for(correlated_residuals(fit), fit)
        return _CheckedFit(fit, None, fit.misfit, faults)
    fit = allowing_for(scattered_rows(fit) or untestable_orbits(table), fit)
    fit = allowing_for(wrong_l_by_evidence(fit), fit)
    final = allowing_for(None if faults else correlated_residuals(fit), fit)
    widening = final.noise_factor * np.median(final.table.sigma / fit.table.sigma)
    return _CheckedFit(
        final, chi2_test(fit, final.converged), replace(fit.misfit, widening=float(widening)), faults
    )


def _potential_of(checked: _CheckedFit, radii: Array) -> Potential:
    """Return a fit's potential, after fitting again with the tail if one is stated.

    Precise data need more detail than the prior with a tail has. Their V is matched to it later, for
    predictions.
    """
    fit, verdict, misfit, faults = checked
    tables, contradiction = fit.model.tables, None
    is_noisy = all(table.typical_error > PRECISE_BELOW and not table.barely_smoothed for table in tables)
    if (tail := fit.table.tail) and is_noisy and not (verdict and verdict.kind == NOTHING_TRUSTED):
        if tailed := fit.with_tail(tail):
            fit, misfit = tailed, replace(tailed.misfit, widening=misfit.widening)
        else:
            contradiction = _TAIL_CONTRADICTED
    whole = total_misfit(misfit, *(fault.misfit for fault in faults))
    potential = Potential.from_estimator(lambda r: replace(fit.at(r), misfit=whole), radii)
    # In a list, each table's own inversion has reported its faults.
    on_table = [*(fault.finding for fault in faults), fit.cut_tail_finding] if len(tables) == 1 else []
    return potential.warned(verdict, *on_table, contradiction)


def _checked_by_local_fits(forward: Potential, table: RadialData, kinematics: Kinematics) -> Potential:
    """Return the local fits if they contradict the forward fit, and else that fit with a wider band.

    The forward fit expects a smooth V with at most one edge, and its band is narrow because of that. At a
    second step, or in a core that is steeper than 1/r, it is wrong by many errors, and its chi^2 need not
    show that.
    """
    if np.linalg.norm(table.u / table.sigma) < _LEAST_SIGNAL:
        return forward
    try:
        local = differentiate(table, kinematics, table.r[:: 1 + len(table.r) // _MOST_RADII])
    except InputError:  # too few rows for them
        return forward
    smooth = forward.evaluated_at(local.r)
    differ = np.abs(smooth.V - local.V) > _CONTRADICTION * np.hypot(smooth.shape_error, local.shape_error)
    is_smeared = np.abs(local.r - (smooth.sharp_edge or np.inf)) < _SMEARED * np.ptp(local.r)
    # A fault of the table explains a contradiction too, and only the forward fit names it.
    if (
        (differ & smooth.trusted & local.trusted & ~is_smeared).any()
        and not smooth.has_finding("wrong_l")
        and scatter_suits_errors(table.r, table.u, table.sigma, table.power)
    ):
        return local.evaluated_at(forward.r)
    if smooth.tail:  # its errors are tied together by the energy, and cannot be scaled radius by radius
        return forward

    def widened(rows: Potential) -> Potential:
        factor = np.fmax(
            1, np.minimum(_SHARE * local.evaluated_at(rows.r).shape_error / rows.shape_error, _MOST_WIDENING)
        )
        modes = {
            source: own * (1 if source.is_a(ENERGY) else factor)
            for source, own in rows.estimate.modes.items()
        }
        return replace(rows, estimate=Uncertain(rows.V, modes))

    return forward.transformed(widened)


def invert_table(table: Data, kinematics: Kinematics, radii: Array) -> Potential:
    """Return the potential of one table, with the findings of all checks that need an inversion."""
    if is_precise(table, kinematics):
        potential = differentiate(table, kinematics, radii)
    else:
        potential = _potential_of(_checked_fit(table, kinematics), radii)
        if _suits_local_fits(table, kinematics):
            potential = _checked_by_local_fits(potential, table, kinematics)
    # Whatever else seems wrong follows from that.
    if any(finding.kind == "lost_sign" for finding in table.warnings):
        return replace(potential, warnings=())
    if power := wrong_power(table, potential, kinematics):
        # The evidence may have found the same mistake. It is named once, with the radii of both.
        same = [
            span for finding in potential.warnings if finding.kind == power.kind for span in finding.radii
        ]
        others = [finding for finding in potential.warnings if finding.kind != power.kind]
        return replace(potential, warnings=(Finding(power.kind, power, (*power.radii, *same)), *others))
    return potential


def fit_jointly(tables: Sequence[Data], kinematics: Kinematics, radii: Array) -> Potential:
    """Return one potential that is fitted to several noisy tables at once."""
    alone = [_checked_fit(table, kinematics) for table in tables]
    fit = ForwardFit.of([one.fit.table for one in alone], kinematics)
    verdict = None if all(follows_closely(one.fit) for one in alone) else chi2_test(fit, fit.converged)
    return _potential_of(
        _CheckedFit(fit, verdict, fit.misfit, [fault for one in alone for fault in one.faults]), radii
    )
