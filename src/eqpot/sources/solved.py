"""States that have an energy of their own: a model's, or one that is solved from the case's interaction."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from eqpot.arrays import sample
from eqpot.errors import InputError
from eqpot.inversion.exact.state import ExactState
from eqpot.notation.keys import Text
from eqpot.physics.elements import Elements
from eqpot.physics.hamiltonian import Level, Solution
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.models.salpeter_airy import SalpeterAiry
from eqpot.physics.sinc import SincMesh
from eqpot.physics.solver import USUAL_ERROR, solve_level
from eqpot.physics.state import State, from_level
from eqpot.sources.source import Built, Source, StateKeys, System
from eqpot.spelling import as_energy
from eqpot.uncertainty.error_source import ENERGY, ErrorSource
from eqpot.uncertainty.trust import Finding

_MESHES = {kind.__name__: kind for kind in (Elements, LaguerreMesh, SincMesh)}


def _as_data(level: Level) -> dict[str, Any]:
    assert isinstance(level.mesh, Elements | LaguerreMesh | SincMesh)
    return {
        "energy": level.energy,
        "kind": type(level.mesh).__name__,
        "mesh": asdict(level.mesh),
        "coefficients": level.coefficients.tolist(),
        "breaks": level.breaks,
    }


def _as_level(data: dict[str, Any], walls: tuple[float, float]) -> Level:
    mesh = _MESHES[data["kind"]](**data["mesh"])
    return Level(
        data["energy"], mesh, np.array(data["coefficients"]), walls=walls, breaks=tuple(data["breaks"])
    )


class SolvedKeys(StateKeys):
    adjust: Text | None = None


class SolvedSource(Source):
    schema = SolvedKeys
    has_own_energy = True

    @classmethod
    def claims(cls, state: Mapping[str, Any], system: System) -> bool:
        return True

    def __init__(self, keys: SolvedKeys, system: System) -> None:
        super().__init__(keys, system)
        if not (system.hamiltonian or system.kinematics.running_masses):
            raise InputError("Give `u`, `R` or `file`; or give the case a `potential` or `kernel` to solve.")
        self.adjusts = keys.adjust
        if keys.adjust and self.energy is None:
            raise InputError("This needs the `energy` that the level is to have.", "adjust")
        if keys.adjust and self.energy is not None and self.energy_error:
            # The energy then moves the parameter, and no longer shifts V by a constant.
            number = ErrorSource(ENERGY.name, f"{self.energy!r} +- {self.energy_error!r}", is_number=True)
            self.energy += system.steps.get(number, 0.0) * self.energy_error
            self.numbers, self.energy_error = (number,), 0.0

    def prepare(self) -> dict[str, Any]:
        solution = solve_level(self.system.hamiltonian_to_solve(self.l), self.n)
        return {
            "versions": [_as_data(level) for level in (solution, *solution.alternates)],
            "doubt": solution.doubt,
        }

    def build(self, prepared: dict[str, Any]) -> Built:
        best, *others = (_as_level(data, self.system.walls) for data in prepared["versions"])
        solution = Solution.of(best, *others, doubt=prepared["doubt"])
        state = replace(from_level(solution, self.l), energy_error=self.energy_error)
        table, T = self.system.table, self.system.kinematics
        warnings = table.warnings + table.judge(solution) if table else ()
        # An energy may be near 0 by accident. The kinetic energy of a momentum 1/r never is.
        r2 = best.coefficients**2 @ best.mesh.radii**2
        kinetic = float(sample(T.motion, np.array([T.hbarc**2 / r2]))[0])
        inherited = None
        if table and (table.curve.modes or warnings):  # outside its rows, V has the errors of a continuation
            inherited = replace(table.curve, floor=best.energy - T.rest, kinetic=kinetic).at
        if self.level_energy(best.energy, solution.energy_error) is None:
            return Built(ExactState(state.without_energy(), warnings, solved_in=inherited))
        if solution.energy_error > USUAL_ERROR * max(
            abs(best.energy - T.rest), kinetic, 1e-6 * abs(best.energy)
        ):
            text = f"The solved energy is good only to about {as_energy(solution.energy_error, digits=1)}."
            warnings += (Finding("rough_energy", text),)
        return Built(ExactState(state, warnings, solved_in=inherited))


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
