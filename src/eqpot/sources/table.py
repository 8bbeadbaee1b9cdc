"""A state that is given as a table: in r or in p, and with one channel or two."""

import numpy as np

from eqpot import layout
from eqpot.inversion.channels import CoupledChannels, Wave
from eqpot.inversion.input_state import InputState
from eqpot.inversion.tables.reading import Printed
from eqpot.inversion.tables.state import TabulatedState
from eqpot.sources.correlations import Correlations, reconciled
from eqpot.sources.readers.table_file import Table
from eqpot.sources.reading import Companion, Reading, blaming
from eqpot.sources.source import Built, Source, System
from eqpot.sources.table_axes import MomentumAxis, RadialAxis
from eqpot.sources.table_keys import TableKeys
from eqpot.uncertainty.noise import Noise
from eqpot.uncertainty.uncertain import standard_error


class TableSource(Source):
    schema = TableKeys
    marked_by = ("file",)
    writes = (layout.RESIDUALS,)

    def __init__(self, keys: TableKeys, system: System) -> None:
        super().__init__(keys, system)
        self.keys, self.path = keys, self.input_file(keys.file, "file")
        keys.check()
        self.couples_channels = self.stands_alone = keys.has_two_channels
        self.holds_data = not keys.has_two_channels  # a form has no tensor force
        self.axis: RadialAxis | MomentumAxis = (MomentumAxis if keys.in_momentum_space else RadialAxis)(
            keys, self
        )
        self.accuracy = self.accuracy_of(keys.accuracy)
        self.correlations = Correlations(keys, self)

    def _wave(self, table: Table, printed: Printed, l: int, energy_error: float) -> TabulatedState:
        """Return one channel's state, with any warnings on its errors and on the file's unit."""
        printed, on_errors = reconciled(printed)
        known = {"energy": self.energy, "energy_error": energy_error, "l": l, "accuracy": self.accuracy}
        state = self.axis.state(self.path, table, printed, **known)
        state.warnings += (*(self.axis.unit_warnings(table, state) if l == self.l else ()), *on_errors)
        return state

    def _printed(self, table: Table, wave: str, error: str, noise: Noise | None = None) -> Printed:
        with blaming(self.path, table.lines):
            return Printed(table.columns["r"], table.columns[wave], table.columns.get(error), noise)

    def _one_channel(self, table: Table) -> tuple[InputState, float, list[Companion]]:
        printed, companions = self.correlations.read(self._printed(table, table.holds, "error"))
        state = self._wave(table, printed, self.l, self.energy_error)
        return state, state.table.size, companions

    def _two_channels(self, table: Table) -> tuple[InputState, float, list[Companion]]:
        """Build coupled channels. A covariance or a sample holds all values of u, and then all of w."""
        x, waves = table.columns["r"], []
        both = Printed(np.r_[x, x], np.r_[table.columns["u"], table.columns["w"]])
        both, companions = self.correlations.read(both)
        for k, (name, error) in enumerate([("u", "error"), ("w", "w_error")]):
            noise = both.noise and both.noise.only(slice(k * len(x), (k + 1) * len(x)))
            state = self._wave(table, self._printed(table, name, error, noise), self.l + 2 * k, 0.0)
            data = state.table
            norm = state.extent.norm if state.extent else np.sqrt(np.trapezoid(data.values**2, data.x))
            waves.append(Wave(state, data.size, abs(data.size * norm), driven=name == "w"))
        changes = both.energy_changes
        energy_error = self.energy_error if changes is None else float(standard_error(changes))
        coupled = CoupledChannels(waves[0], waves[1], self.l, energy_error)
        return coupled, coupled.amplitude, companions

    def build(self, prepared: None) -> Built:
        table = self.axis.read(self.path)
        state, size, companions = (self._two_channels if self.couples_channels else self._one_channel)(table)
        used = [wave.table for wave in state.waves if wave.table]
        reading = Reading(
            file=self.keys.file,
            lines=list(table.lines),
            columns=self.axis.labels(table),
            rows=len(table.columns["r"]),
            rows_used=min(len(data.x) for data in used),
            noise=" and the ".join(dict.fromkeys(map(self.correlations.noise_of, used))),
            notes=list(dict.fromkeys([*table.notes, *(note for data in used for note in data.notes)])),
            companions=companions,
        )
        return Built(state, reading, size * self.axis.amplitude)
