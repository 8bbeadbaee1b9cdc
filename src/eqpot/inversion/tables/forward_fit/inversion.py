"""V from noisy tables: fit the states of a flexible potential to the data, instead of differentiating them.

The prior is that of `potential.prior`, or of `potential.tail_prior` if a tail is stated, and `gauss_newton`
finds the posterior. Nodes, several states and a nonlocal T need no special care. This file turns the
posterior into a Potential.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.inversion.tables.data import Data, Outline
from eqpot.inversion.tables.forward_fit.gauss_newton import GaussNewton, GaussNewtonWithTail
from eqpot.inversion.tables.forward_fit.model import ForwardModel, Trial
from eqpot.inversion.tables.outer_wave import continued_outwards, without_second_well
from eqpot.inversion.tables.radial import RadialData, signal_range, within
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State
from eqpot.potential.potential import Misfit, Normalisation, Potential
from eqpot.potential.prior import PotentialBasis
from eqpot.uncertainty.error_source import ENERGY, METHOD, ErrorSource
from eqpot.uncertainty.trust import Finding
from eqpot.uncertainty.uncertain import (
    ErrorModes,
    Uncertain,
    concatenated_modes,
    mapped_modes,
    split_by_source,
    stacked,
    standard_error,
    without,
)

_SHELL = 0.3  # a state that starts past this share of its range is a shell, and gets a basis around itself
# A flank is steep if it rises from _FOOT of the peak _STEEP powers faster than r^(l+1).
_FOOT, _STEEP = 0.03, 4.0
_SHARE_OF_WALL = 0.2  # the prior's exponential walls follow a real one, such as r^-12, only this well
_EDGES_ABOVE = 1e-4  # noise over the peak; more precise data would resolve an edge better than the mesh does
# No kernel of the prior holds a real potential exactly. With little noise, the evidence still picks one,
# whose band is then too narrow. So the weights are tempered: a kernel that lost by 1000 counts for a tenth.
_TEMPERED_BELOW, _TEMPERATURE = 1e-3, 3.0  # the first is the noise over the peak
_MOST_EDGES = 6  # that are looked for, which bounds the time
_UNKNOWN_SHARE = 0.1  # of the fitted u past the table's end, by which the true u may differ there
_CUT_EARLY = 0.1  # |u| at the table's end over its peak, above which a nonlocal T deserves a warning
# The Bayes factors by which the data must prefer a V that does not approach a stated tail, or one with
# another Coulomb term, before that tail is rejected. The second is lower, as it would change an ANC
# severalfold.
_AGAINST_A_TAIL, _FOR_ANOTHER_CHARGE = 100.0, 20.0


def rises_steeply(ratio_of_r: float, ratio_of_u: float, l: int) -> bool:
    """Whether only a wall of V can make u rise so fast."""
    return bool(np.log(ratio_of_u) > (l + 1 + _STEEP) * np.log(ratio_of_r))


def _steep_flank(outline: Outline) -> tuple[float, float] | None:
    """Return the radii from a state's foot to half its peak, if it rises steeply there, as in a molecule."""
    r = np.linspace(outline.first, outline.last, 1000)
    size = np.abs(outline.state.u(r))
    foot, half = (int(np.argmax(size > share * size.max())) for share in (_FOOT, 0.5))
    is_steep = rises_steeply(r[half] / r[foot], size[half] / size[foot], outline.state.l)
    return (float(r[foot]), float(r[half])) if is_steep and size[foot] < size[half] / 2 else None


def _basis_for(model: ForwardModel) -> PotentialBasis:
    """Return the basis for V that suits the tables' range, their precision, and any steep inner wall."""
    tables, outlines, unit = model.tables, model.outlines, model.energy_unit
    shortest = any(table.barely_smoothed for table in tables)
    has_edges = not shortest and all(table.typical_error > _EDGES_ABOVE for table in tables)
    if model.walls[0]:
        return PotentialBasis(model.walls[0], model.last, unit, has_edges=has_edges, shortest=shortest)
    flanks = [_steep_flank(outline) for outline in outlines]
    flank = min(filter(None, flanks)) if all(flanks) else None
    first = flank[0] if flank else min(outline.state.extent.first for outline in outlines)
    start = first - _SHELL * (model.last - first) if first > _SHELL * model.last else 0.0
    return PotentialBasis(
        start, model.last, unit, flank, min(outline.first for outline in outlines), has_edges, shortest
    )


def _end(table: Data) -> float:
    """Return the radius at which a table ends. One in momentum space holds the whole state in each row."""
    return table.x[-1] if isinstance(table, RadialData) else 2 * table.outline.last


def _effect_of_unknown_tail(model: ForwardModel, trials: Sequence[Trial], radii: Array) -> Array:
    """Return the change of V, |T d| / |u|, if each state were off by d past its table's end.

    States count by u^2.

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


class ForwardFit:
    """A finished fit: its states, its chi^2 and evidence, and its potential at any radii."""

    def __init__(self, fit: GaussNewton) -> None:
        self.model, self._fit, tables = fit.model, fit, fit.model.tables
        self._point, self._step, self.converged = fit.converge()
        self._energy_known = any(table.energy is not None for table in tables)
        self._tail = fit.basis.tail if isinstance(fit, GaussNewtonWithTail) else None
        # With an energy, the tail leaves V no constant. Without one, the constant makes it V - E.
        self._has_constant = not (self._tail and self._energy_known)
        self.states, self._outer_errors = zip(*map(self._state, range(len(tables))), strict=True)

    @classmethod
    def of(cls, tables: Sequence[Data], kinematics: Kinematics) -> "ForwardFit":
        """Fit some tables with one potential, which has no stated tail."""
        model = ForwardModel(tables, kinematics)
        return cls(GaussNewton(model, _basis_for(model)))

    @property
    def table(self) -> Data:
        """The first table."""
        return self.model.tables[0]

    def with_tail(self, tail: Radial) -> "ForwardFit | None":
        """Return the fit in which V approaches a tail, or None if the data contradict that tail."""
        fit = GaussNewtonWithTail(self._fit, tail, self.V, self.states)
        tailed = ForwardFit(fit)
        # Occam's factor: here V's constant may lie anywhere within K, while there the energy must put it at
        # 0.
        occam = (
            np.log(fit.basis.unit / standard_error(tailed._step.constant_response))
            if fit.knows_energy
            else 0.0
        )
        is_possible = tailed.log_evidence + occam > self.log_evidence - np.log(_AGAINST_A_TAIL)
        has_its_charge = fit.basis.odds_of_other_charge(tailed._step.posterior) < _FOR_ANOTHER_CHARGE
        return tailed if tailed.converged and is_possible and has_its_charge else None

    def _state(self, k: int) -> tuple[State, float]:
        """Return the fitted state of table k, and the error of the integral of u^2 past that table."""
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
        """The first table's values less the fitted ones."""
        table = self.model.tables[0]
        return table.values - table.predicted(self.states[0].function)

    @property
    def log_evidence(self) -> float:
        """The log of the data's probability under the prior, up to a constant that depends on them alone."""
        return self._step.posterior.log_evidence - self._fit.count * float(np.log(self._step.noise))

    @property
    def smooth_log_evidence(self) -> float:
        """The `log_evidence` of a V that has no edge."""
        return self.log_evidence + float(np.log(self._step.posterior.chance_of_none + 1e-300))

    @property
    def noise_factor(self) -> float:
        """The factor by which the fit widened the errors, as the rows scatter more than those allow."""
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
        """The chi^2 of all tables, converted to what an exact covariance would give."""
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
        """For each table, the error modes that the samples of a named ensemble give to the residuals."""
        whitened = self._fit.whitened
        return concatenated_modes(
            [without(ENERGY, each.sources) for each in whitened], [len(each.data) for each in whitened]
        )

    @cached_property
    def _parameter_modes(self) -> ErrorModes:
        """The error modes of the parameters, with the shares of ensembles and of the energy told apart."""
        posterior, count = self._step.posterior, len(self._point.residuals)
        named = [mapped_modes(each, posterior.responses[:count]) for each in self._named_noise if each]
        if not self._has_constant and any(table.energy_error for table in self.model.tables):
            named.append({ENERGY: posterior.responses[count:]})
        tables = self.model.tables
        is_precise = all(
            table.typical_error < _TEMPERED_BELOW and not table.noise.is_correlated for table in tables
        )
        return split_by_source(posterior.error_modes(bool(named), _TEMPERATURE if is_precise else 1.0), named)

    @cached_property
    def _constant_modes(self) -> ErrorModes:
        """The error modes of V's constant at fixed parameters.

        They are the energy's, and may come from samples.
        """
        response = self._step.constant_response[:, None] * self._has_constant
        errors = split_by_source(
            standard_error(response)[None], [mapped_modes(each, response) for each in self._named_noise]
        )
        return {source._replace(name=ENERGY.name): rows for source, rows in errors.items() if rows.any()}

    @cached_property
    def _at_mesh(self) -> Array:
        return self.states[0].function(self.model.mesh.radii)

    @property
    def _norm(self) -> float:
        return float(np.linalg.norm(self.model.mesh.root_weights * self._at_mesh))

    @cached_property
    def _normalisation(self) -> Normalisation:
        """How the first table fixes its state's amplitude A, and the error of the norm.

        The part of the norm that the fit holds is A^2 times the sum of C^2 over the mesh points that it
        covers.
        """
        mesh, trial, step, table = self.model.mesh, self._point.trials[0], self._step, self.table
        c, amplitude = trial.coefficients, self._point.solution[0]
        covered = c * (table.axis != "r" or bool(self._tail) or mesh.radii <= table.x[-1])
        # The derivative of half the logarithm of that part by each parameter.
        slopes = step.linear_slopes[0] / amplitude + covered @ trial.change(
            c[:, None] * self._fit.features
        ) / (covered @ c)
        error = abs(step.linear_errors[0] / amplitude)
        relative = 2 * np.hypot(error, np.linalg.norm(stacked(self._parameter_modes) @ slopes))
        norm_error = np.hypot(relative * amplitude**2 * (covered @ c), self._outer_errors[0]) / self._norm**2
        weights = (
            trial.shape @ trial.whitened.design * mesh.root_weights / (amplitude * trial.shape @ trial.shape)
        )
        return Normalisation(mesh.radii, weights, error, norm_error)

    def V(self, r: Array) -> Array:
        """Return V without its errors. If the fit has not converged, it is the V of the last states."""
        basis, step, point = self._fit.basis, self._step, self._point
        parameters, constant = (
            (step.posterior.mean, step.constant) if self.converged else (point.parameters, point.solution[-1])
        )
        return basis.features(r) @ parameters + basis.fixed(r) + constant * self._has_constant

    @cached_property
    def _with_all_edges(self) -> tuple[Array, float]:
        """The parameters and the constant of a V that may have several sharp edges.

        The prior has room for one edge, and would smooth any other over with a narrow band. So each edge that
        is found is held fixed, and the linearised problem is solved again, until no further one shows.
        """
        basis, point, step = self._fit.basis, self._point, self._step
        held = np.zeros(len(point.parameters))
        for _ in range(_MOST_EDGES):
            if basis.sharp_edge(step.posterior) is None:
                break
            held += basis.only_sharp_edges(step.posterior.mean)
            step = self._fit.step(replace(point, parameters=point.parameters - held), step.noise)
        return step.posterior.mean + held, step.constant

    def _unmodelled_error(self, potential: Potential) -> Array:
        """Return the error from what the prior lacks: sharp edges, a steep wall, and V past the table."""
        basis, r = self._fit.basis, potential.r
        parameters, constant = self._with_all_edges
        change = basis.features(r) @ (parameters - self._step.posterior.mean)
        change += (constant - self._step.constant) * self._has_constant
        error = np.hypot(change, basis.error_at_edges(r, parameters))
        if basis.flank:
            height = np.maximum(potential.V - (potential.energy or 0.0) + potential.rest, 0) * (
                r < basis.flank[1]
            )
            error = np.hypot(error, _SHARE_OF_WALL * height)
        if self._feels_unknown_tail:
            error = np.hypot(error, _effect_of_unknown_tail(self.model, self._point.trials, r))
        return error

    @property
    def _feels_unknown_tail(self) -> bool:
        return self.model.kinematics.local_factor is None and not self._tail

    @property
    def cut_tail_finding(self) -> Finding | None:
        """A warning if much of the first state lies past its table, and a nonlocal T feels it."""
        state = self.states[0]
        if (
            not self._feels_unknown_tail
            or abs(state.u(np.array([_end(self.table)]))[0]) <= _CUT_EARLY * state.extent.peak
        ):
            return None
        text = (
            "Much of the state lies past the table's end, and a nonlocal T feels it. The band allows for "
            "a potential that goes on smoothly there."
        )
        return Finding("cut_tail", text)

    @cached_property
    def _seen(self) -> list[tuple[float, float]]:
        """For each table, the radii between which its rows show the state.

        An outline's spline rings inside a steep wall, where u has vanished. The fitted state does not.
        """
        ranges = []
        for table, state in zip(self.model.tables, self.states, strict=True):
            first, last = table.outline.first, table.outline.last
            if isinstance(table, RadialData):
                first = max(first, signal_range(table.r, state.function(table.r), table.sigma)[0])
            ranges.append((first, last))
        return ranges

    def at(self, r: Array) -> Potential:
        """Return the fitted potential at any radii."""
        model, basis, step = self.model, self._fit.basis, self._step
        c, amplitude = self._point.trials[0].coefficients, self._point.solution[0]
        motion = c @ model.kinetic[self.table.l] @ c - c**2 @ model.kinematics.running_rest(model.mesh.radii)
        response = basis.features(r) + step.linear_slopes[-1] * self._has_constant
        modes = mapped_modes(self._parameter_modes, response.T) | mapped_modes(
            self._constant_modes, np.ones((1, len(r)))
        )
        potential = Potential(
            r=r,
            u=self.states[0].function(r) / self._norm,
            estimate=Uncertain(self.V(r), modes),
            determined=np.any([within(r, first, last) for first, last in self._seen], axis=0),
            energy=self.states[0].energy if self._energy_known else None,
            rest=model.kinematics.rest,
            mean_kinetic=abs(float(motion)) * (amplitude / self._norm) ** 2,
            # Points with next to no weight, as beside 0, hold only round-off.
            peak=float(np.abs(self._at_mesh)[np.abs(c) > 1e-3].max() / self._norm),
            method="a forward fit",
            states=self.states,
            holds_inside=True,
            sharp_edge=basis.sharp_edge(step.posterior),
            tail=self._tail,
            normalisation=self._normalisation,
            misfit=self.misfit,
        )
        return potential.widened(METHOD, self._unmodelled_error(potential))
