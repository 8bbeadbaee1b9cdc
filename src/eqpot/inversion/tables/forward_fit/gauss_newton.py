"""The search for the flexible potential whose states fit some tables, by the Gauss-Newton method.

V is linear in its parameters, but its states are not. Each step linearises the states at the current V by
perturbation theory, which leaves a linear problem with a Gaussian-mixture prior. It then moves towards that
problem's posterior mean. The posterior of the last step gives the errors (Laplace's approximation).

Each table's amplitude and V's constant enter linearly and have no prior, so they are solved for exactly at
every point.
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy.linalg import block_diag

from eqpot.arrays import Array, Radial, sample
from eqpot.inversion.tables.forward_fit.model import ForwardModel, Trial
from eqpot.physics.hamiltonian import WALL
from eqpot.physics.state import State
from eqpot.potential.prior import COULOMB, LINEAR, LOGARITHM, PotentialBasis
from eqpot.potential.tail_prior import TailBasis
from eqpot.progress import progress
from eqpot.uncertainty.model_average import Posterior, Prior

# An outline is a rough, smooth state through a table's rows, from which the fit starts.
_SLOPES = 0.2, 0.6, 2.0, 6.0  # of linear potentials to start from, around the one that binds the state
_OUTLINE_ERRORS = 3e-2, 3e-3  # how well a rough and a good outline may solve the wave equation

_MOST_STEPS = 60
_FRACTIONS = 0.5 ** np.arange(8)  # of a step, tried in turn; a fit that needs less is stuck
_HARMLESS_RISE = 0.3  # of chi^2, beyond what a step promised
_CORRECTIONS = 3  # second-order corrections of a shortened step
_NARROW = 1e3  # the signal to noise above which the valley of chi^2 is narrow enough to need them
_SETTLED = 0.02  # the fit stops when the remaining step's squared length, in standard errors, is under this
_CLOSE_ENOUGH = 4.0  # if it cannot get there, it still counts as converged under this
_PATIENCE = 8  # steps that may bring the fit no nearer
_LESS_NOISE = 0.95  # a point whose errors need so much less widening is the better one, whatever its step
_LARGEST_CUT = 100  # of chi^2 in one step; a linearised problem is not believed further

# For a fit with a tail. K is the state's mean kinetic energy.
_DEEPEST_TAIL = 10.0  # times K, from the tail's value in the last row; further in, the tail is levelled off
_LEAST_BINDING = 1e-3  # times K, for a start with an unknown energy
_RETUNINGS = 12  # Newton steps in the well's depth, at most
_TUNED = 0.1  # they stop when V's constant is within this many errors of its goal


@dataclass(frozen=True, eq=False)
class Point:
    """A trial potential, with the amplitudes and the constant that suit it best."""

    parameters: Array
    trials: list[Trial]
    linear: Array  # the derivatives of the whitened data by each amplitude, and by the constant
    solution: Array  # the best amplitudes, and last the constant
    residuals: Array

    @property
    def chi2(self) -> float:
        return float(self.residuals @ self.residuals)


@dataclass(frozen=True, eq=False)
class NewtonStep:
    """The solution of the problem that is linearised at a Point."""

    posterior: Posterior
    residual_change: Array  # the change of the residuals on moving to the posterior's mean
    constant: float  # of V, there
    linear_slopes: Array  # the change of each amplitude, and last of that constant, with the parameters
    linear_errors: Array  # of the same, with the parameters fixed
    constant_response: Array  # the derivative of the constant by each residual, at fixed parameters
    fitted_numbers: float  # the effective number of parameters
    noise: float  # the factor by which the errors were widened

    @property
    def length_squared(self) -> float:
        """The square of the step's length, in standard errors."""
        return float(self.residual_change @ self.residual_change) / self.noise**2


def _pseudo_inverse(matrix: Array) -> Array:
    """Return the pseudo-inverse, computed so that the units of the columns do not matter."""
    norms = np.linalg.norm(matrix, axis=0) + 1e-300
    return np.linalg.pinv(matrix / norms, rcond=1e-13) / norms[:, None]


class GaussNewton:
    """The fit of a potential with no stated tail."""

    levels: list[int] | None = None  # the number of each table's level; None picks the best match

    def __init__(self, model: ForwardModel, basis: PotentialBasis) -> None:
        self.model, self.basis, self.prior = model, basis, basis.prior
        self.energies = [table.energy for table in model.tables]
        if all(energy is None for energy in self.energies):
            self.energies[0] = 0.0
        self.whitened = model.whitened(self.energies)
        self.count = sum(data.count for data in self.whitened)
        self.features = basis.features(model.mesh.radii, model.mesh.root_weights**2)
        self.fixed = np.clip(np.nan_to_num(basis.fixed(model.mesh.radii)), -WALL, WALL)

    def at(self, parameters: Array) -> Point:
        """Solve the potential with these parameters, and compare its states with the tables."""
        potential = np.diag(self.features @ parameters + self.fixed)
        hamiltonians = {l: T + potential for l, T in self.model.kinetic.items()}
        trials = self.model.solve(self.whitened, hamiltonians, self.levels)
        targets = np.concatenate(
            [
                t.whitened.data - t.whitened.energy_column * (self.level(t) - (energy or 0.0))
                for t, energy in zip(trials, self.energies, strict=True)
            ]
        )
        constant = np.concatenate([data.energy_column for data in self.whitened])
        linear = np.column_stack([block_diag(*(trial.shape[:, None] for trial in trials)), constant])
        solution = _pseudo_inverse(linear) @ targets
        return Point(parameters, trials, linear, solution, targets - linear @ solution)

    def level(self, trial: Trial) -> float:
        """Return a trial's energy with the rest energy, as the tables state it."""
        return trial.energy + self.model.kinematics.rest

    def start(self) -> Point:
        """Return the best of a few potentials that nearly give the tables' outlines as their states."""
        model, unit = self.model, self.model.energy_unit
        rows, targets = [], []
        for outline in model.outlines:
            c, kinetic = model.mesh.coefficients(outline.state.u), model.kinetic[outline.state.l]
            # Smoothing both sides by the resolvent leaves no derivative of the noise.
            sides = np.column_stack([c, c[:, None] * self.features, kinetic @ c])
            sides = np.linalg.solve(kinetic + unit * np.eye(len(c)), sides)
            # E is unknown, so the part along u itself is projected out.
            sides -= np.outer(sides[:, 0], sides[:, 0] @ sides) / (sides[:, 0] @ sides[:, 0])
            rows.append(sides[:, 1:-1])
            targets.append(-sides[:, -1])
        design, target = np.vstack(rows), np.concatenate(targets)
        candidates = [np.eye(design.shape[1])[LINEAR] * slope for slope in _SLOPES]
        if self.basis.flank:
            walls = np.eye(design.shape[1])[[COULOMB, LOGARITHM]]
            candidates = [rise + size * wall for rise in candidates for wall in walls for size in (0.5, 2)]
        for columns in [LINEAR], [COULOMB, LINEAR]:
            candidates.append(np.zeros(design.shape[1]))
            candidates[-1][columns] = np.linalg.lstsq(design[:, columns], target)[0]
        # Outlines are smooth, so the terms for steps and kinks are left out.
        smooth, edges = Prior(self.prior.kernels, np.empty(0)), len(self.prior.sparse_odds)
        for noise in _OUTLINE_ERRORS:
            posterior = Posterior(design[:, : design.shape[1] - edges] / noise, target / noise, smooth)
            candidates.append(np.pad(posterior.mean, (0, edges)))
        return max(map(self.at, candidates), key=self._overlap)

    @staticmethod
    def _overlap(point: Point) -> float:
        """Return the overlap of the trial states with the data.

        Their energies do not count, as V's constant is free.
        """
        return float(sum(abs(t.shape @ t.whitened.data) / np.linalg.norm(t.shape) for t in point.trials))

    def _posterior(
        self, design: Array, data: Array, constant: float, slope: Array, error: float
    ) -> Posterior:
        """Solve the linearised problem.

        The energies put V's constant at `constant - slope @ parameters`, with this error. Here that constant
        is free, so this is no constraint.
        """
        return Posterior(design, data, self.prior)

    def _along(self, point: Point, step: NewtonStep, fraction: float) -> Point:
        """Return the point at a fraction of a step."""
        return self.at(point.parameters + fraction * (step.posterior.mean - point.parameters))

    def step(self, point: Point, noise: float) -> NewtonStep:
        """Linearise the problem at a point and solve it, with the data's errors multiplied by `noise`.

        The error of V's constant is not widened, so that a tail holds the energy from the first step on.
        """
        pairs = zip(point.trials, point.solution, strict=False)
        jacobian = np.vstack([t.response(t.coefficients[:, None] * self.features, size) for t, size in pairs])
        # The amplitudes and the constant have no prior, so they are projected out.
        inverse = _pseudo_inverse(point.linear)
        absorbed, constant = inverse @ jacobian, point.solution[-1]
        design = jacobian - point.linear @ absorbed
        data = point.residuals + design @ point.parameters
        at_zero, error = constant + absorbed[-1] @ point.parameters, float(np.linalg.norm(inverse[-1]))
        posterior = self._posterior(design / noise, data / noise, at_zero, absorbed[-1], error)
        change = posterior.mean - point.parameters
        return NewtonStep(
            posterior=posterior,
            residual_change=-design @ change,
            constant=constant - absorbed[-1] @ change,
            linear_slopes=-absorbed,
            linear_errors=noise * np.linalg.norm(inverse, axis=1),
            constant_response=inverse[-1],
            fitted_numbers=posterior.fitted_numbers + len(point.solution),
            noise=noise,
        )

    def _line_search(self, point: Point, step: NewtonStep) -> Point | None:
        """Return the point at the largest fraction of a step that gains at least half of what it promises."""
        for fraction in _FRACTIONS:
            promised = point.residuals + fraction * step.residual_change
            goal = float(promised @ promised)
            allowed = goal + abs(point.chi2 - goal) / 2 + _HARMLESS_RISE * step.noise**2
            trial = self._along(point, step, fraction)
            # Precise data leave a narrow, curved valley, which any straight step leaves. Go back into it.
            for _ in range(_CORRECTIONS if fraction < 1 and self.model.signal_to_noise > _NARROW else 0):
                if trial.chi2 < allowed:
                    break
                back = (trial.residuals - promised) / step.noise @ step.posterior.responses[: len(promised)]
                before, trial = trial, self.at(trial.parameters + back)
                if trial.chi2 > before.chi2:
                    break
            if trial.chi2 < allowed:
                return trial
        return None

    def converge(self) -> tuple[Point, NewtonStep, bool]:
        """Return the fit, its last step, and whether it has converged.

        The prior's kernels are weighed anew at each step, so the search may circle about the answer. The
        point with the shortest remaining step is then the fit.
        """
        point = self.start()
        step = self.step(point, self._noise_factor(point, 0.0))
        best, idle = (point, step), 0
        for _ in progress(range(_MOST_STEPS), "fitting"):
            if step.length_squared < _SETTLED or (advanced := self._line_search(point, step)) is None:
                break
            point, step = advanced, self.step(advanced, self._noise_factor(advanced, step.fitted_numbers))
            is_better = (
                step.length_squared < best[1].length_squared or step.noise < _LESS_NOISE * best[1].noise
            )
            best, idle = ((point, step), 0) if is_better else (best, idle + 1)
            if idle > _PATIENCE and best[1].length_squared < _CLOSE_ENOUGH:
                break
        return *best, best[1].length_squared < _CLOSE_ENOUGH

    def _noise_factor(self, point: Point, fitted: float) -> float:
        """Return the factor on the errors for the next step.

        Far from the solution, the residuals are the true measure of what the linearised problem can tell.
        This damps the steps.
        """
        dof = max(self.count - fitted, 1.0)
        if all(table.noise_inferred and not table.accuracy for table in self.model.tables):
            variance = max(point.chi2 / dof, 0.5)  # an inferred noise may also be somewhat too large
        else:
            by_chance = dof + 3 * np.sqrt(2 * dof)  # three standard deviations of chi^2 above its mean
            variance = max(1.0, point.chi2 / by_chance)
        # With many rows, chi^2 / dof can be near 1 while the total excess is large. So the errors are
        # widened until the excess beyond chance is at most _LARGEST_CUT.
        excess = point.chi2 - variance * dof - 5 * np.sqrt(dof)
        return float(np.sqrt(max(variance, excess / _LARGEST_CUT)))


class GaussNewtonWithTail(GaussNewton):
    """The fit of a potential that approaches a stated tail.

    It starts from the `potential` and `states` of a fit without one.

    V then has no free constant. The energies measure that constant and the tail says that it is 0, which is
    one more datum.
    """

    basis: TailBasis

    def __init__(
        self, first: GaussNewton, tail: Radial, potential: Radial, states: tuple[State, ...]
    ) -> None:
        model, old = first.model, first.basis
        r = np.linspace(max(states[0].extent.crest - old.start, 0) / 2, (old.end - old.start) / 2, 100)
        is_steep = ~(
            np.abs(sample(tail, old.start + r) - sample(tail, np.array([old.end]))) < _DEEPEST_TAIL * old.unit
        )
        # Within this distance of the start, the tail is too deep or too high to be followed.
        core = float(r[is_steep].max(initial=r[0]))
        shared = {entry.name: getattr(old, entry.name) for entry in fields(old)}
        super().__init__(model, TailBasis(**shared, tail=tail, core=core, last_row=old.end, kinetic=old.unit))
        pairs = zip(model.outlines, states, strict=True)
        self.levels = [min(outline.nodes, state.extent.nodes) for outline, state in pairs]
        self.knows_energy = any(table.energy is not None for table in model.tables)
        self._first_potential, self._state = potential, states[0]
        self._depth = self.basis.process_like(
            lambda r: old.unit * np.exp(-(((r - old.start) / (2 * core)) ** 2))
        )
        self._constant_error = float(
            1 / np.linalg.norm(np.concatenate([part.energy_column for part in self.whitened]))
        )

    def _posterior(
        self, design: Array, data: Array, constant: float, slope: Array, error: float
    ) -> Posterior:
        """Add the datum that V's constant is 0.

        With no energy, the constant only says how far the tail lies above the state.
        """
        if not self.knows_energy:
            return Posterior(design, data, self.prior)
        return Posterior(np.vstack([design, slope / error]), np.r_[data, constant / error], self.prior)

    def _tuned(self, parameters: Array, constant: float, coefficients: Array) -> Point:
        """Return the point at these parameters, with the well's depth tuned to give this constant.

        A halo's energy is far from linear in V, and its shape hangs on that energy. So any straight step
        would leave the narrow valley that the data allow. `coefficients` are those of a state nearby.
        """
        depth = self.features @ self._depth
        # `least` is a floor on dE / d(depth), which vanishes for a state that is about to leave the well.
        point, least = self.at(parameters), coefficients**2 @ depth / 2
        tolerance = _TUNED * min(self._constant_error, self.basis.unit / self.model.signal_to_noise)
        for _ in range(_RETUNINGS):
            if abs(miss := point.solution[-1] - constant) < tolerance:
                break
            point = self.at(
                point.parameters + miss / max(point.trials[0].coefficients ** 2 @ depth, least) * self._depth
            )
        return point

    def _along(self, point: Point, step: NewtonStep, fraction: float) -> Point:
        parameters = point.parameters + fraction * (step.posterior.mean - point.parameters)
        constant = point.solution[-1] + fraction * (step.constant - point.solution[-1])
        return self._tuned(parameters, constant, point.trials[0].coefficients)

    def start(self) -> Point:
        """Start from the first fit's V where the state is large, and from the tail past that."""
        basis, state = self.basis, self._state
        outer = np.linspace(state.extent.centre, basis.end, 50)
        constant = 0.0
        if not self.knows_energy:
            constant = float(
                np.average(self._first_potential(outer) - basis.fixed(outer), weights=state.u(outer) ** 2)
            )
            constant = max(
                constant, _LEAST_BINDING * basis.unit - basis.fixed(outer)[-1] - self.model.kinematics.rest
            )

        def remainder(r: Array) -> Array:
            r = np.maximum(r, max(basis.first, state.extent.crest / 20))
            fading = np.exp(-(((r - basis.start) / (0.8 * (basis.end - basis.start))) ** 8))
            return fading * (self._first_potential(np.minimum(r, basis.end)) - constant - basis.fixed(r))

        return self._tuned(basis.process_like(remainder), constant, self.model.mesh.coefficients(state.u))
