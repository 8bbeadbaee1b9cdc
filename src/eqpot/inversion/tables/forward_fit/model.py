"""The forward model: solve a trial potential on a mesh, and compare its states with tables.

Both the fit of a flexible potential and the fit of a formula use it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import block_diag

from eqpot.arrays import Array, Radial
from eqpot.inversion.tables.data import Data
from eqpot.physics import graded
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.mesh import Mesh
from eqpot.physics.sinc import SincMesh
from eqpot.physics.walled_mesh import WalledMesh
from eqpot.uncertainty.error_source import DATA, ENERGY, ErrorSource
from eqpot.uncertainty.noise import Noise, whitening
from eqpot.uncertainty.uncertain import ErrorModes

_BLOCK = 4000  # rows at a time, which bounds the memory
_TYPICAL_PARAMETERS = 4  # how many a fit takes from the data, with the amplitude
_TAIL_RESOLUTION = 0.1  # the resolution spent on rows past the signal, over that on the others

# The coarsest mesh serves data of up to about three digits. It has so many points, or this step in t.
_DIGITS_OF_COARSEST = 3.2
_POINTS, _POINTS_PER_NODE = 60, 6
_STEP, _STEP_PER_LOBE = 0.055, 0.35
_REFINEMENT = 1.5  # the factor on the points at each refinement
_FAR = 30  # times the range with signal, and more for precise data: a Salpeter tail falls only as a power
# An exact energy is fitted as a very precise datum. This is its error, over what u alone could tell of it.
_EXACT_ENERGY, _LOOSE_ENERGY = 0.02, 3.0


@dataclass(frozen=True, eq=False)
class Whitened:
    """One table in units of its own noise, reduced to what the mesh can express.

    For a state with the coefficients C, the amplitude A and the energy E, the residuals are data - A * design
    @ C - energy_column * (E - E_table). They are independent, with unit variance.
    """

    design: Array
    data: Array
    energy_column: Array
    count: int  # independent numbers before the reduction, the energy among them
    sources: ErrorModes  # the part of the residuals' noise that has a name: the energy's, and an ensemble's
    inflation: float = 1.0  # of the variances, for a covariance that is only estimated


def _smooth_combinations(table: Data, count: int) -> Array:
    """Return `count` orthonormal, smooth sums of the rows, one a row.

    They spend their resolution where the signal is.
    """
    _, first, which = np.unique(table.x, return_index=True, return_inverse=True)
    clear = np.flatnonzero(np.abs(table.values[first]) > 3 * table.sigma[first])
    position = np.cumsum(np.where(np.arange(len(first)) <= clear.max(initial=0), 1.0, _TAIL_RESOLUTION))
    position = 2 * (position - position[0]) / np.ptp(position) - 1
    return np.linalg.qr(legendre.legvander(position[which], min(count, len(first)) - 1))[0].T


def _of_energy(table: Data, energy_column: Array) -> dict[ErrorSource, Array]:
    """Return the error mode that a stated error of the energy gives to the residuals."""
    is_stated = table.energy_error and table.energy_changes is None
    return {ENERGY: table.energy_error * energy_column[None]} if is_stated else {}


def _correlated(table: Data, mesh: Mesh, energy_sigma: float) -> Whitened:
    """Whiten a table with correlated noise. The energy is one more value, which may share that noise."""
    noise, known = table.fitted_noise, np.isfinite(energy_sigma)
    sums = np.eye(len(table.x))
    if noise.most_combinations < len(table.x):
        sums = _smooth_combinations(table, int(noise.most_combinations))
    inflation, sums = noise.inflation(len(sums) - _TYPICAL_PARAMETERS), sums / noise.errors
    shared = table.energy_changes if known and table.energy_changes is not None else np.zeros(len(noise.rows))
    # A stated error is not estimated from the samples, and so is spared their inflation.
    own = np.sqrt(max(energy_sigma**2 - shared @ shared, 0.0) / inflation) if known else 1.0
    with_energy = Noise(np.append(noise.own, own), np.column_stack([noise.rows, shared]))
    sums = block_diag(sums, 1.0)
    whiten = whitening(inflation * with_energy.covariance(sums)) @ sums
    design, data = whiten[:, :-1] @ table.design(mesh, slice(None)), whiten[:, :-1] @ table.values
    energy_column = whiten[:, -1] * known
    sources = _of_energy(table, energy_column)
    if noise.ensemble is not None:
        sources[DATA.of_ensemble(noise.ensemble)] = np.sqrt(inflation) * with_energy.rows @ whiten.T
    return Whitened(design, data, energy_column, len(data) - (not known), sources, inflation)


def whiten(table: Data, mesh: Mesh, energy_sigma: float) -> Whitened:
    """Whiten a table and its energy. `energy_sigma` is infinite if the energy is unknown."""
    if table.noise.is_correlated:
        return _correlated(table, mesh, energy_sigma)
    sigma = table.fitted_noise.errors
    # The triangle of a QR decomposition gives every state on the mesh the same chi^2 as all the rows do.
    reduced = np.zeros((0, len(mesh.radii) + 1))
    for start in range(0, len(sigma), _BLOCK):
        rows = slice(start, start + _BLOCK)
        block = np.column_stack([table.design(mesh, rows), table.values[rows]]) / sigma[rows, None]
        reduced = np.vstack([reduced, block])
        if len(reduced) > reduced.shape[1]:
            reduced = np.asarray(np.linalg.qr(reduced, mode="r"))
    reduced = np.pad(reduced, [(0, 1), (0, 0)])
    energy_column = np.append(np.zeros(len(reduced) - 1), 1 / energy_sigma)
    # The chi^2 of errors as large as stated: 1 for each row, unless a smooth error ties rows together.
    count = round(float(np.sum((table.sigma**2 + table.accuracy**2 + table.least_noise**2) / sigma**2)))
    count += bool(np.isfinite(energy_sigma))
    return Whitened(reduced[:, :-1], reduced[:, -1], energy_column, count, _of_energy(table, energy_column))


@dataclass(frozen=True, eq=False)
class Trial:
    """The spectrum of a trial Hamiltonian, and the level in it that stands for one table."""

    whitened: Whitened
    vectors: Array
    energies: Array
    index: int

    @property
    def coefficients(self) -> Array:
        return self.vectors[:, self.index]

    @property
    def energy(self) -> float:
        """The level's energy, without the rest energy."""
        return float(self.energies[self.index])

    @property
    def shape(self) -> Array:
        """The whitened data that the level would give at unit amplitude."""
        return self.whitened.design @ self.coefficients

    def change(self, pushed: Array) -> Array:
        """Return dC by first-order perturbation theory, the sum over k of |k> <k|dH|n> / (E_n - E_k).

        Each column of `pushed` is one dH @ C.
        """
        gaps = self.energy - self.energies
        gaps[gaps == 0] = np.inf
        return self.vectors @ (self.vectors.T @ pushed / gaps[:, None])

    def response(self, pushed: Array, amplitude: float) -> Array:
        """Return the first-order change of the whitened data for each column dH @ C, with dE = <n|dH|n>."""
        shape = self.whitened.design @ self.change(pushed)
        return amplitude * shape + np.outer(self.whitened.energy_column, self.coefficients @ pushed)


class ForwardModel:
    """The mesh and the kinetic matrices that suit some tables. `refine` makes the mesh finer."""

    def __init__(self, tables: Sequence[Data], kinematics: Kinematics, refine: int = 0) -> None:
        self.tables, self.kinematics = tables, kinematics
        self.outlines = [table.outline for table in tables]
        self.last = max(outline.last for outline in self.outlines)
        self.signal_to_noise = max(table.signal_to_noise for table in tables)
        self.walls = tables[0].walls
        self.mesh = self._mesh(refine)
        self.kinetic = {table.l: kinematics.matrix(self.mesh, table.l) for table in tables}

    def _mesh(self, refine: int) -> Mesh:
        extents = [outline.state.extent for outline in self.outlines]
        # A mesh's error falls exponentially with its points, so they grow with the data's digits.
        fineness = max(1.0, np.log10(self.signal_to_noise) / _DIGITS_OF_COARSEST) * _REFINEMENT**refine
        nodes = max(outline.nodes for outline in self.outlines)
        points = int((_POINTS + _POINTS_PER_NODE * nodes) * fineness)
        inner, outer = self.walls
        if inner or np.isfinite(outer):
            size = self.last - inner
            return WalledMesh(inner, min(outer, self.last + _FAR * size), size, points)
        if self.kinematics.is_steep(self.last):
            return LaguerreMesh.reaching(points, 4 * self.last)  # past the wall of every trial potential
        # States of different sizes share a mesh that is as much wider and denser.
        logs = np.log([extent.centre for extent in extents])
        centre, spread = float(np.exp((logs.min() + logs.max()) / 2)), np.ptp(logs) / 2
        width = max(extent.width for extent in extents) + spread
        step = min(_STEP, _STEP_PER_LOBE / (nodes + 1)) / fineness / (1 + spread)
        # The mesh's first point acts as a hard core, which must stay far below the noise, even where a
        # Salpeter state leaves 0 nearly as sqrt(r).
        first = centre / max(1e9, self.signal_to_noise**2)
        return SincMesh.spanning(centre, width, step, first, _FAR * fineness**3 * max(self.last, centre))

    @cached_property
    def energy_unit(self) -> float:
        """Roughly the largest mean kinetic energy among the states, as T at their mean p^2."""
        momenta = []
        for outline in self.outlines:
            r = np.linspace(0, outline.state.extent.last, 400)[1:]
            u, l = outline.state.u(r), outline.state.l
            momenta.append(np.trapezoid(np.gradient(u, r) ** 2 + l * (l + 1) * (u / r) ** 2, r))
        return float(
            np.abs(self.kinematics.checked_motion(self.kinematics.hbarc**2 * np.array(momenta))).max()
        )

    def whitened(self, energies: Sequence[float | None], loosely: bool = False) -> list[Whitened]:
        """Whiten each table.

        With `loosely`, an exact energy constrains a fit only weakly, which helps it to start.
        """
        least = (_LOOSE_ENERGY if loosely else _EXACT_ENERGY) * self.energy_unit / self.signal_to_noise
        return [
            whiten(
                table,
                self.mesh,
                np.inf if energy is None else float(np.hypot(table.energy_error, least)),
            )
            for table, energy in zip(self.tables, energies, strict=True)
        ]

    def solve(
        self,
        whitened: Sequence[Whitened],
        hamiltonians: dict[int, Array],
        indices: Sequence[int] | None = None,
    ) -> list[Trial]:
        """Return each table's level: the one at `indices`, or else the one that matches it best."""
        spectra = {l: _spectrum(matrix, self.energy_unit) for l, matrix in hamiltonians.items()}
        trials = []
        for k, (table, data) in enumerate(zip(self.tables, whitened, strict=True)):
            energies, vectors = spectra[table.l]
            if indices is None:
                # Only the lowest third of a mesh's levels are resolved by it.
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
    """Return all eigenvalues and eigenvectors of H. Only the low ones are accurate.

    H spans too many decades to be diagonalised as it is. So 1 / (H - shift) is, with the shift safely below
    the spectrum.
    """
    shift = -unit
    while not graded.is_below_spectrum(matrix, shift + unit / 2):
        shift *= 4
    inverses, vectors = np.linalg.eigh(graded.resolvent(matrix, shift))
    return shift + 1 / np.maximum(inverses[::-1], 1e-18 * inverses[-1]), vectors[:, ::-1]
