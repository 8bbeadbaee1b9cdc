"""A form that no smooth mesh resolves, for a local T: the solver puts an element's edge on each step."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.fits.problem import Parameters, Part, Problem, data_less_state
from eqpot.inversion.tables.forward import ForwardModel
from eqpot.physics.hamiltonian import Hamiltonian, Level
from eqpot.physics.solver import solve_levels
from eqpot.physics.state import State

_BOX = 30.0  # times the range with signal: a wall there moves no bound level, and binds every trial's
_LONGER_STEP = 10  # of a central difference, as the solver's states have less than full precision


class SolvedProblem(Problem):
    """The tables are reduced to the elements that the solver takes at `near`, and so are exact there."""

    most_evaluations, tolerance = 30, 1e-6  # each one is dear, and a further fit follows this one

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
        return Part(residuals, self.counts[index], data.inflation, state, data.sources)

    def slopes(self, x: Array) -> Array:
        steps = _LONGER_STEP * self.parameters.steps(x)
        changes = [self.of_data(x + step) - self.of_data(x - step) for step in np.diag(steps)]
        return np.transpose(changes) / (2 * steps)
