"""A state that is known as a table of numbers. The methods need scipy, and so load on first use."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.input_state import Given
from eqpot.inversion.tables.data import Data
from eqpot.physics.kinetic import Kinematics
from eqpot.potential.potential import Estimator


class TabulatedState(Given):
    """A table in r."""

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

    def estimator(self, kinematics: Kinematics) -> Estimator:
        from eqpot.inversion.tables.tabulated import estimator

        return estimator([self.table], kinematics)

    def barely_smoothed(self) -> Given | None:
        if self.table.noise.ensemble is None or self.table.barely_smoothed:
            return None
        return TabulatedState(replace(self.table, barely_smoothed=True))

    def joined(self, givens: Sequence[Given], kinematics: Kinematics) -> Estimator | None:
        from eqpot.inversion.tables.tabulated import estimator, is_precise

        tables = [given.table for given in givens if given.table and not is_precise(given.table, kinematics)]
        return estimator(tables, kinematics) if len(tables) == len(givens) else None
