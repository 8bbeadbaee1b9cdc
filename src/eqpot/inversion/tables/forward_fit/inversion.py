"""A nonlocal T feels the part of a state that lies past its table's end."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.inversion.tables.data import Data
from eqpot.inversion.tables.forward_fit.gauss_newton import FlexibleFit, TailFit
from eqpot.inversion.tables.forward_fit.model import ForwardModel, Trial
from eqpot.inversion.tables.outer_wave import continued_outwards, without_second_well
from eqpot.inversion.tables.radial import RadialData, within
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State
from eqpot.potential.potential import Misfit, Normalisation, Potential
from eqpot.potential.prior import Family
from eqpot.uncertainty.error_source import ENERGY, METHOD, ErrorSource
from eqpot.uncertainty.trust import Caution
from eqpot.uncertainty.uncertain import Errors, followed, side_by_side, size_of, stacked, told_apart, without

_UNKNOWN_SHARE = 0.1  # of the fitted tail, by which the true one may differ well past the end
_MUCH = 0.1  # |u| at the end, over its peak

# Under this typical error over the peak, the band is narrow enough for the prior's own shortcomings to show.
_SHARP = 1e-3
_SHARE_OF_WALL = 0.2  # the prior's exponential walls follow a real one, such as r^-12, only this well
_EDGES_ABOVE = 1e-4  # of the same: more precise data resolve an edge better than the mesh does
_AGAINST_A_TAIL = 100.0  # the odds by which the data must prefer a V that does not approach it
_FOR_ANOTHER_CHARGE = (
    20.0  # the same for one with another Coulomb term, which would change an ANC severalfold
)
# V between a coarse table's rows rests on the prior. Leaving out every other row shows how much, and the
# whole table may still be off by this share of that change.
_SHARE_OF_HALVING = 0.2
# Shares of V's Chebyshev series. The change from each cut ripples, so two are needed to leave no radius out.
_LESS_DETAIL = 7 / 8, 3 / 4


def _end(table: Data) -> float:
    """Each row of a table in momentum space holds the whole state."""
    return table.x[-1] if isinstance(table, RadialData) else 2 * table.sketch.last


def effect_of_unknown_tail(model: ForwardModel, trials: Sequence[Trial], radii: Array) -> Array:
    """The change of V, |T d| / |u|, if each state's tail were off by d; the states count by u^2.

    The prior goes on smoothly past the table, and the true V need not: that of a Gaussian grows as exp(r^2).
    So d sets in as the fourth power of the distance from the end, too gently for the last rows to show it.
    """
    mesh = model.mesh
    pushes, sizes = np.zeros((2, len(radii)))
    for table, trial in zip(model.tables, trials, strict=True):
        c, past = trial.coefficients, np.maximum(mesh.radii - _end(table), 0)
        # For an exponential, this is twice the mean distance of u^2 from the end.
        decay_length = 2 * np.average(past[past > 0], weights=c[past > 0] ** 2 + 1e-300)
        d = _UNKNOWN_SHARE * c * past**4 / (past**4 + decay_length**4)
        push = np.abs(model.kinetic[table.l] @ d) / mesh.root_weights
        u = mesh.expand(c, radii)
        pushes += np.abs(u) * np.interp(radii, mesh.radii[past == 0], push[past == 0])
        sizes += u**2
    return pushes / np.maximum(sizes, 1e-300)


def cut_tail_warnings(model: ForwardModel, states: Sequence[State]) -> list[Caution]:
    at_end = abs(states[0].u(np.array([_end(model.tables[0])]))[0])
    if model.kinematics.local_factor or at_end <= _MUCH * states[0].extent.peak:
        return []
    text = (
        "Much of the state lies past the table's end, and a nonlocal T feels it. The band allows for "
        "a potential that goes on smoothly there."
    )
    return [Caution("cut_tail", text)]


class FreeFit:
    def __init__(self, fit: FlexibleFit) -> None:
        self.model, self._fit, tables = fit.model, fit, fit.model.tables
        self._point, self._step, self.converged = fit.converge()
        self._sharp = all(not table.noise.is_correlated and table.typical_error < _SHARP for table in tables)
        self._energy_known = any(table.energy is not None for table in tables)
        self._tail = fit.family.tail if isinstance(fit, TailFit) else None
        # With an energy, the tail leaves V no constant. Without one, the constant makes it V - E.
        self._has_constant = not (self._tail and self._energy_known)
        self.states, self._outer_errors = zip(*map(self._state, range(len(tables))), strict=True)

    @classmethod
    def of(cls, tables: Sequence[Data], kinematics: Kinematics) -> "FreeFit":
        """With no tail."""
        model = ForwardModel(tables, kinematics)
        shortest = any(table.barely_smoothed for table in tables)
        has_edges = not shortest and all(table.typical_error > _EDGES_ABOVE for table in tables)
        family = Family.for_states(model.sketches, model.walls[0], model.energy_unit)
        return cls(FlexibleFit(model, replace(family, has_edges=has_edges, shortest=shortest)))

    def with_tail(self, tail: Radial) -> "FreeFit | None":
        """The fit in which V approaches the tail; None if the data contradict that."""
        fit = TailFit(self._fit, tail, self.potential, self.states)
        tailed = FreeFit(fit)
        # This fit's constant is free, and counts as anywhere within a kinetic energy. The other's is a datum.
        occam = np.log(fit.family.unit / size_of(tailed._step.constant_response)) if fit.knows_energy else 0.0
        is_possible = tailed.log_evidence + occam > self.log_evidence - np.log(_AGAINST_A_TAIL)
        has_its_charge = fit.family.odds_of_other_charge(tailed._step.posterior) < _FOR_ANOTHER_CHARGE
        return tailed if tailed.converged and is_possible and has_its_charge else None

    def _state(self, k: int) -> tuple[State, float]:
        """Also the error of the integral of u^2 past the table, where the prior has no say in that."""
        table, trial, solution = self.model.tables[k], self._point.trials[k], self._point.solution
        energy = table.energy
        if energy is None:
            constant = solution[-1] if self._has_constant else 0.0
            energy = float(self._fit.level(trial) + constant) if self._energy_known or k else 0.0
        function, error = self.model.state(trial, solution[k]), 0.0
        if table.axis == "r" and not self._tail:  # nothing keeps V from a second well out there
            decaying, error = continued_outwards(function, replace(table, tail=None), self.model.kinematics)
            # A nonlocal T would feel the join at every radius.
            is_local = self.model.kinematics.local_factor is not None
            function = decaying if is_local else without_second_well(function, table.x[-1])
        return State(function, energy, table.l, walls=self.model.walls), error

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
    def smooth_log_evidence(self) -> float:
        """The same, for a V with no edge."""
        return self.log_evidence + float(np.log(self._step.posterior.chance_of_none + 1e-300))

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
    def _named_noise(self) -> list[dict[ErrorSource, Array]]:
        """For each table, the change of the residuals with each sample of its ensemble, if it has one."""
        whitened = self._fit.whitened
        return side_by_side(
            [without(ENERGY, own.sources) for own in whitened], [len(own.data) for own in whitened]
        )

    @cached_property
    def _errors(self) -> Errors:
        """Of the parameters."""
        posterior, count = self._step.posterior, len(self._point.residuals)
        named = [followed(own, posterior.responses[:count]) for own in self._named_noise if own]
        if not self._has_constant and any(table.energy_error for table in self.model.tables):
            named.append({ENERGY: posterior.responses[count:]})
        return told_apart(posterior.changes(cautious=self._sharp, whole=bool(named)), named)

    @cached_property
    def _constant_errors(self) -> Errors:
        """With the parameters fixed. They are the energy's, which may come from the samples too."""
        response = self._step.constant_response[:, None] * self._has_constant
        errors = told_apart(size_of(response)[None], [followed(own, response) for own in self._named_noise])
        return {source._replace(name=ENERGY.name): rows for source, rows in errors.items() if rows.any()}

    @cached_property
    def _method_errors(self) -> Array:
        """Of the parameters, and in a last column of V's constant."""
        fit, point, step, is_sharp = self._fit, self._point, self._step, self._sharp and not self._tail
        others = [(_SHARE_OF_HALVING, own) for own in fit.halves(point, step.noise)] if is_sharp else []
        # Such data may show more detail than the prior holds. A nonlocal T's unknown tail hides that.
        if is_sharp and self.model.kinematics.local_factor is not None:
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

    @cached_property
    def _normalisation(self) -> Normalisation:
        """The amplitude A is a least-squares one. The fitted part of the norm is A^2 times the sum of C^2."""
        mesh, trial, step, amplitude = (
            self.model.mesh,
            self._point.trials[0],
            self._step,
            self._point.solution[0],
        )
        table, c = self.model.tables[0], trial.coefficients
        fitted = c * (table.axis != "r" or bool(self._tail) or mesh.radii <= table.x[-1])
        slopes = step.linear_slopes[0] / amplitude + fitted @ trial.change(
            c[:, None] * self._fit.features
        ) / (fitted @ c)
        error = abs(step.linear_errors[0] / amplitude)
        inside = (
            2 * amplitude**2 * (fitted @ c) * np.hypot(error, np.linalg.norm(stacked(self._errors) @ slopes))
        )
        weights = (
            trial.shape @ trial.whitened.design * mesh.root_weights / (amplitude * trial.shape @ trial.shape)
        )
        return Normalisation(
            mesh.radii, weights, error, np.hypot(inside, self._outer_errors[0]) / self._norm**2
        )

    def potential(self, radii: Array) -> Array:
        """V alone, without its errors."""
        family, step, point = self._fit.family, self._step, self._point
        # A fit that has not converged gives the potential whose states it has.
        parameters, constant = (
            (step.parameters, step.constant) if self.converged else (point.parameters, point.solution[-1])
        )
        return family.features(radii) @ parameters + family.fixed(radii) + constant * self._has_constant

    def at(self, radii: Array) -> Potential:
        model, family, step = self.model, self._fit.family, self._step
        features = family.features(radii)
        potential = self.potential(radii)
        c, mesh, amplitude = self._point.trials[0].coefficients, model.mesh, self._point.solution[0]
        motion = c @ model.kinetic[model.tables[0].l] @ c - c**2 @ model.kinematics.running_rest(mesh.radii)
        sketches = [table.sketch for table in model.tables]
        curve = Potential(
            r=radii,
            u=self.states[0].function(radii) / self._norm,
            V=potential,
            errors={
                **followed(self._errors, (features + step.linear_slopes[-1] * self._has_constant).T),
                METHOD: self._method_errors[:, :-1] @ features.T + self._method_errors[:, -1:],
                **followed(self._constant_errors, np.ones((1, len(radii)))),
            },
            trusted=np.any([within(radii, sketch.first, sketch.last) for sketch in sketches], axis=0),
            energy=self.states[0].energy if self._energy_known else None,
            rest=model.kinematics.rest,
            mean_kinetic=abs(float(motion)) * (amplitude / self._norm) ** 2,
            # Points with next to no weight, as beside 0, hold only round-off.
            peak=float(np.abs(self._at_mesh)[np.abs(c) > 1e-3].max() / self._norm),
            method="a forward fit",
            states=self.states,
            holds_inside=True,
            sharp_edge=family.sharp_edge(step.posterior),
            tail=self._tail,
            normalisation=self._normalisation,
            misfit=self.misfit,
        )
        unmodelled = family.error_at_edges(radii, step.parameters)
        if family.flank:
            height = np.maximum(potential - (curve.energy or 0.0) + curve.rest, 0) * (radii < family.flank[1])
            unmodelled = np.hypot(unmodelled, _SHARE_OF_WALL * height)
        if model.kinematics.local_factor is None and not self._tail:
            unmodelled = np.hypot(unmodelled, effect_of_unknown_tail(model, self._point.trials, radii))
        return curve.widened(METHOD, unmodelled)
