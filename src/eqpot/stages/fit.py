"""A case's `fit`: which kind of fit suits its states, and how each uncertain number joins it."""

from dataclasses import replace

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.errors import InputError
from eqpot.fitting.curve import fit_to_curve
from eqpot.fitting.form import FittedForm, Form
from eqpot.fitting.lattice import fit_to_lattices
from eqpot.fitting.profile import profiled
from eqpot.fitting.tables.fit import fit_to_tables
from eqpot.fitting.tension import with_tensions
from eqpot.inversion.lattice.state import LatticeState
from eqpot.inversion.tables.radial import within
from eqpot.potential.potential import Potential
from eqpot.stages.runs import Run, Runs, with_variants
from eqpot.uncertainty.numbers import SIDES, numbers_of
from eqpot.uncertainty.trust import MISREAD, Finding
from eqpot.uncertainty.uncertain import Uncertain

_WITHHELD = Finding(
    "fit_withheld", "The form was not fitted, as the state itself is in doubt. See the other warnings."
)


def _fit_to_data(run: Run, form: Form) -> FittedForm:
    if lattices := [given.lattice for given in run.inputs if isinstance(given, LatticeState)]:
        return fit_to_lattices(lattices, form)
    return fit_to_tables([given.table for given in run.inputs if given.table], form, run.potential)


def _has_the_same_data(central: Run, moved: Run) -> bool:
    pairs = zip(central.inputs, moved.inputs, strict=True)
    return all(np.array_equal(ours.as_read, theirs.as_read) for ours, theirs in pairs)


def _window_on_same_rows(form: Form, central: Run, moved: Run) -> tuple[float, float] | None:
    """Scale the window with a unit of length that has moved.

    Rows that crossed its ends would make chi^2 jump.
    """
    ours, theirs = central.inputs[0].radii, moved.inputs[0].radii
    if form.window is None or ours is None or theirs is None:
        return form.window
    return form.window[0] * theirs[-1] / ours[-1], form.window[1] * theirs[-1] / ours[-1]


def _with_nuisance_parameters(central: Run, runs: Runs, form: Form) -> FittedForm:
    """Fit a form to data.

    A number that changes the data themselves is profiled, and any other is fitted with its prior.
    """
    in_data = [
        source
        for source in central.case.numbers
        if not all(_has_the_same_data(central, variant) for side in SIDES if (variant := runs[source, side]))
    ]
    form = replace(form, numbers=tuple(source for source in central.case.numbers if source not in in_data))
    fit = _fit_to_data(central, form)

    def refit(steps: Array) -> FittedForm | None:
        moves = {source: step for source, step in zip(in_data, steps.tolist(), strict=True) if step}
        made = [variant for move, variant in runs.items() if moves == dict([move])]
        try:
            if (run := made[0] if made else Run.of(central.case.moved(moves))) is None:
                return None
            assert run.case.fit
            window = _window_on_same_rows(form, central, run)
            return _fit_to_data(
                run, replace(form, build=run.case.fit.form.build, window=window, near=fit.values)
            )
        except InputError:
            return None

    return profiled(fit, refit, in_data) if in_data else fit


def fit_case(central: Run, runs: Runs, form: Form) -> FittedForm:
    """Fit a case's form to its data if it has any, and else to its V."""
    # Ripples discredit V. A form that is fitted to the data has its variant test, by chi^2.
    kinds = MISREAD - {"basis_ripples"} if central.case.fits_data else MISREAD
    if any(one.is_misread and one.has_finding(*kinds) for one in central.potential.each):
        return FittedForm(form, Uncertain(np.array(list(form.start.values()))), failure=_WITHHELD)
    if central.case.fits_data:
        return with_tensions(_with_nuisance_parameters(central, runs, form))
    potential = with_variants(central, runs)
    has_data = any(source.holds_data or not source.is_level for source in central.case.sources)
    return with_tensions(fit_to_curve(potential, replace(form, numbers=tuple(numbers_of(runs))), has_data))


def fitted_curve(fit: FittedForm | None, potential: Potential) -> Radial | None:
    """Return the fitted formula, which is NaN outside its window, or None if the fit leaves it open."""
    if not fit or len(fit.found) < len(fit.names) or potential.energy is None:
        return None
    formula = fit.form.at(fit.values, potential.states[0].l)[1]
    first, last = fit.form.window or (0.0, np.inf)
    return lambda r: np.where(within(r, first, last), sample(formula, r), np.nan)
