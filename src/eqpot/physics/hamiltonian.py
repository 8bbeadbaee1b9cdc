"""The mesh equations, Eq. (10), and their solution on one given mesh."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eqpot.arrays import Array, Kernel, Radial, sample
from eqpot.errors import InputError
from eqpot.physics import graded
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.mesh import Mesh

WALL = 1e80  # stands in for a potential that overflows


@dataclass(frozen=True, eq=False)
class Level:
    """A solution of Eq. (10)."""

    energy: float
    mesh: Mesh
    coefficients: Array

    def u(self, r: ArrayLike) -> Array:
        """The normalised u = r R at any r, Eq. (4). Its first lobe is positive."""
        return self.mesh.expand(self.coefficients, r)


@dataclass(frozen=True)
class Hamiltonian:
    kinematics: Kinematics
    potential: Radial | None = None
    kernel: Kernel | None = None
    l: int = 0
    walls: tuple[float, float] = (0.0, np.inf)  # u is 0 at both, and V is used only between them

    def local(self, r: Array) -> Array:
        """V at r. Where it has no value it is a wall, which `check_defined` keeps away from the state."""
        if self.potential is None:
            return np.zeros(r.shape)
        values = sample(self.potential, r)
        return np.where(np.abs(values) < WALL, values, np.where(values < 0, -WALL, WALL))

    def matrix(self, mesh: Mesh) -> Array:
        """T - rest + V + W, Eqs. (6), (7) and (10)."""
        r = mesh.radii
        matrix = self.kinematics.matrix(mesh, self.l) + np.diag(self.local(r))
        if self.kernel is not None:
            matrix += np.outer(mesh.root_weights, mesh.root_weights) * kernel_values(self.kernel, r, r)
        return matrix

    def level(self, mesh: Mesh, n: int) -> Level:
        """The level with n others below it."""
        matrix = self.matrix(mesh)
        if not 0 <= n < len(matrix):
            raise InputError(f"A mesh of {len(matrix)} points has no level n = {n}.")
        vector = graded.eigenvector(matrix, graded.lowest_eigenvalues(matrix, n + 1)[n])
        first_lobe = vector[np.abs(vector) > 1e-2 * np.abs(vector).max()][0]
        return Level(
            float(vector @ matrix @ vector + self.kinematics.rest), mesh, vector * np.sign(first_lobe)
        )

    def check_defined(self, level: Level) -> None:
        """Refuse an interaction with no value at radii that the state reaches, or borders on."""
        r = level.mesh.radii
        reached = np.convolve(level.coefficients**2 > 1e-12, np.ones(3), mode="same") > 0
        if self.potential is not None:
            undefined = reached & np.isnan(sample(self.potential, r))
            if undefined.any():
                raise InputError(f"The potential has no real value at r = {r[undefined][-1]:.4g}.")
        if self.kernel is None:
            return
        r = r[reached]
        values = sample(self.kernel, r[:, None], r)
        if not np.isfinite(values).all():
            i, j = np.argwhere(~np.isfinite(values))[0]
            raise InputError(
                f"The kernel has no finite value at r = {r[i]:.4g}, s = {r[j]:.4g}. "
                "If a factor overflows, merge it with the exponential that damps it."
            )
        check_symmetric(self.kernel, r[level.coefficients[reached] ** 2 > 1e-6])


def kernel_values(kernel: Kernel, r: Array, s: Array) -> Array:
    """W(r_i, s_j). Far outside the state an overflow times an underflow is common, and counts as 0."""
    values = sample(kernel, r[:, None], s)
    return np.where(np.isfinite(values), values, 0.0)


def check_symmetric(kernel: Kernel, r: Array) -> None:
    values = kernel_values(kernel, r, r)
    excess = np.abs(values - values.T)
    if excess.max() > 1e-9 * np.abs(values).max():
        i, j = np.unravel_index(excess.argmax(), excess.shape)
        raise InputError(
            f"The kernel is not symmetric: W({r[i]:.4g}, {r[j]:.4g}) = {values[i, j]:.6g} but "
            f"W({r[j]:.4g}, {r[i]:.4g}) = {values[j, i]:.6g}. It acts on u, and must not change "
            "when r and s are swapped."
        )
