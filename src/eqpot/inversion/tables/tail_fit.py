"""The forward fit of a V that approaches a stated tail, and holds the states' energies.

V then has no free constant. The energies measure it, and the tail says that it is 0: one more datum.
"""

from dataclasses import fields

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.inversion.tables.flexible import FlexibleFit, NewtonStep, Point
from eqpot.inversion.tables.posterior import Posterior
from eqpot.inversion.tables.tail_prior import TailFamily
from eqpot.physics.state import State

_DEEPEST_TAIL = 10.0  # kinetic energies from the tail's value in the last row; inside that it is levelled off
_LEAST_BINDING = 1e-3  # of the kinetic energy, for a start with an unknown energy
# Newton steps in the depth, until the constant is within this share of its error.
_RETUNINGS, _TUNED = 12, 0.1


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
