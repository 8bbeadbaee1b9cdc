"""Fit a formula for V to the tables themselves, and not to the curve that was found from them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.errors import InputError
from eqpot.inversion.fit import FittedForm, Form
from eqpot.inversion.potential import Potential
from eqpot.inversion.tables import scatter
from eqpot.inversion.tables.fits.problem import Minimum, Parameters, Part, Problem
from eqpot.inversion.tables.fits.starts import guesses
from eqpot.inversion.tables.fits.whole import WholeProblem
from eqpot.inversion.tables.fits.window import WindowProblem
from eqpot.inversion.tables.forward import ForwardModel
from eqpot.inversion.tables.measurement import Measurement
from eqpot.inversion.tables.sketch import Sketch
from eqpot.progress import progress

_DEGENERATE_BELOW = 3e-7  # singular value, of the Jacobian with unit columns
_INVOLVED = 1e-5  # a parameter's share in a degenerate combination, beyond round-off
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


def _best(problem: Problem, starts: Sequence[Array]) -> Minimum:
    """From each start in turn, until chi^2 is within four standard deviations of a true form's."""
    count, best = sum(problem.counts), Minimum(starts[0], np.inf, False)
    for start in progress(starts, "fitting the formula"):
        best = min(best, problem.minimum_from(start), key=lambda minimum: minimum.chi2)
        if best.converged and best.chi2 < count + 4 * np.sqrt(2 * count):
            break
    return best


def _covariance(jacobian: Array) -> tuple[Array, Array, int]:
    """The covariance (J^T J)^-1, the degenerate parameters, and how many combinations are fixed."""
    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms == 0] = 1.0
    _, singular, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
    fixed = singular > _DEGENERATE_BELOW
    root = directions[fixed].T / singular[fixed] / norms[:, None]
    return root @ root.T, np.linalg.norm(directions[~fixed], axis=0) > _INVOLVED, int(fixed.sum())


def _statistic(parts: Sequence[Part], fitted: int) -> tuple[float, int]:
    """chi^2 and its degrees of freedom. The tables share the fitted numbers equally."""
    chi2 = sum(
        part.estimate.calibrated(float(part.residuals @ part.residuals), part.count - fitted / len(parts))
        for part in parts
    )
    return chi2, sum(part.count for part in parts) - fitted


def _with_hidden_misfit(
    fit: FittedForm, tables: Sequence[Measurement], form: Form, free: Potential
) -> FittedForm:
    """Correlated rows were fitted in smooth combinations. Those that no smooth state follows count too."""
    first, last = form.window or (0.0, np.inf)
    for table, state, alone in zip(tables, fit.states, free.each, strict=True):
        if table.covariance is not None and any(warning.kind in scatter.KINDS for warning in alone.warnings):
            rows = scatter.out_of_line(table, state) & (table.r >= first) & (table.r <= last)
            misfit = scatter.misfit_of(table, state, rows)
            fit = replace(fit, chi2=fit.chi2 + misfit.chi2, dof=fit.dof + misfit.count)
    return fit


def _with_mesh_error(fit: FittedForm, best: Minimum) -> FittedForm:
    """Each shift of the values from a rougher mesh counts as one more independent error."""
    shifts = np.reshape([other.x for other in best.rougher], (-1, len(fit.names))) - fit.values
    widened = replace(fit, covariance=fit.covariance + shifts.T @ shifts)
    shows = any(error > _MESH_SHOWS * fit.found[name][1] for name, (_, error) in widened.found.items())
    swings = any(abs(other.chi2 - best.chi2) > _SWING * (best.chi2 - fit.dof) for other in best.rougher)
    return replace(widened, remarks=(_MESH_ERROR,)) if shows or (swings and fit.rejected) else widened


def fit_formula(tables: Sequence[Measurement], form: Form, reconstruction: Potential) -> FittedForm:
    kinematics = form.build(form.start, tables[0].l)[0]
    model = ForwardModel(tables, [Sketch.of(table) for table in tables], kinematics)
    length = model.sketches[0].state.extent.centre
    parameters = Parameters(form, reconstruction.mean_kinetic, length, {table.l for table in tables})
    states = [alone.states[0] for alone in reconstruction.each]
    problem: Problem
    if form.window in (None, (0, np.inf)):
        problem = WholeProblem(model, parameters)
    else:
        problem = WindowProblem(tables, states, parameters, model.signal_to_noise)
    names, count = parameters.names, sum(problem.counts)
    if count <= len(names):
        mend = "Fix some, or widen the window." if form.window else "Fix some."
        raise InputError(
            f"{len(names)} parameters are too many for {count} independent data. {mend}", "start"
        )

    with np.errstate(all="ignore"):
        starts = guesses(tables, states, parameters)
        if isinstance(problem, WholeProblem):
            problem.match_levels(starts[0])
        best = _best(problem, [*starts, parameters.start])
        if best.converged:
            problem, best = problem.refined(best)
        if not best.converged:
            unknown = np.full((len(names),) * 2, np.nan)
            return FittedForm(names, best.x, unknown, [], np.nan, count - len(names), False)
        covariance, lost, fitted = _covariance(problem.jacobian(best.x))
        parts = problem.parts(best.x)
    degenerate = [name for name, is_lost in zip(names, lost, strict=True) if is_lost]
    chi2, dof = _statistic(parts, fitted)
    inferred = [table.noise_inferred and not table.accuracy for table in tables]
    if all(inferred):
        covariance *= max(1.0, chi2 / dof)  # the residuals then say more about the noise than the digits do
    fit = FittedForm(
        names, best.x, covariance, degenerate, chi2, dof, True, tuple(part.state for part in parts)
    )
    fit = _with_hidden_misfit(fit, tables, form, reconstruction)
    fit = _with_mesh_error(fit, best)
    if fit.rejected and any(inferred) and not degenerate:
        return replace(fit, remarks=(*fit.remarks, _HELD_TO_DIGITS))
    return fit
