"""States that are given as formulas: in r or in p, and with one channel or two."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

from eqpot.arrays import Radial
from eqpot.errors import under
from eqpot.inversion.channels import CoupledChannels, Wave
from eqpot.inversion.exact.state import ExactState
from eqpot.inversion.momentum.formula import MomentumFormula
from eqpot.inversion.tables.state import ApproximateState
from eqpot.notation.keys import Number
from eqpot.physics.state import State, in_range
from eqpot.sources.momentum import amplitude_in_p, implausible_scale, refuse_walls
from eqpot.sources.source import Built, Source, StateKeys, System


class FormulaKeys(StateKeys):
    u: Number | None = None
    R: Number | None = None
    accuracy: Number = 0.0


class FormulaSource(Source):
    schema = FormulaKeys
    marked_by = "u", "R"
    takes_digits = True

    def __init__(self, keys: FormulaKeys, system: System) -> None:
        self.key = keys.one_of("u", "R") or "u"
        super().__init__(keys, system)
        with under(self.key):
            formula = self.scope.function(getattr(keys, self.key), "r", dimension="none")
        self.u = formula if self.key == "u" else lambda r: r * formula(r)
        self.accuracy = self.accuracy_of(keys.accuracy)
        self.states_accuracy = "accuracy" in keys.model_fields_set

    def closed_form(self) -> State:
        return State(self.u, self.energy, self.l, self.energy_error, walls=self.system.walls)

    def build(self, prepared: None) -> Built:
        function, peak = in_range(self.u, self.system.walls)
        state = replace(self.closed_form(), function=function)
        with under(self.key):
            exact = ExactState.checked(state, self.system.kinematics, self.states_accuracy)
            if not self.accuracy:
                return Built(exact, None, peak)
            given = ApproximateState(state, self.accuracy, exact.warnings, self.tail)
        return Built(given, None, peak * state.extent.norm * state.extent.peak)


class MomentumFormulaKeys(StateKeys):
    phi: Number


class MomentumFormulaSource(Source):
    schema: ClassVar[type[StateKeys]] = MomentumFormulaKeys
    marked_by = ("phi",)

    def __init__(self, keys: MomentumFormulaKeys, system: System) -> None:
        super().__init__(keys, system)
        refuse_walls(system)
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
        state.warnings += implausible_scale(self, state.median_k, mend)
        return Built(state, None, state.size * amplitude_in_p(1 / units.hbarc))


class ChannelFormulaKeys(StateKeys):
    u: Number
    w: Number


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


class MomentumChannelFormulaKeys(MomentumFormulaKeys):
    w: Number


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
