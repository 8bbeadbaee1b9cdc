"""What stands in the place of a state in a case that has none, and only predicts from a stated force."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from eqpot.arrays import Array, sample
from eqpot.inversion.input_state import InputState
from eqpot.inversion.tables.radial import within
from eqpot.physics.binding import rough_radius, threshold
from eqpot.physics.extent import Extent
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.scattering import open_channel
from eqpot.physics.state import State
from eqpot.potential.potential import Potential
from eqpot.sources.source import Built, Source, StateKeys, System
from eqpot.uncertainty.error_source import METHOD
from eqpot.uncertainty.uncertain import Uncertain

_ROUND_OFF = 1e-12  # the relative error of a formula's values


class StatedForce(InputState):
    """Its potential is the stated one, so that V is stored, drawn and given errors as any other is.

    A Potential needs a state, which says where V matters. An envelope over the force's range stands in for
    that, and is never shown or predicted from.
    """

    def __init__(self, system: System) -> None:
        assert system.hamiltonian
        self._hamiltonian, self._table = system.hamiltonian(0), system.table

    @cached_property
    def _size(self) -> float:
        """The distance from any inner wall over which the force acts."""
        hamiltonian, (inner, outer) = self._hamiltonian, self._hamiltonian.walls
        if self._table:
            return (self._table.span[1] - inner) / 8
        channel = open_channel(hamiltonian)
        has_a_range = channel and channel.strength.any()
        radius = channel.size / 2 if channel and has_a_range else rough_radius(hamiltonian, 0)
        return min(max(radius - inner, inner / 2), (outer - inner) / 2)

    @cached_property
    def _envelope(self) -> State:
        inner, outer = self._hamiltonian.walls

        def u(r: Array) -> Array:
            return (r - inner) * np.exp(-np.abs(r - inner) / self._size) * (1 - r / outer)

        return State(u, None, 0, walls=(inner, outer))

    @property
    def extent(self) -> Extent:
        return self._envelope.extent

    def u(self, r: Array) -> Array:
        return np.full(np.shape(r), np.nan)

    def invert(self, kinematics: Kinematics, radii: Array) -> Potential:
        kinetic = float(sample(kinematics.motion, np.array([kinematics.hbarc / self._size]) ** 2)[0])
        # Just below V far out, as the energy of a bound state would be.
        energy = kinematics.rest + min(threshold(self._hamiltonian), 0.0) - kinetic
        state, (inner, outer) = replace(self._envelope, energy=energy), self._hamiltonian.walls

        def at(r: Array) -> Potential:
            if self._table:
                curve = replace(self._table.curve, floor=energy - kinematics.rest, kinetic=kinetic)
                estimate, is_known = curve.at(r), within(r, *curve.span)
            else:
                V = np.array(sample(self._hamiltonian.potential or np.zeros_like, r))
                estimate, is_known = Uncertain(V), np.isfinite(V)
            return Potential(
                r=r,
                u=state.u(r),
                estimate=estimate.with_modes({METHOD: _ROUND_OFF * (np.abs(estimate.mean[None]) + kinetic)}),
                determined=is_known & (r > inner) & (r < outer),
                needs_narrow_band=False,
                energy=energy,
                rest=kinematics.rest,
                mean_kinetic=kinetic,
                peak=state.extent.peak,
                method="the stated table" if self._table else "the stated formula",
                states=(state,),
                warnings=self._table.warnings if self._table else (),
            )

        return Potential.from_estimator(at, radii)


class StatedSource(Source):
    is_level = False
    stands_alone = True

    def __init__(self, system: System) -> None:
        super().__init__(StateKeys.read({}), system)

    def build(self, prepared: Any) -> Built:
        return Built(StatedForce(self.system))
