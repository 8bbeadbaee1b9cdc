"""Fit a formula for V to the tables themselves, and not to the curve that was found from them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.errors import InputError
from eqpot.inversion.data import Data
from eqpot.inversion.fit import FittedForm, Form
from eqpot.inversion.minimiser import Minimum, fixed_combinations
from eqpot.inversion.potential import Potential
from eqpot.inversion.tables import scatter
from eqpot.inversion.tables.fits.problem import Parameters, Part, Problem
from eqpot.inversion.tables.fits.starts import guesses
from eqpot.inversion.tables.fits.whole import WholeProblem
from eqpot.inversion.tables.fits.window import WindowProblem
from eqpot.inversion.tables.forward import ForwardModel
from eqpot.inversion.tables.radial import RadialData
from eqpot.inversion.uncertainty import DATA, METHOD, PRIORS, followed, side_by_side, told_apart
from eqpot.progress import progress

_MESH_SHOWS = 1.4  # an error grows by this factor once the mesh adds as much as the noise
_SWING = 0.1  # of chi^2's excess: if it changes by this between meshes, they may be its cause
_MESH_ERROR = Caution(
    "fit_mesh_error",
    "The form has a step or another sharp feature, which the fit resolves only roughly. The errors of the "
    "parameters include that, but chi2 does not, and may reject a form that is right. To test the form, give "
    "a window that leaves the feature out.",
)
_HELD_TO_DIGITS = Caution(
    "held_to_digits",
    "With no errors given, the form was held to the table's last printed digits. A rounded energy or "
    "mass, or the error of the program that wrote the table, can then reject a form that is right.",
)


def _is_good(problem: Problem, minimum: Minimum) -> bool:
    """Whether chi^2 is within four standard deviations of a true form's."""
    count = sum(problem.counts)
    return bool(minimum.converged and minimum.chi2 < count + 4 * np.sqrt(2 * count))


def _best(problem: Problem, starts: Sequence[Array]) -> Minimum:
    """From each start in turn, until one is good."""
    best = Minimum(starts[0], np.inf, False)
    for start in progress(starts, "fitting the formula"):
        best = min(best, problem.minimum_from(start), key=lambda minimum: minimum.chi2)
        if _is_good(problem, best):
            break
    return best


def _best_of_any_level(problem: WholeProblem, starts: Sequence[Array]) -> Minimum:
    """A deeper well may hide a further node from the data. So the nodes that they show come first."""
    best, shown = _best(problem, starts), problem.levels
    if _is_good(problem, best):
        return best
    problem.match_levels(starts[0])
    if problem.levels != shown and (other := _best(problem, starts)).chi2 < best.chi2:
        return other
    problem.levels = shown
    return best


def _statistic(tables: Sequence[Data], parts: Sequence[Part], fitted: int) -> tuple[float, int]:
    """chi^2 and its degrees of freedom. The tables share the fitted numbers equally."""
    chi2 = sum(
        table.noise.calibrated(
            part.inflation * float(part.residuals @ part.residuals), part.count - fitted / len(parts)
        )
        for table, part in zip(tables, parts, strict=True)
    )
    return float(chi2), sum(part.count for part in parts) - fitted


def _by_source(changes: Array, jacobian: Array, parts: Sequence[Part], priors: int) -> dict[str, Array]:
    """A change d of the residuals moves the parameters by -(J^T J)^-1 J^T d."""
    sources = side_by_side(
        [*(part.sources for part in parts), {PRIORS: np.eye(priors)} if priors else {}],
        [*(len(part.residuals) for part in parts), priors],
    )
    return told_apart(changes, [followed(own, -jacobian @ changes.T @ changes) for own in sources])


def _with_hidden_misfit(fit: FittedForm, tables: Sequence[Data], form: Form, free: Potential) -> FittedForm:
    """Correlated rows were fitted in smooth combinations. Those that no smooth state follows count too."""
    first, last = form.window or (0.0, np.inf)
    for table, state, alone in zip(tables, fit.states, free.each, strict=True):
        if table.noise.is_correlated and any(warning.kind in scatter.KINDS for warning in alone.warnings):
            residuals = table.values - table.predicted(state.function)
            rows = scatter.out_of_line(table, residuals) & (table.x >= first) & (table.x <= last)
            misfit = scatter.misfit_of(table, residuals, rows)
            fit = replace(fit, chi2=fit.chi2 + misfit.chi2, dof=fit.dof + misfit.count)
    return fit


def _with_mesh_error(fit: FittedForm, best: Minimum) -> FittedForm:
    """Each shift of the values from a rougher mesh counts as one more independent error."""
    shifts = np.reshape([other.x for other in best.rougher], (-1, len(fit.names))) - fit.values
    widened = replace(fit, errors={**fit.errors, METHOD: shifts})
    shows = any(error > _MESH_SHOWS * fit.found[name][1] for name, (_, error) in widened.found.items())
    swings = any(abs(other.chi2 - best.chi2) > _SWING * (best.chi2 - fit.dof) for other in best.rougher)
    return replace(widened, remarks=(_MESH_ERROR,)) if shows or (swings and fit.rejected) else widened


def fit_formula(tables: Sequence[Data], form: Form, reconstruction: Potential) -> FittedForm:
    kinematics = form.build(form.start, tables[0].l)[0]
    model = ForwardModel(tables, kinematics)
    length = model.sketches[0].state.extent.centre
    parameters = Parameters(form, reconstruction.mean_kinetic, length, {table.l for table in tables})
    states = [alone.states[0] for alone in reconstruction.each]
    problem: Problem
    if form.window in (None, (0, np.inf)):
        # The sketch of a momentum table that is cut off rings, and the free fit may hide nodes in a core.
        nodes = [min(table.sketch.nodes, own.extent.nodes) for table, own in zip(tables, states, strict=True)]
        problem = WholeProblem(model, parameters, nodes)
    else:
        radial = [table for table in tables if isinstance(table, RadialData)]
        if len(radial) < len(tables):
            raise InputError(
                "Each row in momentum space depends on V at every radius. Remove this.", "window"
            )
        problem = WindowProblem(radial, states, parameters, model.signal_to_noise)
    names, count = parameters.names, sum(problem.counts) + len(form.priors)
    if count <= len(names):
        mend = "Fix some, or widen the window." if form.window else "Fix some."
        raise InputError(
            f"{len(names)} parameters are too many for {count} independent data. {mend}", "start"
        )

    with np.errstate(all="ignore"):
        starts = guesses(tables, states, parameters) if form.near is None else [form.near]
        starts.append(parameters.start)
        best = (
            _best_of_any_level(problem, starts)
            if isinstance(problem, WholeProblem)
            else _best(problem, starts)
        )
        if best.converged:
            problem, best = problem.refined(best)
        if not best.converged:
            return FittedForm(names, best.x, {}, [], np.nan, count - len(names), False)
        jacobian = problem.jacobian(best.x)
        changes, lost = fixed_combinations(jacobian)
        parts = problem.parts(best.x)
    degenerate = [name for name, is_lost in zip(names, lost, strict=True) if is_lost]
    chi2, dof = _statistic(tables, parts, len(changes))
    chi2, dof = chi2 + float(np.sum(form.prior_pulls(best.x) ** 2)), dof + len(form.priors)
    errors = _by_source(changes, jacobian, parts, len(form.priors))
    inferred = [table.noise_inferred and not table.accuracy for table in tables]
    if all(inferred):  # the residuals then tell the noise better than the digits do
        errors[DATA] = errors[DATA] * np.sqrt(max(1.0, chi2 / dof))
    fit = FittedForm(names, best.x, errors, degenerate, chi2, dof, True, tuple(part.state for part in parts))
    fit = _with_hidden_misfit(fit, tables, form, reconstruction)
    fit = _with_mesh_error(fit, best)
    if fit.rejected and any(inferred) and not degenerate:
        return replace(fit, remarks=(*fit.remarks, _HELD_TO_DIGITS))
    return fit
