"""A state of one of the solvable models."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from eqpot.inversion.exact.state import ExactState
from eqpot.physics.models.salpeter_airy import SalpeterAiry
from eqpot.physics.state import State
from eqpot.sources.source import Built, Source, StateKeys, System


class ModelSource(Source):
    has_own_energy = True
    takes_digits = True

    @classmethod
    def claims(cls, state: Mapping[str, Any], system: System) -> bool:
        return system.model is not None

    def __init__(self, keys: StateKeys, system: System) -> None:
        super().__init__(keys, system)
        assert system.model
        self.model = replace(system.model, n=self.n, l=self.l)
        if isinstance(self.model, SalpeterAiry):
            self.airy_tables.append(self.model.table_key)

    def closed_form(self) -> State:
        return State(self.model.u, self.level_energy(self.model.energy()), self.l, self.energy_error)

    def build(self, prepared: None) -> Built:
        return Built(ExactState(self.closed_form()))
