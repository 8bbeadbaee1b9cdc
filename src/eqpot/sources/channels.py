"""A state in two coupled channels: u, and its partner w with l + 2. Both are formulas, or both columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eqpot import layout
from eqpot.arrays import Array
from eqpot.errors import InputError, under
from eqpot.inversion.channels import Channel, CoupledChannels
from eqpot.inversion.exact.given import ExactState
from eqpot.inversion.tables.given import TabulatedState
from eqpot.inversion.tables.measurement import Measurement, measurement
from eqpot.notation.keys import Column, Keys, Lines, Number, Text
from eqpot.physics.state import State
from eqpot.sources.readers.table_file import Table, read_columns
from eqpot.sources.reading import Reading
from eqpot.sources.source import Built, Source, StateKeys, System


class ChannelColumns(Keys):
    r: Column
    u: Column
    w: Column
    error: Column | None = None
    w_error: Column | None = None


class ChannelFormulaKeys(StateKeys):
    u: Number
    w: Number


class ChannelTableKeys(StateKeys):
    file: Text
    columns: ChannelColumns
    lines: Lines | None = None
    r_unit: Number = 1.0


class ChannelFormulaSource(Source):
    schema = ChannelFormulaKeys
    marked_by = ("w",)
    stands_alone = True
    couples_channels = True

    def __init__(self, keys: ChannelFormulaKeys, system: System) -> None:
        super().__init__(keys, system)
        self.states = {}
        for key, formula, l in ("u", keys.u, self.l), ("w", keys.w, self.l + 2):
            with under(key):
                wave = self.scope.function(formula, "r", dimension="none")
            self.states[key] = State(wave, self.energy, l, walls=system.walls)

    def build(self, prepared: None) -> Built:
        u, w = self.states.values()
        with under("u"):
            lower = Channel(ExactState.checked(u, self.system.kinematics), 1.0, abs(u.extent.norm))
        with under("w"):  # the tensor force drives w, which therefore need not leave 0 as r^(l + 3)
            upper = Channel(ExactState(w), 1.0, abs(w.extent.norm))
        return Built(CoupledChannels(lower, upper, self.l, self.energy_error))


def _amplitude(table: Measurement, r: Array, values: Array) -> float:
    """The factor that takes a Measurement back to the size and sign that the file has."""
    radii, which = np.unique(r, return_inverse=True)
    given = np.interp(table.r, radii, np.bincount(which, values) / np.bincount(which))
    return float(given @ table.u / (table.u @ table.u))


class ChannelTableSource(Source):
    schema = ChannelTableKeys
    marked_by = ("file",)
    stands_alone = True
    couples_channels = True
    writes = (layout.RESIDUALS,)

    @classmethod
    def claims(cls, state: Mapping[str, Any], system: System) -> bool:
        return isinstance(state.get("columns"), Mapping) and "w" in state["columns"]

    def __init__(self, keys: ChannelTableKeys, system: System) -> None:
        super().__init__(keys, system)
        self.keys, self.path = keys, self.input_file(keys.file, "file")
        with under("r_unit"):
            self.r_unit = self.scope.positive(keys.r_unit, "length")

    def _channel(self, table: Table, wave: str, error: str, l: int) -> tuple[Channel, Measurement]:
        r, values = table.columns["r"], table.columns[wave]
        try:
            rows = measurement(
                r,
                values,
                energy=self.energy,
                l=l,
                errors=table.columns.get(error),
                r_unit=self.r_unit,
                walls=self.system.walls,
            )
        except InputError as fault:
            raise InputError(f"{self.path}, {table.labels[wave]}: {fault.reason}", "file") from None
        amplitude = _amplitude(rows, r * self.r_unit, values)
        weight = abs(amplitude) * float(np.sqrt(np.trapezoid(rows.u**2, rows.r)))
        return Channel(TabulatedState(rows), amplitude, weight, driven=wave == "w"), rows

    def build(self, prepared: None) -> Built:
        with under("file"):
            table = read_columns(self.path, self.keys.columns.plain(), self.keys.lines)
        lower, u = self._channel(table, "u", "error", self.l)
        upper, w = self._channel(table, "w", "w_error", self.l + 2)
        noises = [
            "printed digits and roughness" if rows.noise_inferred else "error column" for rows in (u, w)
        ]
        reading = Reading(
            file=self.keys.file,
            lines=list(table.lines),
            columns=table.labels,
            rows=len(table.columns["r"]),
            rows_used=min(len(u.r), len(w.r)),
            noise=" and the ".join(dict.fromkeys(noises)),
            notes=list(dict.fromkeys([*table.notes, *u.notes, *w.notes])),
        )
        return Built(CoupledChannels(lower, upper, self.l, self.energy_error), reading)
