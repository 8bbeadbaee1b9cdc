"""A state given by n and l alone, and solved from the case's own interaction."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from eqpot.cautions import Caution
from eqpot.errors import InputError
from eqpot.inversion.exact.given import ExactState
from eqpot.physics.hamiltonian import Hamiltonian, Level
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.sinc import SincMesh
from eqpot.physics.solver import Solution, solve_level
from eqpot.physics.state import from_level
from eqpot.sources.source import Built, Source, StateKeys, System

_USUAL_ERROR = 1e-8  # relative; the solver does better on any smooth potential


def _as_data(level: Level) -> dict[str, Any]:
    assert isinstance(level.mesh, LaguerreMesh | SincMesh)
    return {"energy": level.energy, "mesh": asdict(level.mesh), "coefficients": level.coefficients.tolist()}


def _as_level(data: dict[str, Any]) -> Level:
    mesh = (SincMesh if "centre" in data["mesh"] else LaguerreMesh)(**data["mesh"])
    return Level(data["energy"], mesh, np.array(data["coefficients"]))


class SolvedSource(Source):
    has_own_energy = True

    @classmethod
    def claims(cls, state: Mapping[str, Any], system: System) -> bool:
        return True

    def __init__(self, keys: StateKeys, system: System) -> None:
        super().__init__(keys, system)
        if not (system.hamiltonian or system.kinematics.running_masses):
            raise InputError("Give `u`, `R` or `file`; or give the case a `potential` or `kernel` to solve.")

    def prepare(self) -> list[dict[str, Any]]:
        kinematics, stated = self.system.kinematics, self.system.hamiltonian
        solution = solve_level(stated(self.l) if stated else Hamiltonian(kinematics, l=self.l), self.n)
        return [_as_data(level) for level in (solution, *solution.alternates)]

    def build(self, prepared: list[dict[str, Any]]) -> Built:
        best, *others = map(_as_level, prepared)
        solution = Solution(best.energy, best.mesh, best.coefficients, tuple(others))
        state = replace(from_level(solution, self.l), energy_error=self.energy_error)
        if self.energy_or(best.energy) != best.energy:
            return Built(ExactState(state.with_energy(self.energy)))
        size = max(abs(best.energy), abs(best.energy - self.system.kinematics.rest))
        if solution.energy_error > _USUAL_ERROR * size:
            text = f"The solved energy is good only to about {solution.energy_error:.1g}."
            return Built(ExactState(state, (Caution("rough_energy", text),)))
        return Built(ExactState(state))
