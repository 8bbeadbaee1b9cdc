"""The forward fit of a flexible potential, as a Potential at any radii."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.inversion.data import Data
from eqpot.inversion.error_source import ENERGY, METHOD, ErrorSource
from eqpot.inversion.potential import Misfit, Potential
from eqpot.inversion.tables.cut_tail import effect_of_unknown_tail
from eqpot.inversion.tables.flexible import FlexibleFit
from eqpot.inversion.tables.forward import ForwardModel
from eqpot.inversion.tables.splines import within
from eqpot.inversion.uncertainty import (
    Errors,
    followed,
    side_by_side,
    size_of,
    told_apart,
    without,
)
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State

# Under this typical error over the peak, the band is narrow enough for the prior's own shortcomings to show.
_SHARP = 1e-3
_SHARE_OF_WALL = 0.2  # the prior's exponential walls follow a real one, such as r^-12, only this well
_FADED, _ROUND_OFF = 0.1, 1e-4  # of u's peak
# V between a coarse table's rows rests on the prior. Leaving out every other row shows how much, and the
# whole table may still be off by this share of that change.
_SHARE_OF_HALVING = 0.2
# Shares of V's Chebyshev series. The change from each cut ripples, so two are needed to leave no radius out.
_LESS_DETAIL = 7 / 8, 3 / 4


def _ending(u: Radial, last_row: float) -> Radial:
    """Past a table, nothing keeps the fitted V from a second well. The lobes of u in it are no measurement.

    So once u has faded there, it ends where it would rise again.
    """
    r = last_row * np.r_[np.linspace(0, 1, 200)[1:], np.geomspace(1, 10, 400)[1:]]
    size = np.abs(u(r))
    rises = (r[:-1] >= last_row) & (size[:-1] < _FADED * size[r <= last_row].max()) & (np.diff(size) > 0)
    if not rises.any() or size[rises.argmax() :].max() < _ROUND_OFF * size.max():
        return u
    end = r[rises.argmax()]
    return lambda r: u(r) * np.exp(-((30 * np.maximum(r / end - 1, 0)) ** 4))


class FreeFit:
    def __init__(self, tables: Sequence[Data], kinematics: Kinematics) -> None:
        self.model = ForwardModel(tables, kinematics)
        self._fit = FlexibleFit(self.model)
        self._point, self._step, self.converged = self._fit.converge()
        self._sharp = all(not table.noise.is_correlated and table.typical_error < _SHARP for table in tables)
        self._energy_known = any(table.energy is not None for table in tables)
        self.states = tuple(self._state(k) for k in range(len(tables)))

    def _state(self, k: int) -> State:
        table, trial, solution = self.model.tables[k], self._point.trials[k], self._point.solution
        energy = table.energy
        if energy is None:
            energy = float(self._fit.level(trial) + solution[-1]) if self._energy_known or k else 0.0
        function = self.model.state(trial, solution[k])
        function = _ending(function, table.x[-1]) if table.axis == "r" else function
        return State(function, energy, table.l, walls=self.model.walls)

    @cached_property
    def residuals(self) -> Array:
        """Of the first table."""
        table = self.model.tables[0]
        return table.values - table.predicted(self.states[0].function)

    @property
    def log_evidence(self) -> float:
        """The log of the data's probability under the prior, up to a constant that depends on them alone."""
        return self._step.posterior.log_evidence - self._fit.count * float(np.log(self._step.noise))

    @property
    def noise_factor(self) -> float:
        """By which the fit widened the errors, if the rows scatter more than those allow."""
        return max(self._step.noise, 1.0)

    @property
    def fitted_numbers(self) -> float:
        """The effective number of parameters."""
        return self._step.fitted_numbers

    @property
    def dof(self) -> float:
        """The independent numbers in the data, less those that the fit takes up."""
        return self._fit.count - self._step.fitted_numbers

    @cached_property
    def misfit(self) -> Misfit:
        whitened = self._fit.whitened
        parts = np.split(self._point.residuals, np.cumsum([len(data.data) for data in whitened])[:-1])
        share = self._step.fitted_numbers / len(parts)
        chi2 = sum(
            table.noise.calibrated(data.inflation * part @ part, data.count - share)
            for table, data, part in zip(self.model.tables, whitened, parts, strict=True)
        )
        return Misfit(float(chi2), self._fit.count - sum(energy is not None for energy in self._fit.energies))

    @cached_property
    def _samples(self) -> list[dict[ErrorSource, Array]]:
        """For each table, the change of the residuals with each sample of its ensemble, if it has one."""
        whitened = self._fit.whitened
        return side_by_side(
            [without(ENERGY, own.sources) for own in whitened], [len(own.data) for own in whitened]
        )

    @cached_property
    def _errors(self) -> Errors:
        """Of the parameters."""
        posterior = self._step.posterior
        of_samples = [followed(own, posterior.responses()) for own in self._samples if own]
        return told_apart(posterior.changes(cautious=self._sharp), of_samples)

    @cached_property
    def _constant_errors(self) -> Errors:
        """With the parameters fixed. They are the energy's, which may come from the samples too."""
        response = self._step.constant_response[:, None]
        errors = told_apart(size_of(response)[None], [followed(own, response) for own in self._samples])
        return {source._replace(name=ENERGY.name): rows for source, rows in errors.items() if rows.any()}

    @cached_property
    def _method_errors(self) -> Array:
        """Of the parameters, and in a last column of V's constant."""
        fit, point, step = self._fit, self._point, self._step
        others = [(_SHARE_OF_HALVING, own) for own in fit.halves(point, step.noise)] if self._sharp else []
        # Such data may show more detail than the prior holds. A nonlocal T's unknown tail hides that.
        if self._sharp and self.model.kinematics.local_factor is not None:
            others += [(1.0, fit.step(point, step.noise, detail=share)) for share in _LESS_DETAIL]
        changes = [
            share * np.append(own.parameters - step.parameters, own.constant - step.constant)
            for share, own in others
        ]
        return np.reshape(changes, (-1, len(step.parameters) + 1))

    @cached_property
    def _at_mesh(self) -> Array:
        return self.states[0].function(self.model.mesh.radii)

    @property
    def _norm(self) -> float:
        return float(np.linalg.norm(self.model.mesh.root_weights * self._at_mesh))

    def at(self, radii: Array) -> Potential:
        model, family, step = self.model, self._fit.family, self._step
        features = family.features(radii)
        if self.converged:
            potential = features @ step.posterior.mean + step.constant + family.wall(radii)
        else:  # the potential whose states these are
            potential = features @ self._point.parameters + self._point.solution[-1] + family.wall(radii)
        c, mesh = self._point.trials[0].coefficients, model.mesh
        running = model.kinematics.running_rest(mesh.radii)
        sketches = [table.sketch for table in model.tables]
        curve = Potential(
            r=radii,
            u=self.states[0].function(radii) / self._norm,
            V=potential,
            errors={
                **followed(self._errors, (features + step.constant_slope).T),
                METHOD: self._method_errors[:, :-1] @ features.T + self._method_errors[:, -1:],
                **followed(self._constant_errors, np.ones((1, len(radii)))),
            },
            trusted=np.any([within(radii, sketch.first, sketch.last) for sketch in sketches], axis=0),
            energy=self.states[0].energy if self._energy_known else None,
            rest=model.kinematics.rest,
            mean_kinetic=abs(float(c @ model.kinetic[model.tables[0].l] @ c - c**2 @ running)),
            # Points with next to no weight, as beside 0, hold only round-off.
            peak=float(np.abs(self._at_mesh)[np.abs(c) > 1e-3].max() / self._norm),
            method="a forward fit",
            states=self.states,
            holds_inside=True,
            misfit=self.misfit,
        )
        if family.flank:
            height = np.maximum(potential - (curve.energy or 0.0) + curve.rest, 0) * (radii < family.flank[1])
            curve = curve.widened(METHOD, _SHARE_OF_WALL * height)
        if model.kinematics.local_factor is None:
            curve = curve.widened(METHOD, effect_of_unknown_tail(model, self._point.trials, radii))
        return curve.trusted_only()
