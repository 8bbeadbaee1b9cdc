"""Two coupled channels: u or phi, and its partner w with l + 2. Both are formulas, or both columns."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from eqpot import layout
from eqpot.errors import under
from eqpot.inversion.channels import CoupledChannels, Wave
from eqpot.inversion.exact.state import ExactState
from eqpot.inversion.tables.reading import Printed, radial_data
from eqpot.inversion.tables.state import TabulatedState
from eqpot.notation.keys import Column, Keys, Lines, Number, Text
from eqpot.physics.state import State
from eqpot.sources.correlations import Correlations, NoiseKeys, reconciled
from eqpot.sources.header_checks import header_warnings, unit_of_r
from eqpot.sources.momentum import (
    MomentumFormulaKeys,
    MomentumFormulaSource,
    MomentumTableSource,
    amplitude_in_p,
)
from eqpot.sources.readers.table_file import Table, read_columns
from eqpot.sources.reading import Reading, blaming
from eqpot.sources.source import Built, Source, StateKeys, System
from eqpot.uncertainty.uncertain import standard_error


class PartnerColumns(Keys):
    w: Column
    error: Column | None = None
    w_error: Column | None = None


class ChannelColumns(PartnerColumns):
    r: Column
    u: Column


class MomentumChannelColumns(PartnerColumns):
    p: Column
    phi: Column


class ChannelFormulaKeys(StateKeys):
    u: Number
    w: Number


class MomentumChannelFormulaKeys(MomentumFormulaKeys):
    w: Number


class ChannelTableKeys(NoiseKeys, StateKeys):
    file: Text
    columns: ChannelColumns
    lines: Lines | None = None
    r_unit: Number | None = None


class MomentumChannelTableKeys(NoiseKeys, StateKeys):
    file: Text
    columns: MomentumChannelColumns
    lines: Lines | None = None
    p_unit: Number | None = None
    accuracy: Number = 0.0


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
            lower = Wave(ExactState.checked(u, self.system.kinematics), 1.0, abs(u.extent.norm))
        with under("w"):  # the tensor force drives w, which therefore need not leave 0 as r^(l + 3)
            upper = Wave(ExactState(w), 1.0, abs(w.extent.norm))
        both = CoupledChannels(lower, upper, self.l, self.energy_error)
        return Built(both, None, both.amplitude)


class MomentumChannelFormulaSource(MomentumFormulaSource):
    schema = MomentumChannelFormulaKeys
    stands_alone = True
    couples_channels = True

    @classmethod
    def claims(cls, state: Mapping[str, Any], system: System) -> bool:
        return "phi" in state and "w" in state

    def __init__(self, keys: MomentumChannelFormulaKeys, system: System) -> None:
        super().__init__(keys, system)
        with under("w"):
            self.w = self.scope.function(keys.w, "p", dimension="none")

    def build(self, prepared: None) -> Built:
        waves = self.wave("phi", self.phi, self.l, 0.0), self.wave("w", self.w, self.l + 2, 0.0)
        lower, upper = (Wave(wave, wave.size, abs(wave.size * wave.extent.norm)) for wave in waves)
        both = CoupledChannels(lower, upper, self.l, self.energy_error)
        return Built(both, None, both.amplitude * amplitude_in_p(1 / self.scope.units.hbarc))


def _from_columns(
    source: "ChannelTableSource | MomentumChannelTableSource",
    table: Table,
    wave: Callable[[Printed, int], TabulatedState],
    unit: float,
) -> Built:
    """A covariance or a sample holds all values of u, and then all of w. `unit` is their amplitude's."""
    x, columns = table.columns["r"], table.columns
    both, companions = source.correlations.read(Printed(np.r_[x, x], np.r_[columns["u"], columns["w"]]))
    channels, tables = [], []
    for k, (name, error) in enumerate([("u", "error"), ("w", "w_error")]):
        noise = both.noise and both.noise.only(slice(k * len(x), (k + 1) * len(x)))
        with blaming(source.path, table.lines):
            printed, on_errors = reconciled(Printed(x, columns[name], columns.get(error), noise))
        given = wave(printed, source.l + 2 * k)
        given.warnings += tuple(on_errors)
        data = given.table
        norm = given.extent.norm if given.extent else np.sqrt(np.trapezoid(data.values**2, data.x))
        channels.append(Wave(given, data.size, abs(data.size * norm), driven=name == "w"))
        tables.append(data)
    reading = Reading(
        file=source.keys.file,
        lines=list(table.lines),
        columns=table.labels,
        rows=len(x),
        rows_used=min(len(data.x) for data in tables),
        noise=" and the ".join(dict.fromkeys(map(source.correlations.noise_of, tables))),
        notes=list(dict.fromkeys([*table.notes, *tables[0].notes, *tables[1].notes])),
        companions=companions,
    )
    energy_error = (
        source.energy_error if both.energy_changes is None else float(standard_error(both.energy_changes))
    )
    coupled = CoupledChannels(channels[0], channels[1], source.l, energy_error)
    return Built(coupled, reading, coupled.amplitude * unit)


def _names_w(state: Mapping[str, Any]) -> bool:
    return isinstance(state.get("columns"), Mapping) and "w" in state["columns"]


class ChannelTableSource(Source):
    schema = ChannelTableKeys
    marked_by = ("file",)
    stands_alone = True
    couples_channels = True
    writes = (layout.RESIDUALS,)

    @classmethod
    def claims(cls, state: Mapping[str, Any], system: System) -> bool:
        return _names_w(state)

    def __init__(self, keys: ChannelTableKeys, system: System) -> None:
        super().__init__(keys, system)
        self.keys, self.path = keys, self.input_file(keys.file, "file")
        with under("r_unit"):
            self.r_unit = 1.0 if keys.r_unit is None else self.scope.positive(keys.r_unit, "length")
        self.correlations = Correlations(keys, self)

    def build(self, prepared: None) -> Built:
        with under("file"):
            table = read_columns(self.path, self.keys.columns.plain(), self.keys.lines)

        def wave(printed: Printed, l: int) -> TabulatedState:
            with blaming(self.path, table.lines):
                data = radial_data(
                    printed, energy=self.energy, l=l, r_unit=self.r_unit, walls=self.system.walls
                )
            state, units = TabulatedState(data), self.scope.units
            if l == self.l:
                unit = unit_of_r(self.r_unit, self.keys.r_unit, units)
                state.warnings += tuple(header_warnings(table, unit, units, columns_given=True))
            return state

        return _from_columns(self, table, wave, self.r_unit**-0.5)


class MomentumChannelTableSource(MomentumTableSource):
    schema = MomentumChannelTableKeys
    holds_data = False  # a form has no tensor force
    stands_alone = True
    couples_channels = True

    @classmethod
    def claims(cls, state: Mapping[str, Any], system: System) -> bool:
        return _names_w(state) and super().claims(state, system)

    def build(self, prepared: None) -> Built:
        assert self.keys.columns
        roles = {"p": "r", "phi": "u"}  # as the reader knows them
        with under("file"):
            wanted = {roles.get(key, key): column for key, column in self.keys.columns.plain().items()}
            table = read_columns(self.path, wanted, self.keys.lines)

        def wave(printed: Printed, l: int) -> TabulatedState:
            state = self.wave(table, printed, l, 0.0)
            state.warnings += self.warnings_of(table, state.median_k) if l == self.l else ()
            return state

        given, reading, amplitude = _from_columns(self, table, wave, amplitude_in_p(self.wave_number))
        names = {role: key for key, role in roles.items()}
        return Built(
            given,
            reading and replace(reading, columns={names.get(k, k): v for k, v in table.labels.items()}),
            amplitude,
        )
