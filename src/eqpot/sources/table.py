"""A state given as a file of u or R against r."""

from dataclasses import replace

import numpy as np

from eqpot import layout
from eqpot.arrays import Array, sample
from eqpot.errors import InputError, under
from eqpot.inversion.tables.reading import Printed, radial_data
from eqpot.inversion.tables.state import TabulatedState
from eqpot.notation.keys import Column, Keys, Lines, Number, Text
from eqpot.notation.scope import Dimension
from eqpot.sources.correlations import Correlations, EnsembleKeys, reconciled
from eqpot.sources.grid import Grid
from eqpot.sources.header_checks import header_warnings, unit_of_r
from eqpot.sources.readers.table_file import Table, read_columns, read_run
from eqpot.sources.reading import Reading, blaming
from eqpot.sources.source import Built, Source, StateKeys, System
from eqpot.spelling import setting


class Columns(Keys):
    r: Column
    u: Column | None = None
    R: Column | None = None
    error: Column | None = None


class TableKeys(EnsembleKeys, StateKeys):
    file: Text
    columns: Columns | None = None
    lines: Lines | None = None
    grid: Grid | None = None
    r_unit: Number | None = None
    times: Number | None = None
    accuracy: Number = 0.0


def _apart(first: Lines, second: Lines) -> bool:
    return first[1] < second[0] or second[1] < first[0]


class TableSource(Source):
    schema = TableKeys
    marked_by = ("file",)
    holds_data = True
    writes = (layout.RESIDUALS,)

    def __init__(self, keys: TableKeys, system: System) -> None:
        super().__init__(keys, system)
        self.keys, self.path = keys, self.input_file(keys.file, "file")
        keys.one_of("columns", "grid")
        if keys.columns:
            with under("columns"):
                keys.columns.one_of("u", "R", required=True)
        self.grid_dimension: Dimension = "length" if keys.r_unit is None else "none"
        if keys.grid:
            with under("grid"):
                keys.grid.check(self.scope, self.grid_dimension)
                if keys.grid.lines and not (keys.lines and _apart(keys.lines, keys.grid.lines)):
                    raise InputError(
                        f"Give the values' own {setting('lines')} too, apart from these.", "lines"
                    )
        with under("times"):
            self.times = (
                None if keys.times is None else self.scope.function(keys.times, "r", dimension="none")
            )
        self.accuracy = self.accuracy_of(keys.accuracy)
        with under("r_unit"):
            self.r_unit = 1.0 if keys.r_unit is None else self.scope.positive(keys.r_unit, "length")
        self.correlations = Correlations(keys, self)

    def _read(self) -> Table:
        keys, grid = self.keys, self.keys.grid
        with under("file"):
            if grid is None:
                return read_columns(self.path, keys.columns.plain() if keys.columns else None, keys.lines)
            table = read_run(self.path, grid.holds, keys.lines)
        with under("grid"):
            r, label = grid.radii(self.path, len(table.columns[grid.holds]), self.scope, self.grid_dimension)
        return replace(table, columns={"r": r, **table.columns}, labels={"r": label, **table.labels})

    def _factors(self, r: Array) -> Array | None:
        """`times` at each row, with r in the case's length unit as in every formula."""
        if self.times is None:
            return None
        factors = np.where(r > 0, sample(self.times, r * self.r_unit), 1.0)  # a row at r = 0 is not used
        if (faulty := ~np.isfinite(factors) | (factors == 0)).any():
            raise InputError(
                f"It is 0, or has no finite value, at r = {r[faulty][0] * self.r_unit:g}.", "times"
            )
        return factors

    def build(self, prepared: None) -> Built:
        table = self._read()
        holds = "u" if "u" in table.columns else "R"
        with blaming(self.path, table.lines):
            printed = Printed(table.columns["r"], table.columns[holds], table.columns.get("error"))
        printed, companions = self.correlations.read(printed)
        printed, on_errors = reconciled(printed)
        factors = self._factors(printed.x)
        with blaming(self.path, table.lines):
            rows = radial_data(
                printed,
                energy=self.energy,
                l=self.l,
                holds=holds,
                energy_error=self.energy_error,
                r_unit=self.r_unit,
                times=factors,
                accuracy=self.accuracy,
                walls=self.system.walls,
            )
        labels = dict(table.labels)
        if self.times:
            labels[holds] += f", times {self.keys.times}"
        reading = Reading(
            file=self.keys.file,
            lines=list(table.lines),
            columns=labels,
            rows=len(printed.x),
            rows_used=len(rows.r),
            noise=self.correlations.noise_of(rows),
            notes=[*table.notes, *rows.notes],
            companions=companions,
        )
        units = self.scope.units
        unit = unit_of_r(self.r_unit, self.keys.r_unit, units)
        of_header = header_warnings(table, unit, units, self.keys.columns is not None)
        warnings = (*rows.warnings, *of_header, *on_errors)
        state = TabulatedState(
            replace(rows, warnings=warnings, tail=self.tail), "accuracy" in self.keys.model_fields_set
        )
        return Built(state, reading, rows.size / self.r_unit**0.5)
