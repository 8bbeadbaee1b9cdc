"""A state that is known as a table of numbers, or that is read as one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.inversion.input_state import InputState
from eqpot.inversion.tables.data import Data
from eqpot.inversion.tables.invert import fit_jointly, invert_table, is_precise
from eqpot.inversion.tables.radial import RadialData
from eqpot.physics.extent import Extent
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State
from eqpot.potential.potential import Potential
from eqpot.uncertainty.noise import Noise
from eqpot.uncertainty.trust import Finding

_APPROXIMATE_ROWS = 200  # several to each ripple that the error of an approximate state may have
_PAST_VISIBLE = 1.2  # its rows go on a little, to show that the state has ended


class TabulatedState(InputState):
    """A table in r. With `is_vouched_for`, the user has said that it comes from no truncated basis."""

    def __init__(self, table: Data, is_vouched_for: bool = False) -> None:
        self._table = table
        self.warnings = table.warnings
        self.may_be_truncated = not (table.accuracy or is_vouched_for)

    @property
    def table(self) -> Data:
        return self._table

    @property
    def radii(self) -> Array | None:
        return self.table.x

    def u(self, r: Array) -> Array:
        table = self.table
        u = table.values if r is table.x else np.interp(r, table.x, table.values, left=np.nan, right=np.nan)
        return u / np.sqrt(np.trapezoid(table.values**2, table.x))

    def invert(self, kinematics: Kinematics, radii: Array) -> Potential:
        return invert_table(self.table, kinematics, radii)

    def barely_smoothed(self) -> InputState | None:
        if self.table.noise.ensemble is None or self.table.barely_smoothed:
            return None
        return TabulatedState(replace(self.table, barely_smoothed=True))

    def invert_jointly(
        self, inputs: Sequence[InputState], kinematics: Kinematics, radii: Array
    ) -> Potential | None:
        tables = [given.table for given in inputs if given.table and not is_precise(given.table, kinematics)]
        return fit_jointly(tables, kinematics, radii) if len(tables) == len(inputs) else None


class ApproximateState(TabulatedState):
    """A state that is known at every radius, but only to some accuracy. It is read as a table of itself."""

    def __init__(
        self, state: State, accuracy: float, warnings: tuple[Finding, ...] = (), tail: Radial | None = None
    ) -> None:
        extent, (inner, outer) = state.extent, state.walls
        # Evenly spaced in sqrt(r), as the nodes of a Coulomb state are.
        last = min(_PAST_VISIBLE * extent.last, (extent.last + outer) / 2)
        r = inner + np.linspace(np.sqrt(extent.first - inner), np.sqrt(last - inner), _APPROXIMATE_ROWS) ** 2
        table = RadialData(
            x=r,
            values=np.asarray(state.u(r), dtype=float) / extent.peak,
            # Next to nothing beside the smooth error.
            noise=Noise.of_errors(np.full(_APPROXIMATE_ROWS, 1e-3 * accuracy)),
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
