"""V from noisy tables: fit the states of a flexible potential to the data, instead of differentiating.

Gauss-Newton steps move towards the posterior mean of the problem linearised at the current potential.
Nodes, several states and a Salpeter tail beyond the table need no special care.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from eqpot.arrays import Array
from eqpot.cautions import NOTHING_TRUSTED, Caution
from eqpot.inversion.potential import Estimator, Misfit, Potential
from eqpot.inversion.tables.forward import ForwardModel, Trial
from eqpot.inversion.tables.prior import COULOMB, LINEAR, PARAMETERS, Family, Posterior
from eqpot.inversion.tables.splines import within
from eqpot.physics.state import State
from eqpot.progress import progress

_MOST_STEPS = 80
# An error of half of |V - E| + K is where a band stops saying anything about V.
_WIDEST_TRUSTED_BAND = 0.5
_NOT_CONVERGED = Caution(
    NOTHING_TRUSTED, "The fit of the potential did not converge, so no radius is trusted."
)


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
class Step:
    """The solution of the problem linearised at a Point."""

    posterior: Posterior
    gain: Array  # the change of the residuals on moving to the posterior's mean
    constant: float  # of V, there
    constant_slope: Array  # its change with the parameters
    constant_error: float  # with the parameters fixed
    fitted_numbers: float


def _least_squares(matrix: Array) -> Array:
    """The pseudo-inverse, whatever the units of the columns."""
    norms = np.linalg.norm(matrix, axis=0) + 1e-300
    return np.linalg.pinv(matrix / norms, rcond=1e-13) / norms[:, None]


class FlexibleFit:
    def __init__(self, model: ForwardModel) -> None:
        self.model = model
        self.energies = [table.energy for table in model.tables]
        if all(energy is None for energy in self.energies):
            self.energies[0] = 0.0
        self.whitened = model.whitened(self.energies)
        self.count = sum(data.count for data in self.whitened)
        start = min(sketch.state.extent.first for sketch in model.sketches)
        # A molecule's state is a narrow shell, and the prior's lengths should be measured against that.
        start = max(1.3 * start - 0.3 * model.last, 0.0) if start > 0.3 * model.last else 0.0
        self.family = Family(start, model.last, model.energy_unit)
        self.features = self.family.features(model.mesh.radii)
        self.wall = self.family.wall(model.mesh.radii)

    def at(self, parameters: Array) -> Point:
        potential = np.diag(self.features @ parameters + self.wall)
        trials = self.model.solve(self.whitened, {l: T + potential for l, T in self.model.kinetic.items()})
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
            sides -= np.outer(sides[:, 0], sides[:, 0] @ sides) / (sides[:, 0] @ sides[:, 0])
            rows.append(sides[:, 1:-1])
            targets.append(-sides[:, -1])
        design, target = np.vstack(rows), np.concatenate(targets)
        candidates = [np.eye(PARAMETERS)[LINEAR] * slope for slope in (0.2, 0.6, 2.0, 6.0)]
        for columns in [LINEAR], [COULOMB, LINEAR]:
            candidates.append(np.zeros(PARAMETERS))
            candidates[-1][columns] = np.linalg.lstsq(design[:, columns], target)[0]
        candidates += [Posterior(design / noise, target / noise).mean for noise in (3e-2, 3e-3)]
        return min(map(self.at, candidates), key=self._misfit_of_shapes)

    @staticmethod
    def _misfit_of_shapes(point: Point) -> float:
        return -float(sum(abs(t.shape @ t.whitened.data) / np.linalg.norm(t.shape) for t in point.trials))

    def step(self, point: Point, noise: float) -> Step:
        pairs = zip(point.trials, point.solution, strict=False)
        full = np.vstack([t.response(t.coefficients[:, None] * self.features, size) for t, size in pairs])
        # The amplitudes and the constant have no prior, so they are projected out.
        inverse = _least_squares(point.linear)
        absorbed = inverse @ full
        design = full - point.linear @ absorbed
        posterior = Posterior(design / noise, (point.residuals + design @ point.parameters) / noise)
        change = posterior.mean - point.parameters
        return Step(
            posterior=posterior,
            gain=-design @ change,
            constant=point.solution[-1] - absorbed[-1] @ change,
            constant_slope=-absorbed[-1],
            constant_error=noise * float(np.linalg.norm(inverse[-1])),
            fitted_numbers=posterior.fitted_numbers + len(point.solution),
        )

    def converge(self) -> tuple[Point, Step, bool]:
        """The fit, its posterior, and whether it settled."""
        point, fitted = self.start(), 0.0
        for _ in progress(range(_MOST_STEPS), "fitting"):
            noise = self._noise(point, fitted)
            step = self.step(point, noise)
            fitted = step.fitted_numbers
            if step.gain @ step.gain < 0.02 * noise**2:
                return point, step, True
            for fraction in 0.5 ** np.arange(10):
                trial = self.at(point.parameters + fraction * (step.posterior.mean - point.parameters))
                promised = float(np.sum((point.residuals + fraction * step.gain) ** 2))
                if trial.chi2 < promised + 0.5 * abs(point.chi2 - promised) + 0.3 * noise**2:
                    break
            point = trial
            if fraction < 0.01:
                break
        noise = self._noise(point, fitted)
        step = self.step(point, noise)
        return point, step, bool(step.gain @ step.gain < 4 * noise**2)

    def _noise(self, point: Point, fitted: float) -> float:
        """Far from the solution, or if no potential fits, the residuals are the true measure of the noise."""
        dof = max(self.count - fitted, 1.0)
        if all(table.noise_inferred for table in self.model.tables):
            variance = max(point.chi2 / dof, 0.5)
        else:
            variance = max(1.0, point.chi2 / (dof + 3 * np.sqrt(2 * dof)))
        return float(np.sqrt(max(variance, 0.01 * (point.chi2 - variance * dof - 5 * np.sqrt(dof)))))


def estimator(model: ForwardModel) -> Estimator:
    fit = FlexibleFit(model)
    point, step, converged = fit.converge()

    known = any(table.energy is not None for table in model.tables)
    states: list[State] = []
    for table, trial, amplitude in zip(model.tables, point.trials, point.solution, strict=False):
        energy = table.energy if table.energy is not None else float(fit.level(trial) + point.solution[-1])
        states.append(State(model.state(trial, amplitude), energy if known or states else 0.0, table.l))
    c = point.trials[0].coefficients
    running = model.kinematics.running_rest(model.mesh.radii)
    mean_kinetic = abs(float(c @ model.kinetic[model.tables[0].l] @ c - c**2 @ running))

    parts = np.split(point.residuals, np.cumsum([len(data.data) for data in fit.whitened])[:-1])
    share = step.fitted_numbers / len(parts)
    chi2 = sum(
        data.calibrated(p @ p, data.count - share) for data, p in zip(fit.whitened, parts, strict=True)
    )
    count = fit.count - sum(energy is not None for energy in fit.energies)

    def at(radii: Array) -> Potential:
        features = fit.family.features(radii)
        potential = features @ step.posterior.mean + fit.family.wall(radii) + step.constant
        error = np.hypot(step.posterior.error(features + step.constant_slope), step.constant_error)
        scale = np.abs(potential + model.kinematics.rest - (states[0].energy or 0.0)) + mean_kinetic
        covered = np.any([within(radii, sketch.first, sketch.last) for sketch in model.sketches], axis=0)

        def deviations(count: int, random: np.random.Generator) -> Array:
            shapes = step.posterior.deviations(count, random) @ (features + step.constant_slope).T
            return shapes + step.constant_error * random.standard_normal((count, 1))

        return Potential(
            r=radii,
            u=np.sign(point.solution[0]) * model.mesh.expand(c, radii),
            V=potential,
            V_err=error,
            trusted=covered & (error < _WIDEST_TRUSTED_BAND * scale),
            energy=states[0].energy if known else None,
            mean_kinetic=mean_kinetic,
            peak=float(np.abs(c / model.mesh.root_weights)[np.abs(c) > 1e-3].max()),
            method="a forward fit",
            states=tuple(states),
            warnings=() if converged else (_NOT_CONVERGED,),
            misfit=Misfit(float(chi2), count),
            deviations=deviations,
        )

    return at
