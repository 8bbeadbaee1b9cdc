"""A state given as a formula for u or R."""

from dataclasses import replace

from eqpot.errors import under
from eqpot.inversion.exact.state import ExactState
from eqpot.inversion.tables.state import ApproximateState
from eqpot.notation.keys import Number
from eqpot.physics.state import State, in_range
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
