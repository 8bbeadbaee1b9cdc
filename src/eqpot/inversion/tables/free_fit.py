"""The forward fit of a flexible potential, as a Potential at any radii."""

from collections.abc import Sequence

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.potential import Misfit, Potential
from eqpot.inversion.tables.cut_tail import effect_of_unknown_tail
from eqpot.inversion.tables.flexible import FlexibleFit
from eqpot.inversion.tables.forward import ForwardModel
from eqpot.inversion.tables.measurement import Measurement
from eqpot.inversion.tables.sketch import Sketch, typical_error
from eqpot.inversion.tables.splines import within
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State

# An error of half of |V - E| + K is where a band stops saying anything about V.
_WIDEST_TRUSTED_BAND = 0.5
# Under this typical error over the peak, the band is narrow enough for the prior's own shortcomings to show.
_SHARP = 1e-3
# V between a coarse table's rows rests on the prior. Leaving out every other row shows how much, and the
# whole table may still be off by this share of that change.
_SHARE_OF_HALVING = 0.3


class FreeFit:
    def __init__(self, tables: Sequence[Measurement], kinematics: Kinematics) -> None:
        self.model = ForwardModel(tables, [Sketch.of(table) for table in tables], kinematics)
        self._fit = FlexibleFit(self.model)
        self._point, self._step, self.converged = self._fit.converge()
        self._sharp = all(table.covariance is None and typical_error(table) < _SHARP for table in tables)
        self._halves = self._fit.halves(self._point, self._step.noise) if self._sharp else []
        self._energy_known = any(table.energy is not None for table in tables)
        self.states = tuple(self._state(k) for k in range(len(tables)))

    def _state(self, k: int) -> State:
        table, trial, solution = self.model.tables[k], self._point.trials[k], self._point.solution
        energy = table.energy
        if energy is None:
            energy = float(self._fit.level(trial) + solution[-1]) if self._energy_known or k else 0.0
        return State(self.model.state(trial, solution[k]), energy, table.l, walls=self.model.walls)

    @property
    def log_evidence(self) -> float:
        """The log of the data's probability under the prior, up to a constant that depends on them alone."""
        return self._step.posterior.log_evidence - self._fit.count * float(np.log(self._step.noise))

    @property
    def dof(self) -> float:
        """The independent numbers in the data, less those that the fit takes up."""
        return self._fit.count - self._step.fitted_numbers

    @property
    def misfit(self) -> Misfit:
        whitened = self._fit.whitened
        parts = np.split(self._point.residuals, np.cumsum([len(data.data) for data in whitened])[:-1])
        share = self._step.fitted_numbers / len(parts)
        pairs = zip(whitened, parts, strict=True)
        chi2 = sum(data.estimate.calibrated(part @ part, data.count - share) for data, part in pairs)
        return Misfit(float(chi2), self._fit.count - sum(energy is not None for energy in self._fit.energies))

    def at(self, radii: Array) -> Potential:
        model, family, step = self.model, self._fit.family, self._step
        features = family.features(radii)
        rows = features + step.constant_slope
        if self.converged:
            potential = features @ step.posterior.mean + step.constant + family.wall(radii)
        else:  # the potential whose states these are
            potential = features @ self._point.parameters + self._point.solution[-1] + family.wall(radii)

        def deviations(count: int, random: np.random.Generator) -> Array:
            shapes = step.posterior.deviations(count, random) @ rows.T
            return shapes + step.constant_error * random.standard_normal((count, 1))

        error = step.posterior.cautious_error(rows) if self._sharp else step.posterior.error(rows)
        for half in self._halves:
            change = features @ (half.posterior.mean - step.posterior.mean) + half.constant - step.constant
            error = np.maximum(error, _SHARE_OF_HALVING * np.abs(change))
        error = np.hypot(error, step.constant_error)
        if model.kinematics.local_factor is None:
            error = np.maximum(error, effect_of_unknown_tail(model, self._point.trials, radii))
        c, mesh = self._point.trials[0].coefficients, model.mesh
        running = model.kinematics.running_rest(mesh.radii)
        mean_kinetic = abs(float(c @ model.kinetic[model.tables[0].l] @ c - c**2 @ running))
        scale = np.abs(potential + model.kinematics.rest - (self.states[0].energy or 0.0)) + mean_kinetic
        covered = np.any([within(radii, sketch.first, sketch.last) for sketch in model.sketches], axis=0)
        return Potential(
            r=radii,
            u=np.sign(self._point.solution[0]) * mesh.expand(c, radii),
            V=potential,
            V_err=error,
            trusted=covered & (error < _WIDEST_TRUSTED_BAND * scale),
            energy=self.states[0].energy if self._energy_known else None,
            mean_kinetic=mean_kinetic,
            # Points with next to no weight, as beside 0, hold only round-off.
            peak=float(np.abs(c / mesh.root_weights)[np.abs(c) > 1e-3].max()),
            method="a forward fit",
            states=self.states,
            misfit=self.misfit,
            deviations=deviations,
        )
