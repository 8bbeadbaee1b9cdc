"""What a fit means for V: it may give a mass that the case lacks, or contradict a number that it states."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.fitting.form import FittedForm
from eqpot.fitting.tension import DISAGREE
from eqpot.inversion.invert import invert_states
from eqpot.potential.potential import Potential
from eqpot.stages.runs import Run, Runs, moved_runs
from eqpot.uncertainty.error_source import MASS, MISFIT, ErrorSource
from eqpot.uncertainty.numbers import Move
from eqpot.uncertainty.trust import Finding, is_narrow, nothing_trusted
from eqpot.uncertainty.uncertain import compressed, stacked

_NEGLIGIBLE = 1e-4  # a smaller relative difference is a matter of how the mass was rounded


def _widened(best: Potential, source: ErrorSource, others: Sequence[tuple[float, Potential]]) -> Potential:
    """Add an error mode for each of the other potentials: its difference from `best`, times its factor."""

    def widened(rows: Potential) -> Potential:
        at_own_rows = np.array_equal(rows.r, best.r)  # a lattice's sites stay its sites if its spacing moves
        modes = [
            factor * ((other if at_own_rows else other.evaluated_at(rows.r)).V - rows.V)
            for factor, other in others
        ]
        rows = rows.with_modes({source: np.array(modes)})
        return replace(rows, determined=rows.determined & is_narrow(rows.shape_error, rows.scale()))

    return replace(best.transformed(widened), barely_smoothed=None) if others else best


def _untrusted(run: Run, reason: str) -> Run:
    """End the trust in V, and in that of each state alone, because its mass is in doubt."""
    finding = nothing_trusted(
        f"{reason} V depends on the mass, so no radius is trusted. State the mass, or change the form."
    )
    potential = run.potential.transformed(
        lambda rows: replace(rows, alone=tuple(one.warned(finding) for one in rows.alone))
    )
    return run._replace(potential=replace(potential, barely_smoothed=None).warned(finding))


def with_fitted_masses(first: Run, runs: Runs, fit: FittedForm) -> tuple[Run, Runs]:
    """Invert again with the masses that only the fit gives, for which the first runs had a guess.

    Their errors join V's.
    """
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
        return rerun(runs[move], move[1] * fit.estimate.modes[move[0]][0, index])

    of_fit = {source: modes for source, modes in fit.estimate.modes.items() if not source.is_number}
    shifts = compressed(stacked(of_fit)[:, index])
    shifts *= np.sign(shifts[:, :1])  # upwards, where a mass stays positive
    best = rerun(first, np.zeros(len(index)))
    again = {move: run for move, run in moved_runs(best, moved)[0].items() if runs[move]}
    others = [(1.0, rerun(first, shift).potential) for shift in shifts]
    best = best._replace(potential=_widened(best.potential, MASS, others))
    text = f"V was found with the fitted {', '.join(guessed)}"
    if fit.rejected:
        best = _untrusted(best, f"{text}, which comes from a form that the data reject.")
    else:
        warning = Finding("fitted_mass", f"{text}, and so rests on the fitted form.")
        best = best._replace(potential=best.potential.warned(warning))
    return best, {move: again.get(move) for move in runs}


def _disagreeing_masses(central: Run, runs: Runs, fit: FittedForm) -> list[Finding]:
    """Return a finding for each stated mass that the fit contradicts.

    The moved runs show a stated mass's error.
    """
    stated = [run.case.fit.stated for run in (central, *runs.values()) if run and run.case.fit]
    warnings = []
    for name, (value, error) in fit.found.items():
        if name not in stated[0]:
            continue
        allowed = DISAGREE * np.hypot(error, np.ptp([masses[name] for masses in stated]) / 2)
        if abs(value - stated[0][name]) > max(allowed, _NEGLIGIBLE * abs(value)):
            text = (
                f"The fit gives {name} = {value:.6g} +- {error:.2g}, but the case states "
                f"{stated[0][name]:.6g}. Either that or the form is wrong. V is for the stated value, and "
                "its band is widened to reach the fitted one."
            )
            warnings.append(Finding("masses_disagree", text))
    return warnings


def with_contradictions(central: Run, runs: Runs, fit: FittedForm) -> Run:
    """Widen V's band to reach the numbers that a well-fitting form wants.

    V itself stays for the numbers as stated.
    """
    potential, others, warnings = central.potential, [], list[Finding]()
    for tension in fit.tensions:
        fits_without_it = not replace(fit, chi2=fit.chi2 - tension.pull**2).rejected
        if tension.source.is_number and fits_without_it:
            step = fit.form.steps_in(fit.values + tension.shift)[tension.source]
            if run := runs[tension.source, 1] or runs[tension.source, -1]:
                others.append((step, run.potential))
    if not fit.rejected and (warnings := _disagreeing_masses(central, runs, fit)):
        kinematics = fit.form.at(fit.values, 0)[0]
        others.append((1.0, invert_states(central.inputs, kinematics, potential.r)))
    return central._replace(potential=_widened(potential, MISFIT, others).warned(*warnings))
