"""What a fit means for V: it may give a mass that the case lacks, or contradict a number that it states."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.fitting.form import FittedForm
from eqpot.fitting.tension import DISAGREE
from eqpot.inversion.invert import invert_states
from eqpot.potential.potential import Potential
from eqpot.potential.result import Inversion
from eqpot.stages.variants import Run, Runs, moved_runs
from eqpot.uncertainty.error_source import MASS, MISFIT, ErrorSource
from eqpot.uncertainty.numbers import Move
from eqpot.uncertainty.trust import NOTHING_TRUSTED, Caution
from eqpot.uncertainty.uncertain import compressed, stacked

_NEGLIGIBLE = 1e-4  # a smaller relative difference is a matter of how the mass was rounded


def _changed(potential: Inversion, change: Callable[[Potential], Potential]) -> Inversion:
    """With a change that holds at any radii."""
    estimator = potential.estimator
    assert estimator
    return Inversion.of(change(potential), estimator=lambda r: change(estimator(r)), barely_smoothed=None)


def _widened(best: Inversion, source: ErrorSource, others: Sequence[tuple[float, Inversion]]) -> Inversion:
    """With a further row of errors for each of the others: its difference from `best`, times its factor."""

    def widened(own: Potential) -> Potential:
        at_own_rows = np.array_equal(own.r, best.r)  # a lattice's sites stay its sites if its spacing moves
        rows = [
            size * ((other if at_own_rows else other.evaluated_at(own.r)).V - own.V) for size, other in others
        ]
        return own.with_errors({source: np.array(rows)})

    return _changed(best, widened) if others else best


def _untrusted(run: Run, reason: str) -> Run:
    text = f"{reason} V depends on the mass, so no radius is trusted. State the mass, or change the form."

    def untrusted(own: Potential) -> Potential:
        return replace(own.trusted_only(False), alone=tuple(one.trusted_only(False) for one in own.alone))

    return run._replace(potential=_changed(run.potential, untrusted).warned(Caution(NOTHING_TRUSTED, text)))


def with_fitted_masses(first: Run, runs: Runs, fit: FittedForm) -> tuple[Run, Runs]:
    """V depends on the masses, and the first runs had only a guess at those that the fit gives."""
    assert first.case.fit
    guessed = first.case.fit.guessed
    if unfixed := [name for name in guessed if name not in fit.found]:
        cause = f"the data do not fix {', '.join(unfixed)}" if fit.converged else "the fit gives no values"
        return _untrusted(
            first, f"V was found with the start value of {', '.join(guessed)}, as {cause}."
        ), runs
    index = [fit.names.index(name) for name in guessed]

    def rerun(run: Run | None, change: Array) -> Run:
        run = run or first
        masses = dict(zip(guessed, (fit.values[index] + change).tolist(), strict=True))
        return Run.of(run.case.with_parameters(masses), run.built, first.potential.r)._replace(
            fitted_masses=masses
        )

    def moved(move: Move) -> Run:
        """The fitted masses follow each uncertain number."""
        return rerun(runs[move], move[1] * fit.errors[move[0]][0, index])

    shifts = compressed(
        stacked({own: rows for own, rows in fit.errors.items() if not own.is_number})[:, index]
    )
    shifts *= np.sign(shifts[:, :1])  # upwards, where a mass stays positive
    best = rerun(first, np.zeros(len(index)))
    again = {move: own for move, own in moved_runs(best, moved)[0].items() if runs[move]}
    others = [(1.0, rerun(first, shift).potential) for shift in shifts]
    best = best._replace(potential=_widened(best.potential, MASS, others))
    text = f"V was found with the fitted {', '.join(guessed)}"
    if fit.rejected:
        best = _untrusted(best, f"{text}, which comes from a form that the data reject.")
    else:
        warning = Caution("fitted_mass", f"{text}, and so rests on the fitted form.")
        best = best._replace(potential=best.potential.warned(warning))
    return best, {move: again.get(move) for move in runs}


def _disagreeing_masses(central: Run, runs: Runs, fit: FittedForm) -> list[Caution]:
    """The moved runs show the error of a stated mass."""
    stated = [run.case.fit.stated for run in (central, *runs.values()) if run and run.case.fit]
    warnings = []
    for name, (value, error) in fit.found.items():
        if name not in stated[0]:
            continue
        allowed = DISAGREE * np.hypot(error, np.ptp([own[name] for own in stated]) / 2)
        if abs(value - stated[0][name]) > max(allowed, _NEGLIGIBLE * abs(value)):
            text = (
                f"The fit gives {name} = {value:.6g} +- {error:.2g}, but the case states "
                f"{stated[0][name]:.6g}. Either that or the form is wrong. V is for the stated value, and "
                "its band is widened to reach the fitted one."
            )
            warnings.append(Caution("masses_disagree", text))
    return warnings


def with_contradictions(central: Run, runs: Runs, fit: FittedForm) -> Run:
    """V is for the numbers as stated.

    Where a form that suits the data wants others, its band reaches those.
    """
    potential, others, warnings = central.potential, [], list[Caution]()
    for tension in fit.tensions:
        fits_without_it = not replace(fit, chi2=fit.chi2 - tension.pull**2).rejected
        if tension.source.is_number and fits_without_it:
            step = replace(fit, values=fit.values + tension.shift).steps[tension.source]
            if run := runs[tension.source, 1] or runs[tension.source, -1]:
                others.append((step, run.potential))
    if not fit.rejected and (warnings := _disagreeing_masses(central, runs, fit)):
        kinematics = fit.form.at(fit.values, 0)[0]
        others.append((1.0, invert_states(central.givens, kinematics, potential.r)))
    return central._replace(potential=_widened(potential, MISFIT, others).warned(*warnings))
