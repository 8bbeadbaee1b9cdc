"""A state given as a file of u or R against r."""

import re
from dataclasses import replace

import numpy as np

from eqpot import layout
from eqpot.arrays import Array, sample
from eqpot.cautions import Caution
from eqpot.errors import InputError, under
from eqpot.inversion.tables.given import TabulatedState
from eqpot.inversion.tables.measurement import Covariance, measurement
from eqpot.limits import MAX_CORRELATED_ROWS
from eqpot.notation.keys import Column, Keys, Lines, Number, Text
from eqpot.notation.scope import Dimension
from eqpot.notation.units import LENGTHS
from eqpot.sources.correlations import CovarianceKeys, SampleKeys, read_covariance, read_samples
from eqpot.sources.grid import Grid
from eqpot.sources.readers.header import unit_of
from eqpot.sources.readers.table_file import Table, read_columns, read_run
from eqpot.sources.reading import Companion, Reading
from eqpot.sources.source import Built, Source, StateKeys, System
from eqpot.spelling import setting

_ERRORS_AGREE = 0.6, 1.6  # an error estimated from 10 samples is within these factors of the true one


class Columns(Keys):
    r: Column
    u: Column | None = None
    R: Column | None = None
    error: Column | None = None


class TableKeys(StateKeys):
    file: Text
    columns: Columns | None = None
    lines: Lines | None = None
    grid: Grid | None = None
    r_unit: Number | None = None
    times: Number | None = None
    accuracy: Number = 0.0
    covariance: CovarianceKeys | None = None
    samples: SampleKeys | None = None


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
        self.correlated_by = keys.one_of("covariance", "samples")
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
        if keys.covariance:
            self.input_file(keys.covariance.file, "covariance", "file")
        if keys.samples:
            self.input_file(keys.samples.file, "samples", "file")
        if keys.samples and keys.samples.energies:
            if self.energy_unknown or keys.one_of("energy_error"):
                reason = f"These give the energy's error: state {setting('energy')}, and no"
                raise InputError(f"{reason} {setting('energy_error')}.", "samples", "energies")
            self.input_file(keys.samples.energies, "samples", "energies")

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

    def _correlations(self, r: Array, values: Array) -> tuple[Covariance | None, list[Companion]]:
        if self.correlated_by and len(values) > MAX_CORRELATED_ROWS:
            raise InputError(
                f"{self.path} has {len(values):,} rows; with correlations the limit is "
                f"{MAX_CORRELATED_ROWS:,}."
            )
        if self.keys.covariance:
            with under("covariance"):
                return read_covariance(self.keys.covariance, self.system.folder, len(values), r)
        if self.keys.samples:
            with under("samples"):
                return read_samples(self.keys.samples, self.system.folder, values, r)
        return None, []

    def _cross_checks(self, table: Table, covariance: Covariance | None) -> list[Caution]:
        warnings, length = [], self.scope.units.length
        unit = unit_of(table.labels["r"].partition(" (")[2][:-1])
        if unit in LENGTHS and unit != length and self.keys.r_unit is None:
            text = (
                f"The header gives r in {unit}, but it was read in {length}. Set {setting('units')}, or "
                f"{setting('r_unit', f'1 {unit}')}."
            )
            warnings.append(Caution("unit_in_header", text))
        if self.keys.columns is None and any(re.match(r"w\b", name) for name in table.header or ()):
            both = setting("columns", {"r": "r", "u": "u", "w": "w"})
            text = (
                "The file has a column w, which was not read, so V is the local equivalent of u alone. "
                f"If w is its partner with l + 2, give {both}; if not, name the other columns there."
            )
            warnings.append(Caution("unread_wave", text))
        if covariance is not None and (errors := table.columns.get("error")) is not None and errors.any():
            from_matrix = np.sqrt(covariance.matrix.diagonal()[: len(errors)])
            factor = np.median(from_matrix[errors > 0] / errors[errors > 0])
            if not _ERRORS_AGREE[0] < factor < _ERRORS_AGREE[1]:
                text = (
                    f"The covariance or samples give errors {factor:.2g} times those of the error column, "
                    "and were used in its place. Check that they describe the mean, and the samples' kind."
                )
                warnings.append(Caution("errors_disagree", text))
        return warnings

    def build(self, prepared: None) -> Built:
        table = self._read()
        holds = "u" if "u" in table.columns else "R"
        values = table.columns[holds]
        covariance, companions = self._correlations(table.columns["r"], values)
        factors = self._factors(table.columns["r"])
        try:
            rows = measurement(
                table.columns["r"],
                values,
                energy=self.energy,
                l=self.l,
                holds=holds,
                errors=table.columns.get("error"),
                covariance=covariance,
                energy_error=self.energy_error,
                r_unit=self.r_unit,
                times=factors,
                accuracy=self.accuracy,
                walls=self.system.walls,
            )
        except InputError as error:
            place = f"{self.path}, lines {table.lines[0]} to {table.lines[1]}"
            raise InputError(f"{place}: {error.reason}", "file") from None
        labels = dict(table.labels)
        if self.times:
            labels[holds] += f", times {self.keys.times}"
        reading = Reading(
            file=self.keys.file,
            lines=list(table.lines),
            columns=labels,
            rows=len(values),
            rows_used=len(rows.r),
            noise="printed digits and roughness"
            if rows.noise_inferred
            else self.correlated_by or "error column",
            notes=[*table.notes, *rows.notes],
            companions=companions,
        )
        warnings = (*rows.warnings, *self._cross_checks(table, covariance))
        return Built(TabulatedState(replace(rows, warnings=warnings)), reading)
