"""A state that is known at every radius, but only to some accuracy: it is read as a table of itself."""

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.inversion.tables.given import TabulatedState
from eqpot.inversion.tables.radial import RadialData
from eqpot.physics.extent import Extent
from eqpot.physics.state import State
from eqpot.uncertainty.noise import Noise
from eqpot.uncertainty.trust import Caution

_ROWS = 200  # several to each ripple that the stated error may have
_PAST_VISIBLE = 1.2  # the rows go on a little, to show that the state has ended


class ApproximateState(TabulatedState):
    def __init__(
        self, state: State, accuracy: float, warnings: tuple[Caution, ...] = (), tail: Radial | None = None
    ) -> None:
        extent, (inner, outer) = state.extent, state.walls
        # Evenly spaced in sqrt(r), as the nodes of a Coulomb state are.
        last = min(_PAST_VISIBLE * extent.last, (extent.last + outer) / 2)
        r = inner + np.linspace(np.sqrt(extent.first - inner), np.sqrt(last - inner), _ROWS) ** 2
        table = RadialData(
            x=r,
            values=np.asarray(state.u(r), dtype=float) / extent.peak,
            noise=Noise.of_errors(np.full(_ROWS, 1e-3 * accuracy)),  # next to nothing beside the smooth error
            energy=state.energy,
            energy_error=state.energy_error,
            l=state.l,
            accuracy=accuracy,
            walls=state.walls,
            tail=tail,
            noise_inferred=True,
        )
        super().__init__(table)
        self.state, self.warnings = state, warnings

    @property
    def extent(self) -> Extent:
        return self.state.extent

    def u(self, r: Array) -> Array:
        return self.state.u(r)
