"""A form that no smooth mesh resolves, for a local T: the solver puts an element's edge on each step."""

from collections.abc import Sequence
from copy import copy

from eqpot.arrays import Array
from eqpot.fitting.parameters import Parameters
from eqpot.fitting.tables.parts import Part, TableProblem, data_less_state
from eqpot.inversion.tables.forward import ForwardModel
from eqpot.physics.hamiltonian import Hamiltonian, Level
from eqpot.physics.solver import solve_levels
from eqpot.physics.state import State

_BOX = 30.0  # times the range with signal: a wall there moves no bound level, and binds every trial's


class SolvedProblem(TableProblem):
    """The tables are reduced to the elements that the solver takes at `near`, and so are exact there."""

    most_evaluations, tolerance = 30, 1e-6  # each one is dear, and a further fit follows this one
    step_factor = 10.0

    def __init__(self, model: ForwardModel, parameters: Parameters, nodes: Sequence[int], near: Array):
        self.model, self.parameters, self.nodes = model, parameters, nodes
        self.signal_to_noise = model.signal_to_noise
        self.meshes = [level.mesh for level in self._levels(near)]
        self.whitened = []
        for table, mesh in zip(model.tables, self.meshes, strict=True):
            alone = copy(model)
            alone.tables, alone.mesh = [table], mesh
            self.whitened += alone.whitened([table.energy])
        self.counts = [data.count - 1 for data in self.whitened]
        self.size = sum(len(data.data) for data in self.whitened)

    def _levels(self, x: Array) -> list[Level]:
        inner, outer = self.model.walls
        walls = inner, min(outer, _BOX * self.model.last)
        return [
            solve_levels(Hamiltonian(*self.parameters.at(x, table.l), l=table.l, walls=walls), n + 1)[n]
            for table, n in zip(self.model.tables, self.nodes, strict=True)
        ]

    def parts(self, x: Array) -> list[Part]:
        return [self._part(index, level) for index, level in enumerate(self._levels(x))]

    def _part(self, index: int, level: Level) -> Part:
        table, data = self.model.tables[index], self.whitened[index]
        shape = data.design @ self.meshes[index].coefficients(level.u)
        residuals, amplitude = data_less_state(data, shape, level.energy - (table.energy or 0.0))
        state = State(lambda r: amplitude * level.u(r), table.energy, table.l, walls=table.walls)
        return Part(table, residuals, self.counts[index], data.inflation, state, data.sources)
