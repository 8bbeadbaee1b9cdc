"""What differs between a table in r and one in p: its columns, its unit, and the state that it makes."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eqpot import limits
from eqpot.arrays import Array, sample
from eqpot.errors import InputError, under
from eqpot.inversion.momentum.table import MomentumTable, momentum_data
from eqpot.inversion.tables.reading import Printed, radial_data
from eqpot.inversion.tables.state import TabulatedState
from eqpot.notation.scope import Dimension
from eqpot.sources.header_checks import ColumnUnit, header_warnings, unit_of_r, wave_number_named
from eqpot.sources.momentum import amplitude_in_p, implausible_scale, refuse_walls, wave_number_of
from eqpot.sources.readers.header import P_AND_PHI
from eqpot.sources.readers.table_file import Table, read_columns, read_run
from eqpot.sources.reading import blaming
from eqpot.sources.source import Source
from eqpot.sources.table_keys import TableKeys
from eqpot.spelling import setting
from eqpot.uncertainty.trust import Finding

# The reader knows any table's first column as r, and its wave as u.
_READ_AS = {"p": "r", "phi": "u"}


class RadialAxis:
    """A table of u or R against r."""

    def __init__(self, keys: TableKeys, source: Source) -> None:
        self.keys, self.source, scope = keys, source, source.scope
        self.grid_dimension: Dimension = "length" if keys.r_unit is None else "none"
        if keys.grid:
            with under("grid"):
                keys.grid.check(scope, self.grid_dimension)
        with under("times"):
            self.times = None if keys.times is None else scope.function(keys.times, "r", dimension="none")
        with under("r_unit"):
            self.r_unit = 1.0 if keys.r_unit is None else scope.positive(keys.r_unit, "length")
        self.amplitude = self.r_unit**-0.5  # of the wave in the case's units, per unit of the file's values

    def read(self, path: Path) -> Table:
        keys, grid = self.keys, self.keys.grid
        with under("file"):
            if grid is None:
                return read_columns(path, keys.columns.plain() if keys.columns else None, keys.lines)
            table = read_run(path, grid.holds, keys.lines)
        with under("grid"):
            r, label = grid.radii(
                path, len(table.columns[grid.holds]), self.source.scope, self.grid_dimension
            )
        return replace(table, columns={"r": r, **table.columns}, labels={"r": label, **table.labels})

    def labels(self, table: Table) -> dict[str, str]:
        """Return where each quantity was read."""
        times = f", times {self.keys.times}" if self.times else ""
        return {role: label + times * (role == table.holds) for role, label in table.labels.items()}

    def _factors(self, r: Array) -> Array | None:
        """Return `times` at each row, with r in the case's length unit as in every formula."""
        if self.times is None:
            return None
        factors = np.where(r > 0, sample(self.times, r * self.r_unit), 1.0)  # a row at r = 0 is not used
        if (faulty := ~np.isfinite(factors) | (factors == 0)).any():
            raise InputError(
                f"It is 0, or has no finite value, at r = {r[faulty][0] * self.r_unit:g}.", "times"
            )
        return factors

    def state(self, path: Path, table: Table, printed: Printed, **known: Any) -> TabulatedState:
        """Return one wave. `known` has its energy, energy_error, l and accuracy."""
        factors, walls = self._factors(printed.x), self.source.system.walls
        with blaming(path, table.lines):
            data = radial_data(
                printed, holds=table.holds, r_unit=self.r_unit, times=factors, walls=walls, **known
            )
        return TabulatedState(replace(data, tail=self.source.tail), "accuracy" in self.keys.model_fields_set)

    def unit_warnings(self, table: Table, state: TabulatedState) -> tuple[Finding, ...]:
        """Check the unit of r against the header."""
        units = self.source.scope.units
        unit = unit_of_r(self.r_unit, self.keys.r_unit, units)
        return tuple(header_warnings(table, unit, units, self.keys.columns is not None))


class MomentumAxis:
    """A table of phi against p."""

    def __init__(self, keys: TableKeys, source: Source) -> None:
        self.keys, self.source = keys, source
        refuse_walls(source.system)
        if source.system.kinematics.running_masses:
            raise InputError("A table in momentum space needs masses that do not depend on r.")
        with under("p_unit"):
            self.wave_number = wave_number_of(1.0 if keys.p_unit is None else keys.p_unit, source.scope)
        self.read_in = str(keys.p_unit or source.scope.units.energy)
        self.amplitude = amplitude_in_p(self.wave_number)

    def read(self, path: Path) -> Table:
        given = self.keys.columns.plain() if self.keys.columns else {}
        wanted = {_READ_AS.get(key, key): column for key, column in given.items()}
        with under("file"):
            return read_columns(path, wanted or P_AND_PHI, self.keys.lines)

    def labels(self, table: Table) -> dict[str, str]:
        """Return where each quantity was read."""
        return {P_AND_PHI.get(role, role): label for role, label in table.labels.items()}

    def state(self, path: Path, table: Table, printed: Printed, **known: Any) -> TabulatedState:
        """Return one wave. `known` has its energy, energy_error, l and accuracy."""
        with blaming(path, table.lines):
            if len(printed.x) > limits.MAX_MOMENTUM_ROWS:
                raise InputError(
                    f"It has {len(printed.x):,} rows; the limit is {limits.MAX_MOMENTUM_ROWS:,}. Thin it."
                )
            data = momentum_data(printed, self.wave_number, self.read_in, **known)
            return MomentumTable(replace(data, tail=self.source.tail), self.source.system.kinematics)

    def unit_warnings(self, table: Table, state: TabulatedState) -> tuple[Finding, ...]:
        """Check the unit of p against the header, or else against the size of the momenta."""
        assert isinstance(state, MomentumTable)
        units, stated = self.source.scope.units, self.keys.p_unit and str(self.keys.p_unit)

        def mend(unit: str) -> str:
            return f"Set {setting('p_unit', unit)}."

        read = ColumnUnit("p", wave_number_named, self.wave_number, stated or None, units.energy, mend)
        warnings = tuple(header_warnings(table, read, units, self.keys.columns is not None))
        if any(warning.kind == "unit_in_header" for warning in warnings):
            return warnings
        advice = f"It was read in {self.read_in}; see {setting('p_unit')}."
        return warnings + implausible_scale(self.source, state.median_k, advice)
