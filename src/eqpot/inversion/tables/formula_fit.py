"""Fit a formula for V to the tables themselves, by solving it forward."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from eqpot.arrays import Array, Radial, sample
from eqpot.cautions import Caution
from eqpot.errors import InputError
from eqpot.inversion.fit import FittedForm, Form
from eqpot.inversion.potential import Potential
from eqpot.inversion.tables.forward import ForwardModel, Trial
from eqpot.inversion.tables.measurement import Measurement
from eqpot.inversion.tables.sketch import Sketch
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State
from eqpot.progress import progress

_DEGENERATE_BELOW = 3e-7  # singular value, of the Jacobian with unit columns


class _Problem:
    """The whitened residuals as a function of the parameters, with the amplitudes projected out."""

    def __init__(self, model: ForwardModel, form: Form) -> None:
        start = form.start
        self.model, self.form, self.names = model, form, list(start)
        self.sizes = np.array([abs(value) or 0.1 * model.energy_unit for value in start.values()])
        self.whitened = model.whitened([table.energy for table in model.tables])
        self.fits_kinematics = any(
            self._kinematics_move(np.array(list(start.values())), k) for k in range(len(start))
        )

    def _kinematics_move(self, x: Array, k: int) -> bool:
        r, probes = self.model.mesh.radii, []
        for kinematics, _ in self.at(x), self.at(x + 1e-3 * self.sizes * np.eye(len(x))[k]):
            probes.append(
                np.append(sample(kinematics.motion, r**-2.0) + kinematics.running_rest(r), kinematics.rest)
            )
        return not np.array_equal(probes[0], probes[1], equal_nan=True)

    def at(self, x: Array, l: int | None = None) -> tuple[Kinematics, Radial]:
        values = dict(zip(self.names, map(float, x), strict=True))
        return self.form.build(values, self.model.tables[0].l if l is None else l)

    def _terms(self, x: Array, l: int) -> tuple[Array, Array]:
        """The kinetic matrix, and the diagonal that V and a change of the rest energy add."""
        model = self.model
        kinematics, potential = self.at(x, l)
        kinetic = kinematics.matrix(model.mesh, l) if self.fits_kinematics else model.kinetic[l]
        diagonal = Hamiltonian(kinematics, potential).local(model.mesh.radii) + (
            kinematics.rest - model.kinematics.rest
        )
        # Far past the data a form may sink without limit; a level there is not the one that was measured.
        outside = model.mesh.radii > 2 * model.last
        edge = diagonal[~outside][-1]
        return kinetic, np.where(outside, np.maximum(diagonal, edge - 0.1 * model.energy_unit), diagonal)

    def _trials(self, x: Array) -> list[Trial]:
        terms = {l: self._terms(x, l) for l in self.model.kinetic}
        matrices = {l: kinetic + np.diag(diagonal) for l, (kinetic, diagonal) in terms.items()}
        return self.model.solve(self.whitened, matrices, [sketch.nodes for sketch in self.model.sketches])

    def _parts(self, trials: list[Trial]) -> list[tuple[Array, float]]:
        parts = []
        for trial, table in zip(trials, self.model.tables, strict=True):
            offset = trial.energy + self.model.kinematics.rest - (table.energy or 0.0)
            target = trial.whitened.data - trial.whitened.energy_column * offset
            amplitude = trial.shape @ target / (trial.shape @ trial.shape + 1e-300)
            parts.append((target - amplitude * trial.shape, amplitude))
        return parts

    def residuals(self, x: Array) -> Array:
        try:
            return np.concatenate([residual for residual, _ in self._parts(self._trials(x))])
        except (InputError, np.linalg.LinAlgError):  # such as a negative mass: the optimiser steps back
            return np.full(sum(len(data.data) for data in self.whitened), 1e100)

    def jacobian(self, x: Array) -> Array:
        trials = self._trials(x)
        steps = 1e-5 * np.maximum(np.abs(x), 1e-2 * self.sizes)
        pairs = {
            l: [(self._terms(x + step, l), self._terms(x - step, l)) for step in np.diag(steps)]
            for l in self.model.kinetic
        }
        blocks = []
        for trial, table, (_, amplitude) in zip(trials, self.model.tables, self._parts(trials), strict=True):
            c, l = trial.coefficients, table.l
            pushed = np.column_stack([(up[0] - down[0]) @ c + (up[1] - down[1]) * c for up, down in pairs[l]])
            blocks.append(trial.response(pushed / (2 * steps), amplitude))
        shapes = block_diag(*(trial.shape[:, None] / np.linalg.norm(trial.shape) for trial in trials))
        full = np.vstack(blocks)
        projected = shapes @ (shapes.T @ full) - full
        # A parameter that moves nothing but round-off, such as a constant when E is unknown.
        idle = np.linalg.norm(projected, axis=0) * self.sizes < 1e-8 * self.model.signal_to_noise
        return projected * ~idle

    def minimise(self, x: Array) -> tuple[Array, float, bool]:
        try:
            result = least_squares(
                self.residuals,
                x,
                self.jacobian,
                x_scale=self.sizes,
                ftol=1e-9,
                xtol=1e-13,
                gtol=None,
                max_nfev=200,
            )
        except (InputError, ValueError, np.linalg.LinAlgError):
            return x, np.inf, False
        return result.x, 2 * result.cost, result.status > 0 and result.cost < 1e150

    def guided_by(self, curve: Potential, x: Array) -> Array:
        """A better start: the form fitted to the reconstruction, as if its points were independent."""
        r, potential, error = (column[curve.trusted] for column in (curve.r, curve.V, curve.V_err))
        weights = 1 / np.hypot(error, 1e-2 * curve.scale()[curve.trusted])

        def residuals(y: Array) -> Array:
            misses = np.clip(np.nan_to_num(sample(self.at(y)[1], r) - potential, nan=1e30), -1e30, 1e30)
            if curve.energy is None:
                misses -= np.average(misses, weights=weights**2)
            return np.append(misses * weights, 1e-3 * (y - x) / self.sizes)

        try:
            return least_squares(residuals, x, x_scale=self.sizes, max_nfev=100).x if len(r) else x
        except InputError:
            return x

    def states(self, x: Array) -> tuple[State, ...]:
        trials = self._trials(x)
        return tuple(
            State(self.model.state(trial, amplitude), table.energy, table.l)
            for trial, table, (_, amplitude) in zip(
                trials, self.model.tables, self._parts(trials), strict=True
            )
        )

    def statistic(self, x: Array, free: int) -> tuple[float, int]:
        parts = self._parts(self._trials(x))
        dofs = [data.count - 1 - free / len(parts) for data in self.whitened]
        chi2 = sum(
            data.estimate.calibrated(float(r @ r), dof)
            for data, (r, _), dof in zip(self.whitened, parts, dofs, strict=True)
        )
        return float(chi2), round(sum(dofs))


def _covariance(jacobian: Array) -> tuple[Array, Array, int]:
    """The parameters' covariance, which of them are degenerate, and how many combinations are fixed."""
    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms == 0] = 1.0
    _, singular, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
    fixed = singular > _DEGENERATE_BELOW
    root = directions[fixed].T / singular[fixed] / norms[:, None]
    return root @ root.T, np.linalg.norm(directions[~fixed], axis=0) > 1e-5, int(fixed.sum())


def fit_formula(tables: Sequence[Measurement], form: Form, reconstruction: Potential) -> FittedForm:
    start = form.start
    sketches = [Sketch.of(table) for table in tables]
    kinematics = form.build(start, tables[0].l)[0]
    problem = _Problem(ForwardModel(tables, sketches, kinematics), form)
    count = sum(data.count - 1 for data in problem.whitened)
    if count <= len(start):
        raise InputError(
            f"{len(start)} parameters are too many for {count} independent data. Fix some.", "start"
        )
    given = np.array(list(start.values()), dtype=float)
    starts = [problem.guided_by(reconstruction, given), given]
    x, cost, converged = given, np.inf, False
    with np.errstate(all="ignore"):
        for guess in progress(starts, "fitting the formula"):
            attempt = problem.minimise(guess)
            x, cost, converged = min((x, cost, converged), attempt, key=lambda result: result[1])
            if converged and cost < count + 4 * np.sqrt(2 * count):
                break
        # The mesh must not show in chi^2: refine it until it does not.
        for refine in (1, 2) if converged else ():
            finer = _Problem(ForwardModel(tables, sketches, kinematics, refine), form)
            if abs(np.sum(finer.residuals(x) ** 2) - cost) < 0.2 + 1e-3 * cost:
                break
            problem = finer
            x, cost, converged = problem.minimise(x)
    if not converged:
        return FittedForm(list(start), x, np.full((len(x),) * 2, np.nan), [], np.nan, count - len(x), False)
    covariance, degenerate, free = _covariance(problem.jacobian(x))
    names = [name for name, lost in zip(start, degenerate, strict=True) if lost]
    chi2, dof = problem.statistic(x, free)
    if all(table.noise_inferred for table in tables):
        covariance *= max(1.0, chi2 / dof)  # the residuals then say more about the noise than the digits do
    fit = FittedForm(list(start), x, covariance, names, chi2, dof, True, problem.states(x))
    if fit.rejected and not names and any(table.noise_inferred for table in tables):
        text = (
            "With no errors given, the form was held to the table's last printed digits. A rounded energy or "
            "mass, or the error of the program that wrote the table, can then reject a form that is right."
        )
        return replace(fit, remarks=(Caution("held_to_digits", text),))
    return fit
