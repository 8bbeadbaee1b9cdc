"""A form that is claimed at every radius: its own states are solved, and compared with the tables."""

import numpy as np
from scipy.linalg import block_diag

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inversion.tables.fits.problem import Minimum, Parameters, Part, Problem
from eqpot.inversion.tables.forward import ForwardModel, Trial
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.state import State

# Past this many times the range with signal, a form may sink by only this share of a kinetic energy. A level
# in a well out there is not the one that was measured.
_FAR, _DEEPEST_SINK = 2.0, 0.1
_IMPENETRABLE = 1e6  # kinetic energies; under such a core, u is only round-off
_REFINEMENTS = 1, 2
_UNSEEN, _UNSEEN_SHARE = 0.2, 1e-3  # a change of chi^2, absolute and relative, that alters no conclusion


class WholeProblem(Problem):
    """Each table's amplitude is projected out."""

    def __init__(self, model: ForwardModel, parameters: Parameters, loosely: bool = False) -> None:
        self.model, self.parameters, self.signal_to_noise = model, parameters, model.signal_to_noise
        self.whitened = model.whitened([table.energy for table in model.tables], loosely)
        self.counts = [data.count - 1 for data in self.whitened]
        self.size = sum(len(data.data) for data in self.whitened)
        self.levels = [sketch.nodes for sketch in model.sketches]

    def _terms(self, x: Array, l: int) -> tuple[Array, Array]:
        """The kinetic matrix, and the diagonal that V and a change of the rest energy add."""
        model, r = self.model, self.model.mesh.radii
        kinematics, potential = self.parameters.at(x, l)
        kinetic = kinematics.matrix(model.mesh, l) if self.parameters.move_kinematics else model.kinetic[l]
        diagonal = Hamiltonian(kinematics, potential).local(r) + (kinematics.rest - model.kinematics.rest)
        far = r > _FAR * model.last
        floor = diagonal[~far][-1] - _DEEPEST_SINK * model.energy_unit
        return kinetic, np.where(far, np.maximum(diagonal, floor), diagonal)

    def _trials(self, x: Array, levels: list[int] | None) -> list[Trial]:
        terms = {l: self._terms(x, l) for l in self.model.kinetic}
        matrices = {l: kinetic + np.diag(diagonal) for l, (kinetic, diagonal) in terms.items()}
        return self.model.solve(self.whitened, matrices, levels)

    def _fitted(self, trial: Trial, energy: float | None) -> tuple[Array, float]:
        """The residuals and the amplitude."""
        offset = trial.energy + self.model.kinematics.rest - (energy or 0.0)
        target = trial.whitened.data - trial.whitened.energy_column * offset
        amplitude = trial.shape @ target / (trial.shape @ trial.shape + 1e-300)
        return target - amplitude * trial.shape, amplitude

    def parts(self, x: Array) -> list[Part]:
        parts = []
        for trial, table, count in zip(
            self._trials(x, self.levels), self.model.tables, self.counts, strict=True
        ):
            residuals, amplitude = self._fitted(trial, table.energy)
            state = State(self.model.state(trial, amplitude), table.energy, table.l, walls=table.walls)
            parts.append(Part(residuals, count, trial.whitened.estimate, state))
        return parts

    def slopes(self, x: Array) -> Array:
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
        """An exact energy leaves a narrow, curved valley. If the fit only creeps along it, widen it first."""
        minimum = super().minimum_from(guess)
        if minimum.converged or not np.isfinite(minimum.chi2):
            return minimum
        loose = WholeProblem(self.model, self.parameters, loosely=True)
        loose.levels = self.levels
        return super().minimum_from(Problem.minimum_from(loose, minimum.x).x)

    def match_levels(self, x: Array) -> None:
        """A table may not show all of its state's nodes. Then another level fits it better."""
        counted, before = self.levels, np.linalg.norm(self.residuals(x))
        try:
            matched = [trial.index for trial in self._trials(x, None)]
        except (InputError, np.linalg.LinAlgError):
            return
        self.levels = list(map(max, counted, matched))
        if self.levels != counted and not np.linalg.norm(self.residuals(x)) < before / 2:
            self.levels = counted

    def refined(self, minimum: Minimum) -> tuple[Problem, Minimum]:
        problem, model = self, self.model
        for refine in _REFINEMENTS:
            finer = WholeProblem(
                ForwardModel(model.tables, model.sketches, model.kinematics, refine), self.parameters
            )
            finer.levels = self.levels
            if (
                abs(np.sum(finer.residuals(minimum.x) ** 2) - minimum.chi2)
                < _UNSEEN + _UNSEEN_SHARE * minimum.chi2
            ):
                break
            problem, minimum = finer, finer.minimum_from(minimum.x)
        return problem, minimum
