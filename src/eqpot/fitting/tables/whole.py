"""The fit of a form that is claimed at every radius: its states are solved and compared with the tables."""

from collections.abc import Sequence
from copy import copy

import numpy as np
from scipy.linalg import block_diag

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.fitting.minimiser import Minimum
from eqpot.fitting.parameters import Parameters
from eqpot.fitting.steps import step_shares
from eqpot.fitting.tables.parts import Part, TableProblem, data_less_state
from eqpot.inversion.tables.forward_fit.model import ForwardModel, Trial
from eqpot.physics.hamiltonian import Hamiltonian, Level
from eqpot.physics.solver import solve_levels
from eqpot.physics.state import State

_BOX = 30.0  # times the range with signal; a wall there moves no bound level, and keeps every trial bound

# Past this many times the range with signal, a form may sink by only this share of a kinetic energy. A level
# in a well out there is not the one that was measured.
_FAR, _DEEPEST_SINK = 2.0, 0.1
_IMPENETRABLE = 1e6  # kinetic energies; under such a core, u is only round-off
_REFINEMENTS = 1, 2, 3  # of the mesh, tried in turn
_MOST_SOLVED = 4  # fits, each on the elements of the one before; a step's shift is squared each time


class _SolvedProblem(TableProblem):
    """For a form with a step and a local T.

    The element solver puts an edge on each step, which no smooth mesh can.

    The tables are whitened on the elements that the solver takes at the vector `near`, and so are exact
    there.
    """

    most_evaluations, tolerance = 30, 1e-6  # each one is dear, and a further fit follows this one
    step_factor = 10.0

    def __init__(self, model: ForwardModel, parameters: Parameters, nodes: Sequence[int], near: Array):
        self.model, self.parameters, self.nodes = model, parameters, nodes
        self.signal_to_noise = model.signal_to_noise
        self.meshes = [level.mesh for level in self._levels(near)]
        self.whitened = []
        for table, mesh in zip(model.tables, self.meshes, strict=True):
            alone = copy(model)
            alone.tables, alone.mesh = [table], mesh
            self.whitened += alone.whitened([table.energy])
        self.counts = [data.count - 1 for data in self.whitened]
        self.size = sum(len(data.data) for data in self.whitened)

    def _levels(self, x: Array) -> list[Level]:
        inner, outer = self.model.walls
        walls = inner, min(outer, _BOX * self.model.last)
        return [
            solve_levels(Hamiltonian(*self.parameters.at(x, table.l), l=table.l, walls=walls), n + 1)[n]
            for table, n in zip(self.model.tables, self.nodes, strict=True)
        ]

    def parts(self, x: Array) -> list[Part]:
        return [self._part(index, level) for index, level in enumerate(self._levels(x))]

    def _part(self, index: int, level: Level) -> Part:
        table, data = self.model.tables[index], self.whitened[index]
        shape = data.design @ self.meshes[index].coefficients(level.u)
        residuals, amplitude = data_less_state(data, shape, level.energy - (table.energy or 0.0))
        state = State(lambda r: amplitude * level.u(r), table.energy, table.l, walls=table.walls)
        return Part(table, residuals, self.counts[index], data.inflation, state, data.sources)


class WholeProblem(TableProblem):
    """For a smooth form, on the mesh of the forward model. Each table's amplitude is projected out."""

    def __init__(
        self, model: ForwardModel, parameters: Parameters, levels: list[int], loosely: bool = False
    ) -> None:
        self.model, self.parameters, self.signal_to_noise = model, parameters, model.signal_to_noise
        self.whitened = model.whitened([table.energy for table in model.tables], loosely)
        self.counts = [data.count - 1 for data in self.whitened]
        self.size = sum(len(data.data) for data in self.whitened)
        self.levels = levels

    def _terms(self, x: Array, l: int) -> tuple[Array, Array]:
        """Return the kinetic matrix, and the diagonal that V and any change of the rest energy add to it."""
        model, r = self.model, self.model.mesh.radii
        kinematics, potential = self.parameters.at(x, l)
        kinetic = kinematics.matrix(model.mesh, l) if self.parameters.move_kinematics else model.kinetic[l]
        diagonal = Hamiltonian(kinematics, potential).local(r) + (kinematics.rest - model.kinematics.rest)
        breaks = self.parameters.breaks(potential)
        diagonal += step_shares(potential, breaks, r, model.mesh.root_weights**2, model.walls[0])
        far = r > _FAR * model.last
        floor = diagonal[~far][-1] - _DEEPEST_SINK * model.energy_unit
        return kinetic, np.where(far, np.maximum(diagonal, floor), diagonal)

    def _trials(self, x: Array, levels: list[int] | None) -> list[Trial]:
        terms = {l: self._terms(x, l) for l in self.model.kinetic}
        matrices = {l: kinetic + np.diag(diagonal) for l, (kinetic, diagonal) in terms.items()}
        return self.model.solve(self.whitened, matrices, levels)

    def _fitted(self, trial: Trial, energy: float | None) -> tuple[Array, float]:
        """Return one table's residuals and its amplitude."""
        offset = trial.energy + self.model.kinematics.rest - (energy or 0.0)
        return data_less_state(trial.whitened, trial.shape, offset)

    def parts(self, x: Array) -> list[Part]:
        parts = []
        for trial, table, count in zip(
            self._trials(x, self.levels), self.model.tables, self.counts, strict=True
        ):
            residuals, amplitude = self._fitted(trial, table.energy)
            state = State(self.model.state(trial, amplitude), table.energy, table.l, walls=table.walls)
            parts.append(
                Part(table, residuals, count, trial.whitened.inflation, state, trial.whitened.sources)
            )
        return parts

    def slopes(self, x: Array) -> Array:
        """Return the Jacobian by first-order perturbation theory, which needs no further eigenproblem."""
        trials, steps = self._trials(x, self.levels), self.parameters.steps(x)
        pairs = {
            l: [(self._terms(x + step, l), self._terms(x - step, l)) for step in np.diag(steps)]
            for l in self.model.kinetic
        }
        blocks = []
        for trial, table in zip(trials, self.model.tables, strict=True):
            c, core = trial.coefficients, _IMPENETRABLE * self.model.energy_unit
            pushed = [(T - T0) @ c + (V - V0) * c * (core > V) for (T, V), (T0, V0) in pairs[table.l]]
            blocks.append(
                trial.response(np.transpose(pushed) / (2 * steps), self._fitted(trial, table.energy)[1])
            )
        shapes = block_diag(*(trial.shape[:, None] / np.linalg.norm(trial.shape) for trial in trials))
        full = np.vstack(blocks)
        return shapes @ (shapes.T @ full) - full

    def minimum_from(self, guess: Array) -> Minimum:
        if self.parameters.has_breaks and (solved := self._solved(guess)):
            return solved[1]
        # An exact energy leaves a narrow, curved valley. If the fit only creeps along it, widen it first.
        minimum = super().minimum_from(guess)
        if minimum.converged or not np.isfinite(minimum.chi2):
            return minimum
        loose = WholeProblem(self.model, self.parameters, self.levels, loosely=True)
        return super().minimum_from(TableProblem.minimum_from(loose, minimum.x).x)

    def match_levels(self, x: Array) -> None:
        """Switch to other levels if they fit the tables far better at x.

        A table may hide nodes, or its outline may ring.
        """
        try:
            matched = [trial.index for trial in self._trials(x, None)]
        except (InputError, np.linalg.LinAlgError):
            return
        for levels in list(map(max, self.levels, matched)), matched:
            kept, before = self.levels, np.linalg.norm(self.residuals(x))
            self.levels = levels
            if not np.linalg.norm(self.residuals(x)) < before / 2:
                self.levels = kept

    def _solved(self, guess: Array) -> tuple[TableProblem, Minimum] | None:
        """Return the fit with the element solver's states, or None if that solver does not apply."""
        if self.model.kinematics.local_factor is None:
            return None
        minimum = Minimum(guess, np.inf, False)
        for _ in range(_MOST_SOLVED):
            try:
                problem = _SolvedProblem(self.model, self.parameters, self.levels, minimum.x)
            except InputError:
                return None
            if minimum.converged and problem.agrees_with(minimum):
                return problem, minimum
            if not (minimum := problem.minimum_from(minimum.x)).converged:
                return None
        return None

    def refined(self, minimum: Minimum) -> tuple[TableProblem, Minimum]:
        model, smooth = self.model, not self.parameters.has_breaks
        if not smooth and (solved := self._solved(minimum.x)):
            return solved
        problem, rougher = self, []
        for refine in _REFINEMENTS:
            finer_model = ForwardModel(model.tables, model.kinematics, refine)
            finer = WholeProblem(finer_model, self.parameters, self.levels)
            # At a step the error swings with the mesh, so two meshes may agree by chance.
            if smooth and finer.agrees_with(minimum):
                return problem, minimum
            rougher.append(minimum)
            problem, minimum = finer, finer.minimum_from(minimum.x)
        if smooth and (solved := self._solved(minimum.x)):
            return solved
        return problem, minimum._replace(rougher=tuple(rougher[-2:]))
