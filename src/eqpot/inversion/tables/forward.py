"""Tables compared with the states of a trial potential, solved forward on a mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.errors import InputError
from eqpot.inversion.tables.measurement import Measurement
from eqpot.inversion.tables.splines import Points, adaptive_spline, continued, signal_range
from eqpot.inversion.tables.whitening import Whitened, whiten
from eqpot.physics import graded
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.mesh import Mesh
from eqpot.physics.sinc import SincMesh
from eqpot.physics.state import State

# The relative precision past which the mesh, not the data, would limit a forward fit.
_BEST_PRECISION = 3e-8


@dataclass(frozen=True, eq=False)
class Sketch:
    """A first look at a table, which sets the mesh and the scales but none of the results."""

    state: State
    first: float  # the signal stands clear of the noise from here
    last: float  # to here
    nodes: int
    signal_to_noise: float

    @classmethod
    def of(cls, table: Measurement) -> "Sketch":
        points = Points.of(table)
        points = Points(points.r, points.u, np.hypot(points.sigma, 1e-6))
        u = continued([adaptive_spline(points, 3, 4)], points, table.l)
        smooth = u(points.r)
        clear = smooth[np.abs(smooth) > np.maximum(2.5 * points.sigma, 1e-3)]
        nodes = int(np.count_nonzero(np.diff(np.sign(clear))))
        precision = min(float(np.linalg.norm(table.u / table.sigma)), 1 / _BEST_PRECISION)
        state = State(u, table.energy, table.l)
        try:
            _ = state.extent
        except InputError:
            raise InputError(
                "The rows are too far apart or too noisy to outline the state. Give more of them across it."
            ) from None
        return cls(state, *signal_range(points, smooth), nodes, precision)


@dataclass(frozen=True, eq=False)
class Trial:
    """One table's level in a trial Hamiltonian."""

    whitened: Whitened
    vectors: Array
    energies: Array
    index: int

    @property
    def coefficients(self) -> Array:
        return self.vectors[:, self.index]

    @property
    def energy(self) -> float:
        """Without the rest energy."""
        return float(self.energies[self.index])

    @property
    def shape(self) -> Array:
        return self.whitened.design @ self.coefficients

    def response(self, pushed: Array, amplitude: float) -> Array:
        """The first-order change of the whitened prediction, for each column dH @ C of `pushed`."""
        gaps = self.energy - self.energies
        gaps[gaps == 0] = np.inf
        elements = self.vectors.T @ pushed
        shape = self.whitened.design @ (self.vectors @ (elements / gaps[:, None]))
        return amplitude * shape + np.outer(self.whitened.energy_column, elements[self.index])


class ForwardModel:
    def __init__(
        self,
        tables: Sequence[Measurement],
        sketches: Sequence[Sketch],
        kinematics: Kinematics,
        refine: int = 0,
    ) -> None:
        self.tables, self.sketches, self.kinematics = tables, sketches, kinematics
        self.last = max(sketch.last for sketch in sketches)
        self.signal_to_noise = max(sketch.signal_to_noise for sketch in sketches)
        self.mesh = self._mesh(refine)
        self.kinetic = {table.l: kinematics.matrix(self.mesh, table.l) for table in tables}

    def _mesh(self, refine: int) -> Mesh:
        extents = [sketch.state.extent for sketch in self.sketches]
        fineness = max(1.0, np.log10(self.signal_to_noise) / 3.2) * 1.5**refine
        nodes = max(sketch.nodes for sketch in self.sketches)
        if self.kinematics.is_steep(self.last):
            return LaguerreMesh.reaching(int((60 + 6 * nodes) * fineness), 4 * self.last)
        logs = np.log([extent.centre for extent in extents])
        width = max(extent.width for extent in extents) + np.ptp(logs) / 2
        step = min(0.055, 0.35 / (nodes + 1)) / fineness / (1 + np.ptp(logs) / 2)
        centre = float(np.exp((logs.min() + logs.max()) / 2))
        inner = centre / max(1e9, self.signal_to_noise**2)
        return SincMesh.spanning(centre, width, step, inner, 30 * fineness**3 * max(self.last, centre))

    @cached_property
    def energy_unit(self) -> float:
        """Roughly the largest mean kinetic energy among the states."""
        momenta = []
        for sketch in self.sketches:
            r = np.linspace(0, sketch.state.extent.last, 400)[1:]
            u, l = sketch.state.u(r), sketch.state.l
            momenta.append(np.trapezoid(np.gradient(u, r) ** 2 + l * (l + 1) * (u / r) ** 2, r))
        return float(
            np.abs(self.kinematics.checked_motion(self.kinematics.hbarc**2 * np.array(momenta))).max()
        )

    def whitened(self, energies: Sequence[float | None]) -> list[Whitened]:
        """An exact energy gets an error far below what the wave function could tell."""
        least = 0.02 * self.energy_unit / self.signal_to_noise
        return [
            whiten(
                table,
                self.mesh,
                np.inf if energy is None else float(np.hypot(table.energy_error, least)),
                _BEST_PRECISION * float(np.linalg.norm(table.u)),
            )
            for table, energy in zip(self.tables, energies, strict=True)
        ]

    def solve(
        self,
        whitened: Sequence[Whitened],
        hamiltonians: dict[int, Array],
        indices: Sequence[int] | None = None,
    ) -> list[Trial]:
        """Each table's level in the matrix for its l: the one at `indices`, or else the best match."""
        spectra = {l: _spectrum(matrix, self.energy_unit) for l, matrix in hamiltonians.items()}
        trials = []
        for k, (table, data) in enumerate(zip(self.tables, whitened, strict=True)):
            energies, vectors = spectra[table.l]
            if indices is None:
                shapes = data.design @ vectors[:, : len(energies) // 3]
                norms = np.linalg.norm(shapes, axis=0)
                # A level with next to no weight on the table may match it by accident of round-off.
                index = int(np.argmax(np.abs(data.data @ shapes) / (norms + 1e-6 * norms.max())))
            else:
                index = indices[k]
            trials.append(Trial(data, vectors, energies, index))
        return trials

    def state(self, trial: Trial, amplitude: float) -> Radial:
        return lambda r: amplitude * self.mesh.expand(trial.coefficients, r)


def _spectrum(matrix: Array, unit: float) -> tuple[Array, Array]:
    """Every level, accurate for the low ones; the high ones come out only as high."""
    shift = -unit
    while not graded.is_below_spectrum(matrix, shift + unit / 2):
        shift *= 4
    inverses, vectors = np.linalg.eigh(graded.resolvent(matrix, shift))
    return shift + 1 / np.maximum(inverses[::-1], 1e-18 * inverses[-1]), vectors[:, ::-1]
