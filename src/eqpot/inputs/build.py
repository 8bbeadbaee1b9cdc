"""Build a case's states, and its reference potential, from its definition."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from eqpot.arrays import Radial
from eqpot.inputs.definition import Definition
from eqpot.inputs.tabulated import read_measurement
from eqpot.mesh.hamiltonian import Hamiltonian, Level
from eqpot.mesh.laguerre import LaguerreMesh
from eqpot.mesh.sinc import SincMesh
from eqpot.mesh.solver import Solution, solve_level
from eqpot.states.equivalent import equivalent_potential
from eqpot.states.measurement import Measurement
from eqpot.states.origin import check_origin, check_table_origin
from eqpot.states.state import State, from_level, in_range

# What a later stage cannot cheaply rebuild from the case's keys: the solved levels, as plain data.
Description = list[list[dict[str, Any]] | None]


@dataclass
class BuiltStates:
    states: list[State | Measurement] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tables: list[dict[str, Any]] = field(default_factory=list)  # what was read from each file


def describe(definition: Definition) -> Description:
    """Solve the states that are given by n and l alone."""
    description: Description = []
    for index in range(len(definition.states)):
        if "model" in definition.spec or definition.source(index):
            description.append(None)
            continue
        n, l = definition.quantum_numbers(index)
        hamiltonian = Hamiltonian(definition.kinematics, definition.potential, definition.kernel, l)
        with definition.in_state(index):
            solution = solve_level(hamiltonian, n)
        description.append([_as_data(level) for level in (solution, *solution.alternates)])
    return description


def _as_data(level: Level) -> dict[str, Any]:
    assert isinstance(level.mesh, LaguerreMesh | SincMesh)
    return {"energy": level.energy, "mesh": asdict(level.mesh), "coefficients": level.coefficients.tolist()}


def _as_level(data: dict[str, Any]) -> Level:
    mesh = (SincMesh if "centre" in data["mesh"] else LaguerreMesh)(**data["mesh"])
    return Level(data["energy"], mesh, np.array(data["coefficients"]))


def closed_form(definition: Definition, index: int) -> State:
    """The state of a model or a formula, in the definition's arithmetic."""
    l = definition.quantum_numbers(index)[1]
    if model := definition.model(index):
        return State(model.u, definition.energy(index, model.energy()), l)
    formula = definition.wave_formula(index)
    assert formula is not None
    return State(formula if definition.xp.precise else in_range(formula), definition.energy(index), l)


def _solved(definition: Definition, index: int, data: list[dict[str, Any]]) -> tuple[State, list[str]]:
    best, *others = map(_as_level, data)
    solution = Solution(best.energy, best.mesh, best.coefficients, tuple(others))
    state = from_level(solution, definition.quantum_numbers(index)[1])
    if "energy" in definition.states[index]:
        energy = definition.energy(index)
        return replace(
            state, energy=energy, alternates=tuple(replace(a, energy=energy) for a in state.alternates)
        ), []
    if solution.energy_error > 1e-8 * max(abs(best.energy), abs(best.energy - definition.kinematics.rest)):
        return state, [f"The solved energy is good only to about {solution.energy_error:.1g}."]
    return state, []


def build_states(definition: Definition, description: Description) -> BuiltStates:
    built = BuiltStates()
    for index, (keys, solved) in enumerate(zip(definition.states, description, strict=True)):
        state: State | Measurement
        source, energy_error = definition.source(index), definition.energy_error(index)
        if source == "file":
            given = definition.energy(index), definition.quantum_numbers(index)[1], energy_error
            with definition.in_state(index):
                state, account = read_measurement(keys, definition.folder, definition.scope, *given)
            built.tables.append(account)
            warnings = [*state.warnings, *check_table_origin(state)]
        else:
            state, warnings = (
                _solved(definition, index, solved) if solved else (closed_form(definition, index), [])
            )
            state = replace(state, energy_error=energy_error)
            if source:
                with definition.in_state(index, source):
                    warnings = check_origin(state, definition.kinematics.local_factor is not None)
        built.states.append(state)
        built.warnings += [f"State {index + 1}: " * (len(description) > 1) + warning for warning in warnings]
    return built


def reference_potential(definition: Definition, first: State) -> Radial | None:
    """The curve to compare with. It is built after the inversion and apart from it."""
    if model := definition.model():
        return model.potential
    if definition.kernel is not None:
        return equivalent_potential(definition.potential, definition.kernel, first)
    return definition.potential
