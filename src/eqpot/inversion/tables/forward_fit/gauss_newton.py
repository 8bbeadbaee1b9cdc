"""V from noisy tables: fit the states of a flexible potential to the data, instead of differentiating.

Gauss-Newton steps move towards the posterior mean of the problem linearised at the current potential.
Nodes, several states and a Salpeter tail beyond the table need no special care.
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy.linalg import block_diag

from eqpot.arrays import Array, Radial, sample
from eqpot.inversion.tables.forward_fit.model import ForwardModel, Trial
from eqpot.physics.hamiltonian import WALL
from eqpot.physics.state import State
from eqpot.potential.prior import COULOMB, LINEAR, LOGARITHM, Family
from eqpot.potential.tail_prior import TailFamily
from eqpot.progress import progress
from eqpot.uncertainty.model_average import Posterior, Prior

_SLOPES = 0.2, 0.6, 2.0, 6.0  # of linear potentials to start from, around the one that binds the state
_SKETCH_ERRORS = 3e-2, 3e-3  # how well a rough and a good sketch may solve the wave equation

_ALL = slice(None)
_MOST_STEPS = 60
_FRACTIONS = 0.5 ** np.arange(8)  # of a step, tried in turn; a fit that needs less is stuck
_CORRECTIONS, _NARROW = 3, 1e3  # after a step, if the signal to noise is over the second number
# The square of the step that remains, in standard errors: the fit stops at the first, and may at the second.
_SETTLED, _CLOSE_ENOUGH = 0.02, 4.0
_PATIENCE = 8  # steps that bring the fit no nearer
_LESS_NOISE = 0.95  # a point whose errors need so much less widening is the better one, whatever its step
_HARMLESS_RISE = 0.3  # of chi^2, beyond what a step promised
_LARGEST_CUT = 100  # of chi^2 in one step: a linearised problem is not believed further

_DEEPEST_TAIL = 10.0  # kinetic energies from the tail's value in the last row; inside that it is levelled off
_LEAST_BINDING = 1e-3  # of the kinetic energy, for a start with an unknown energy
# Newton steps in the depth, until the constant is within this share of its error.
_RETUNINGS, _TUNED = 12, 0.1


@dataclass(frozen=True, eq=False)
class Point:
    """A trial potential, with the amplitudes and the constant that suit it best."""

    parameters: Array
    trials: list[Trial]
    linear: Array  # the columns of each amplitude and of the constant
    solution: Array  # their values
    residuals: Array

    @property
    def chi2(self) -> float:
        return float(self.residuals @ self.residuals)


@dataclass(frozen=True, eq=False)
class NewtonStep:
    """The solution of the problem linearised at a Point."""

    posterior: Posterior
    parameters: Array  # its mean
    gain: Array  # the change of the residuals on moving to the posterior's mean
    constant: float  # of V, there
    linear_slopes: Array  # the change of each amplitude, and last of that constant, with the parameters
    linear_errors: Array  # of the same, with the parameters fixed
    constant_response: Array  # to each residual, with the parameters fixed: the energy's error, as stated
    fitted_numbers: float
    noise: float  # the factor by which the errors were widened

    @property
    def square(self) -> float:
        """Of the step's length, in standard errors."""
        return float(self.gain @ self.gain) / self.noise**2


def _least_squares(matrix: Array) -> Array:
    """The pseudo-inverse, whatever the units of the columns."""
    norms = np.linalg.norm(matrix, axis=0) + 1e-300
    return np.linalg.pinv(matrix / norms, rcond=1e-13) / norms[:, None]


class FlexibleFit:
    levels: list[int] | None = None  # the number of each table's level; None picks the best match

    def __init__(self, model: ForwardModel, family: Family) -> None:
        self.model, self.family, self.prior = model, family, family.prior
        self.energies = [table.energy for table in model.tables]
        if all(energy is None for energy in self.energies):
            self.energies[0] = 0.0
        self.whitened = model.whitened(self.energies)
        self.count = sum(data.count for data in self.whitened)
        self.features = family.features(model.mesh.radii, model.mesh.root_weights**2)
        self.fixed = np.clip(np.nan_to_num(family.fixed(model.mesh.radii)), -WALL, WALL)

    def at(self, parameters: Array) -> Point:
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
        solution = _least_squares(linear) @ targets
        return Point(parameters, trials, linear, solution, targets - linear @ solution)

    def level(self, trial: Trial) -> float:
        return trial.energy + self.model.kinematics.rest

    def start(self) -> Point:
        """The best of a few potentials that nearly solve the wave equation for the sketched states."""
        model, unit = self.model, self.model.energy_unit
        rows, targets = [], []
        for sketch in model.sketches:
            c, kinetic = model.mesh.coefficients(sketch.state.u), model.kinetic[sketch.state.l]
            # Smoothing both sides by the resolvent leaves no derivative of the noise.
            sides = np.column_stack([c, c[:, None] * self.features, kinetic @ c])
            sides = np.linalg.solve(kinetic + unit * np.eye(len(c)), sides)
            # E is unknown, so the part along u itself is projected out.
            sides -= np.outer(sides[:, 0], sides[:, 0] @ sides) / (sides[:, 0] @ sides[:, 0])
            rows.append(sides[:, 1:-1])
            targets.append(-sides[:, -1])
        design, target = np.vstack(rows), np.concatenate(targets)
        candidates = [np.eye(design.shape[1])[LINEAR] * slope for slope in _SLOPES]
        if self.family.flank:
            walls = np.eye(design.shape[1])[[COULOMB, LOGARITHM]]
            candidates = [rise + size * wall for rise in candidates for wall in walls for size in (0.5, 2)]
        for columns in [LINEAR], [COULOMB, LINEAR]:
            candidates.append(np.zeros(design.shape[1]))
            candidates[-1][columns] = np.linalg.lstsq(design[:, columns], target)[0]
        # A sketch has no edge.
        smooth, edges = Prior(self.prior.kinds, np.empty(0)), len(self.prior.sparse_odds)
        for noise in _SKETCH_ERRORS:
            posterior = Posterior(design[:, : design.shape[1] - edges] / noise, target / noise, smooth)
            candidates.append(np.pad(posterior.mean, (0, edges)))
        return max(map(self.at, candidates), key=self._overlap)

    @staticmethod
    def _overlap(point: Point) -> float:
        """Of the trial states with the data. Their energies do not count, as V's constant is free."""
        return float(sum(abs(t.shape @ t.whitened.data) / np.linalg.norm(t.shape) for t in point.trials))

    def _posterior(
        self, design: Array, data: Array, constant: float, slope: Array, error: float
    ) -> Posterior:
        """The energies put V's constant at `constant - slope @ parameters`, with this error. It is free."""
        return Posterior(design, data, self.prior)

    def _along(self, point: Point, step: NewtonStep, fraction: float) -> Point:
        return self.at(point.parameters + fraction * (step.posterior.mean - point.parameters))

    def step(self, point: Point, noise: float, rows: Array | slice = _ALL, detail: float = 1.0) -> NewtonStep:
        """From the given rows of the whitened data, and with this share of V's Chebyshev series."""
        pairs = zip(point.trials, point.solution, strict=False)
        full = np.vstack([t.response(t.coefficients[:, None] * self.features, size) for t, size in pairs])
        # The amplitudes and the constant have no prior, so they are projected out.
        full, linear, residuals = full[rows], point.linear[rows], point.residuals[rows]
        inverse = _least_squares(linear)
        absorbed = inverse @ full
        design, shift = full - linear @ absorbed, inverse @ residuals
        data = (residuals - linear @ shift + design @ point.parameters) / noise
        allowed = self.family.smoothing(detail) if detail < 1 else None
        whitened = design / noise if allowed is None else design @ allowed / noise
        at_zero = point.solution[-1] + shift[-1] + absorbed[-1] @ point.parameters
        posterior = self._posterior(whitened, data, at_zero, absorbed[-1], float(np.linalg.norm(inverse[-1])))
        change = (posterior.mean if allowed is None else allowed @ posterior.mean) - point.parameters
        return NewtonStep(
            posterior=posterior,
            parameters=point.parameters + change,
            gain=-design @ change,
            constant=point.solution[-1] + shift[-1] - absorbed[-1] @ change,
            linear_slopes=-absorbed,
            linear_errors=noise * np.linalg.norm(inverse, axis=1),
            constant_response=inverse[-1],
            fitted_numbers=posterior.fitted_numbers + len(point.solution),
            noise=noise,
        )

    def halves(self, point: Point, noise: float) -> list[NewtonStep]:
        """The steps that the even and the odd rows would take alone; none if the rows were compressed."""
        if any(
            len(data.data) != len(t.x) + 1 for data, t in zip(self.whitened, self.model.tables, strict=True)
        ):
            return []
        is_energy, index = point.linear[:, -1] != 0, np.arange(len(point.residuals))
        return [self.step(point, noise, is_energy | (index % 2 == parity)) for parity in (0, 1)]

    def _advanced(self, point: Point, step: NewtonStep) -> Point | None:
        """The largest part of the step that gains at least half of what it promises."""
        for fraction in _FRACTIONS:
            promised = point.residuals + fraction * step.gain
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
        """The fit, its posterior, and whether it settled.

        The prior's kinds are weighed anew at each step, so the search may circle or drift about the answer.
        The point with the least step left to take is then the fit.
        """
        point = self.start()
        step = self.step(point, self._noise(point, 0.0))
        best, idle = (point, step), 0
        for _ in progress(range(_MOST_STEPS), "fitting"):
            if step.square < _SETTLED or (advanced := self._advanced(point, step)) is None:
                break
            point, step = advanced, self.step(advanced, self._noise(advanced, step.fitted_numbers))
            is_better = step.square < best[1].square or step.noise < _LESS_NOISE * best[1].noise
            best, idle = ((point, step), 0) if is_better else (best, idle + 1)
            if idle > _PATIENCE and best[1].square < _CLOSE_ENOUGH:
                break
        return *best, best[1].square < _CLOSE_ENOUGH

    def _noise(self, point: Point, fitted: float) -> float:
        """The factor on the errors. Where the fit is far off, its residuals are the true measure of them."""
        dof = max(self.count - fitted, 1.0)
        if all(table.noise_inferred and not table.accuracy for table in self.model.tables):
            variance = max(point.chi2 / dof, 0.5)  # an inferred noise may also be somewhat too large
        else:
            by_chance = dof + 3 * np.sqrt(2 * dof)  # three standard deviations of chi^2 above its mean
            variance = max(1.0, point.chi2 / by_chance)
        # A long table's chi^2 per point hides a misfit that is large in all.
        excess = point.chi2 - variance * dof - 5 * np.sqrt(dof)
        return float(np.sqrt(max(variance, excess / _LARGEST_CUT)))


class TailFit(FlexibleFit):
    """It starts from the fit with no tail, whose `potential` and `states` are given."""

    family: TailFamily

    def __init__(
        self, first: FlexibleFit, tail: Radial, potential: Radial, states: tuple[State, ...]
    ) -> None:
        model, old = first.model, first.family
        r = np.linspace(max(states[0].extent.crest - old.start, 0) / 2, (old.end - old.start) / 2, 100)
        is_steep = ~(
            np.abs(sample(tail, old.start + r) - sample(tail, np.array([old.end]))) < _DEEPEST_TAIL * old.unit
        )
        core = float(r[is_steep].max(initial=r[0]))
        own = {entry.name: getattr(old, entry.name) for entry in fields(old)}
        super().__init__(model, TailFamily(**own, tail=tail, core=core, last_row=old.end, kinetic=old.unit))
        pairs = zip(model.sketches, states, strict=True)
        self.levels = [min(sketch.nodes, state.extent.nodes) for sketch, state in pairs]
        self.knows_energy = any(table.energy is not None for table in model.tables)
        self._first_potential, self._state = potential, states[0]
        self._depth = self.family.process_like(
            lambda r: old.unit * np.exp(-(((r - old.start) / (2 * core)) ** 2))
        )
        self._constant_error = float(
            1 / np.linalg.norm(np.concatenate([own.energy_column for own in self.whitened]))
        )

    def _posterior(
        self, design: Array, data: Array, constant: float, slope: Array, error: float
    ) -> Posterior:
        """With no energy, the fit's constant only says where the tail lies above the first state."""
        if not self.knows_energy:
            return Posterior(design, data, self.prior)
        return Posterior(np.vstack([design, slope / error]), np.r_[data, constant / error], self.prior)

    def _tuned(self, parameters: Array, constant: float, coefficients: Array) -> Point:
        """The point, with the well's depth changed until the fit wants this constant.

        A halo's energy is far from linear in V, and its shape hangs on that energy. So any straight step
        would leave the narrow valley that the data allow. `coefficients` are those of a state nearby.
        """
        depth = self.features @ self._depth
        point, least = self.at(parameters), coefficients**2 @ depth / 2
        tolerance = _TUNED * min(self._constant_error, self.family.unit / self.model.signal_to_noise)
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
        """The first fit's V where the state is large, and the tail past that."""
        family, state = self.family, self._state
        outer = np.linspace(state.extent.centre, family.end, 50)
        constant = 0.0
        if not self.knows_energy:
            constant = float(
                np.average(self._first_potential(outer) - family.fixed(outer), weights=state.u(outer) ** 2)
            )
            constant = max(
                constant, _LEAST_BINDING * family.unit - family.fixed(outer)[-1] - self.model.kinematics.rest
            )

        def remainder(r: Array) -> Array:
            r = np.maximum(r, max(family.first, state.extent.crest / 20))
            fading = np.exp(-(((r - family.start) / (0.8 * (family.end - family.start))) ** 8))
            return fading * (self._first_potential(np.minimum(r, family.end)) - constant - family.fixed(r))

        return self._tuned(family.process_like(remainder), constant, self.model.mesh.coefficients(state.u))
