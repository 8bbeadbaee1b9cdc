"""The fit of a form to the tables themselves, and not to the potential that was found from them.

A form that is claimed at every radius is solved forward (`whole`). One that is claimed in a window is tested
by the weak wave equation (`window`).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.fitting.driver import fitted_form
from eqpot.fitting.form import FittedForm, Form
from eqpot.fitting.minimiser import Minimum
from eqpot.fitting.parameters import Parameters
from eqpot.fitting.tables.parts import TableProblem
from eqpot.fitting.tables.starts import guesses
from eqpot.fitting.tables.whole import WholeProblem
from eqpot.fitting.tables.window import WindowProblem
from eqpot.inversion.tables.checks.residuals import SCATTER_KINDS, misfit_of, out_of_line
from eqpot.inversion.tables.data import Data
from eqpot.inversion.tables.forward_fit.model import ForwardModel
from eqpot.inversion.tables.radial import RadialData
from eqpot.potential.potential import Potential
from eqpot.uncertainty.error_source import DATA, METHOD
from eqpot.uncertainty.trust import Finding
from eqpot.uncertainty.uncertain import Uncertain

_MESH_SHOWS = 1.4  # an error grows by this factor once the mesh adds as much as the noise
_SWING = 0.1  # of chi^2's excess; if it changes by this between meshes, they may be its cause
_MESH_ERROR = Finding(
    "fit_mesh_error",
    "The form has a step or another sharp feature, which the fit resolves only roughly. The errors of the "
    "parameters include that, but chi2 does not, and may reject a form that is right. To test the form, give "
    "a window that leaves the feature out.",
)
_HELD_TO_DIGITS = Finding(
    "held_to_digits",
    "With no errors given, the form was held to the table's last printed digits. A rounded energy or "
    "mass, or the error of the program that wrote the table, can then reject a form that is right.",
)


def _best_of_any_level(problem: WholeProblem, starts: Sequence[Array]) -> Minimum:
    """Fit the levels whose nodes the data show.

    If that fails, try those that match best, as a deep well may hide a node.
    """
    best, shown = problem.best_of(starts), problem.levels
    if problem.is_good(best):
        return best
    problem.match_levels(starts[0])
    if problem.levels != shown and (other := problem.best_of(starts)).chi2 < best.chi2:
        return other
    problem.levels = shown
    return best


def _with_hidden_misfit(fit: FittedForm, tables: Sequence[Data], free: Potential) -> FittedForm:
    """Add to chi^2 the rows that no smooth state follows.

    Correlated rows were fitted in smooth sums, which hide them.
    """
    first, last = fit.form.window or (0.0, np.inf)
    for table, state, alone in zip(tables, fit.states, free.each, strict=True):
        if table.noise.is_correlated and alone.has_finding(*SCATTER_KINDS):
            residuals = table.values - table.predicted(state.function)
            rows = out_of_line(table, residuals) & (table.x >= first) & (table.x <= last)
            misfit = misfit_of(table, residuals, rows)
            fit = replace(fit, chi2=fit.chi2 + misfit.chi2, dof=fit.dof + misfit.count)
    return fit


def _with_mesh_error(fit: FittedForm, best: Minimum) -> FittedForm:
    """Count each shift of the values from a rougher mesh as one more independent error."""
    shifts = np.reshape([other.x for other in best.rougher], (-1, len(fit.values))) - fit.values
    widened = fit.with_modes({METHOD: shifts})
    shows = any(error > _MESH_SHOWS * fit.found[name][1] for name, (_, error) in widened.found.items())
    swings = any(abs(other.chi2 - best.chi2) > _SWING * (best.chi2 - fit.dof) for other in best.rougher)
    return replace(widened, remarks=(_MESH_ERROR,)) if shows or (swings and fit.rejected) else widened


def _as_noisy_as_found(table: Data, free: Potential) -> Data:
    """Widen a table's errors by the factor that its inversion found, so that the form's errors grow too."""
    widening = free.misfit.widening if free.misfit else 1.0
    return table if widening == 1 else replace(table, noise=table.noise.scaled(widening), widening=widening)


def _problem(tables: Sequence[Data], form: Form, free: Potential) -> TableProblem:
    """Return the problem that suits the form's window."""
    model = ForwardModel(tables, form.build(form.start, {}, tables[0].l)[0])
    length = model.outlines[0].state.extent.centre
    parameters = Parameters(form, free.mean_kinetic, length, {table.l for table in tables})
    states = [alone.states[0] for alone in free.each]
    if form.window in (None, (0, np.inf)):
        # The sketch of a momentum table that is cut off rings, and the free fit may hide nodes in a core.
        nodes = [
            min(table.outline.nodes, own.extent.nodes) for table, own in zip(tables, states, strict=True)
        ]
        return WholeProblem(model, parameters, nodes)
    radial = [table for table in tables if isinstance(table, RadialData)]
    if len(radial) < len(tables):
        raise InputError("Each row in momentum space depends on V at every radius. Remove this.", "window")
    return WindowProblem(radial, states, parameters, model.signal_to_noise)


def _starts(tables: Sequence[Data], parameters: Parameters, free: Potential) -> list[Array]:
    """Return the vectors x to start from. Guesses are made with each uncertain number at its stated value."""
    if (near := parameters.form.near) is not None:
        return [near, parameters.start]
    stated = Parameters(
        replace(parameters.form, numbers=()), parameters.energy, parameters.length, parameters.ls
    )
    found = guesses(tables, [alone.states[0] for alone in free.each], stated)
    return [*map(parameters.completed, found), parameters.start]


def fit_to_tables(tables: Sequence[Data], form: Form, free: Potential) -> FittedForm:
    """Fit one form to one or more tables. `free` is their potential as it was found with no form."""
    tables = [_as_noisy_as_found(*pair) for pair in zip(tables, free.each, strict=True)]
    problem = _problem(tables, form, free)
    if (count := sum(problem.counts) + len(form.priors)) <= len(form.start):
        mend = "Fix some, or widen the window." if form.window else "Fix some."
        raise InputError(
            f"{len(form.start)} parameters are too many for {count} independent data. {mend}", "start"
        )
    with np.errstate(all="ignore"):
        starts = _starts(tables, problem.parameters, free)
        best = (
            _best_of_any_level(problem, starts)
            if isinstance(problem, WholeProblem)
            else problem.best_of(starts)
        )
        if best.converged:
            problem, best = problem.refined(best)
        if not (fit := fitted_form(problem, best)).converged:
            return fit
        fit = replace(fit, states=tuple(part.state for part in problem.parts(best.x)))
    inferred = [table.noise_inferred and not table.accuracy for table in tables]
    if all(inferred):  # the residuals then tell the noise better than the digits do
        factor = np.sqrt(max(1.0, fit.cost / fit.dof))
        modes = fit.estimate.modes
        fit = replace(fit, estimate=Uncertain(fit.values, {**modes, DATA: factor * modes[DATA]}))
    fit = _with_mesh_error(_with_hidden_misfit(fit, tables, free), best)
    if fit.rejected and any(inferred) and not fit.degenerate:
        return replace(fit, remarks=(*fit.remarks, _HELD_TO_DIGITS))
    return fit
