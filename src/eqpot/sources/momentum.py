"""A state given in momentum space, as a formula or a table of phi(p)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from eqpot import layout, limits
from eqpot.arrays import Radial
from eqpot.errors import InputError, under
from eqpot.inversion.momentum.formula import MomentumFormula
from eqpot.inversion.momentum.table import MomentumTable, momentum_data
from eqpot.inversion.tables.reading import Printed
from eqpot.notation.keys import Column, Keys, Lines, Number, Text
from eqpot.notation.scope import Scope, Written
from eqpot.sources.correlations import Correlations, EnsembleKeys, reconciled
from eqpot.sources.header_checks import ColumnUnit, header_warnings, wave_number_named
from eqpot.sources.readers.header import P_AND_PHI
from eqpot.sources.readers.table_file import Table, read_columns
from eqpot.sources.reading import Reading, blaming
from eqpot.sources.source import Built, Source, StateKeys, System
from eqpot.spelling import setting
from eqpot.uncertainty.trust import EVERYWHERE, Finding
from eqpot.units import split_unit

# T at the median momentum over |E|, from a deep molecular level to the helium dimer's halo, and a margin.
_PLAUSIBLE_KINETIC_SHARE = 1e-3, 1e3
# The reader knows a table's first column as r, and its wave as u.
_ROLES = {"p": "r", "phi": "u", "error": "error"}


class MomentumFormulaKeys(StateKeys):
    phi: Number


class MomentumColumns(Keys):
    p: Column
    phi: Column
    error: Column | None = None


class MomentumTableKeys(EnsembleKeys, StateKeys):
    file: Text
    columns: MomentumColumns | None = None
    lines: Lines | None = None
    p_unit: Number | None = None
    accuracy: Number = 0.0


def amplitude_in_p(wave_number: float) -> float:
    """By Parseval, the integral of k^2 phi^2 is pi/2 times that of u^2. One unit of p is this k."""
    return float(np.sqrt(np.pi / 2 / wave_number**3))


def _refuse_walls(system: System) -> None:
    if system.walls != (0.0, np.inf):
        raise InputError("A state in momentum space takes no `walls`. Remove them.")


def _implausible_scale(source: Source, median_k: float, mend: str) -> tuple[Finding, ...]:
    """A wave number that is taken for an energy, or the reverse, puts T off by a factor of hbarc^2."""
    kinematics, units = source.system.kinematics, source.scope.units
    if source.energy in (None, kinematics.rest) or units.hbarc == 1:
        return ()
    kinetic = float(kinematics.checked_motion(np.array([units.hbarc * median_k]) ** 2)[0])
    share = abs(kinetic / ((source.energy or 0.0) - kinematics.rest))
    if _PLAUSIBLE_KINETIC_SHARE[0] < share < _PLAUSIBLE_KINETIC_SHARE[1]:
        return ()
    text = f"The state's kinetic energy is about {share:.0e} times its energy. Is p in another unit? {mend}"
    return (Finding("momentum_unit", text, EVERYWHERE),)


class MomentumFormulaSource(Source):
    schema: ClassVar[type[StateKeys]] = MomentumFormulaKeys
    marked_by = ("phi",)

    def __init__(self, keys: MomentumFormulaKeys, system: System) -> None:
        super().__init__(keys, system)
        _refuse_walls(system)
        with under("phi"):
            self.phi = self.scope.function(keys.phi, "p", dimension="none")

    def wave(self, key: str, phi: Radial, l: int, energy_error: float) -> MomentumFormula:
        with under(key):
            state = MomentumFormula(lambda k: phi(self.scope.units.hbarc * k), self.energy, l, energy_error)
            _ = state.extent  # any fault of the transform shows here, under its key
        return state

    def build(self, prepared: None) -> Built:
        units = self.scope.units
        state = self.wave("phi", self.phi, self.l, self.energy_error)
        mend = f"In a formula it is in {units.energy}; write p/hbarc for a wave number."
        state.warnings += _implausible_scale(self, state.median_k, mend)
        return Built(state, None, state.size * amplitude_in_p(1 / units.hbarc))


def _wave_number(unit: Written, scope: Scope) -> float:
    """One unit of a file's p, in 1 / length."""
    if named := wave_number_named(str(unit), scope.units):
        return named
    try:
        # Without its unit, 1/a could as well be meant as an inverse length.
        if isinstance(unit, str) and scope.units.hbarc != 1 and not split_unit(unit)[1]:
            raise InputError(f"'{unit}' names no unit.")
        return scope.positive(unit, "energy") / scope.units.hbarc
    except InputError as error:
        raise InputError(
            f"{error.reason} Write an inverse length such as 1/fm or 1/bohr, an energy unit such as GeV, or "
            "an energy such as 0.2 GeV."
        ) from None


class MomentumTableSource(Source):
    schema: ClassVar[type[StateKeys]] = MomentumTableKeys
    marked_by = ("file",)
    holds_data = True
    writes = (layout.RESIDUALS,)

    @classmethod
    def claims(cls, state: Mapping[str, Any], system: System) -> bool:
        columns = state.get("columns")
        named = isinstance(columns, Mapping) and ("p" in columns or "phi" in columns)
        return named or ("p_unit" in state and "file" in state)

    def __init__(self, keys: MomentumTableKeys, system: System) -> None:
        super().__init__(keys, system)
        _refuse_walls(system)
        if system.kinematics.running_masses:
            raise InputError("A table in momentum space needs masses that do not depend on r.")
        self.keys, self.path = keys, self.input_file(keys.file, "file")
        with under("p_unit"):
            self.wave_number = _wave_number(1.0 if keys.p_unit is None else keys.p_unit, self.scope)
        self.read_in = keys.p_unit or self.scope.units.energy
        self.accuracy = self.accuracy_of(keys.accuracy)
        self.correlations = Correlations(keys, self)

    def wave(self, table: Table, printed: Printed, l: int, energy_error: float) -> MomentumTable:
        with blaming(self.path, table.lines):
            if len(printed.x) > limits.MAX_MOMENTUM_ROWS:
                raise InputError(
                    f"It has {len(printed.x):,} rows; the limit is {limits.MAX_MOMENTUM_ROWS:,}. Thin it."
                )
            state = {"energy": self.energy, "l": l, "energy_error": energy_error, "accuracy": self.accuracy}
            data = momentum_data(printed, self.wave_number, str(self.read_in), **state)
            return MomentumTable(replace(data, tail=self.tail), self.system.kinematics)

    def warnings_of(self, table: Table, median_k: float) -> tuple[Finding, ...]:
        """From the header, or else from the size of the momenta."""
        units, stated = self.scope.units, self.keys.p_unit and str(self.keys.p_unit)

        def mend(unit: str) -> str:
            return f"Set {setting('p_unit', unit)}."

        read = ColumnUnit("p", wave_number_named, self.wave_number, stated, units.energy, mend)
        warnings = tuple(header_warnings(table, read, units, self.keys.columns is not None))
        if any(warning.kind == "unit_in_header" for warning in warnings):
            return warnings
        advice = f"It was read in {self.read_in}; see {setting('p_unit')}."
        return warnings + _implausible_scale(self, median_k, advice)

    def build(self, prepared: None) -> Built:
        given = self.keys.columns
        wanted = {_ROLES[key]: column for key, column in given.plain().items()} if given else P_AND_PHI
        with under("file"):
            table = read_columns(self.path, wanted, self.keys.lines)
        with blaming(self.path, table.lines):
            printed = Printed(table.columns["r"], table.columns["u"], table.columns.get("error"))
        printed, companions = self.correlations.read(printed)
        printed, on_errors = reconciled(printed)
        state = self.wave(table, printed, self.l, self.energy_error)
        state.warnings += (*self.warnings_of(table, state.median_k), *on_errors)
        reading = Reading(
            file=self.keys.file,
            lines=list(table.lines),
            columns={key: table.labels[role] for key, role in _ROLES.items() if role in table.labels},
            rows=len(printed.x),
            rows_used=len(state.table.x),
            noise=self.correlations.noise_of(state.table),
            notes=[*table.notes, *state.table.notes],
            companions=companions,
        )
        return Built(state, reading, state.table.size * amplitude_in_p(self.wave_number))
