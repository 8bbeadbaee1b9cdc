"""The mesh equations, Eq. (10), and their solution on one given mesh."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from eqpot.arrays import Array, Kernel, Radial, sample
from eqpot.errors import InputError
from eqpot.physics import graded
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.mesh import Mesh

WALL = 1e80  # in a matrix, the most that V may be: it keeps u out as well as an infinite V would


@dataclass(frozen=True, eq=False)
class Level:
    """A solution of Eq. (10)."""

    energy: float
    mesh: Mesh
    coefficients: Array
    _: KW_ONLY
    walls: tuple[float, float] = (0.0, np.inf)
    breaks: tuple[float, ...] = ()  # the radii at which the solver found a step or a kink in V

    def u(self, r: ArrayLike) -> Array:
        """The normalised u = r R at any r, Eq. (4). Its first lobe is positive."""
        return self.mesh.expand(self.coefficients, r)


@dataclass(frozen=True, eq=False)
class Solution(Level):
    """A level, with the same level on other meshes. Their spread measures its error."""

    alternates: tuple[Level, ...] = ()
    doubt: float = 0.0  # how far the radii where the interaction has lost its digits may move the energy

    @classmethod
    def of(cls, best: Level, *alternates: Level, doubt: float = 0.0) -> "Solution":
        return cls(
            best.energy, best.mesh, best.coefficients, alternates, doubt, walls=best.walls, breaks=best.breaks
        )

    @property
    def energy_error(self) -> float:
        spread = max((abs(other.energy - self.energy) for other in self.alternates), default=np.nan)
        return 2 * spread + self.doubt + 1e-14 * abs(self.energy)


@dataclass(frozen=True)
class Hamiltonian:
    kinematics: Kinematics
    potential: Radial | None = None
    kernel: Kernel | None = None
    l: int = 0
    walls: tuple[float, float] = (0.0, np.inf)  # u is 0 at both, and V is used only between them

    def __post_init__(self) -> None:
        if not isinstance(self.kinematics, Kinematics):
            raise InputError(
                "The kinematics must be a Nonrelativistic, Salpeter or CustomKinetic, "
                f"but is a {type(self.kinematics).__name__}."
            )
        for name, function, of in ("potential", self.potential, "r"), ("kernel", self.kernel, "r and s"):
            if function is not None and not callable(function):
                raise InputError(
                    f"The {name} must be a function of {of}, but is a {type(function).__name__}."
                )
        if not 0 <= self.walls[0] < self.walls[1]:
            raise InputError(f"The walls must be two radii, the inner one first, but are {self.walls}.")
        if self.has_walls and self.kinematics.local_factor is None:
            raise InputError("Walls need nonrelativistic kinematics. Use a steep potential in their place.")

    @property
    def has_walls(self) -> bool:
        return self.walls[0] > 0 or self.walls[1] < np.inf

    def local(self, r: Array) -> Array:
        """V at r. Where it has no value it is a wall, and `soundness` checks that the state keeps away."""
        if self.potential is None:
            return np.zeros(r.shape)
        values = sample(self.potential, r)
        return np.where(np.abs(values) < WALL, values, np.where(values < 0, -WALL, WALL))

    def effective(self, r: Array) -> Array:
        """V + c l (l + 1) / r^2, for a local T = c p^2."""
        if self.l == 0:
            return self.local(r)
        with np.errstate(divide="ignore"):
            return np.minimum(
                self.local(r) + self.l * (self.l + 1) / r**2 * self.kinematics.local_factor, WALL
            )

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


def kernel_values(kernel: Kernel, r: Array, s: Array) -> Array:
    """W(r_i, s_j), or W(r_i, s_ij).

    Far outside the state an overflow times an underflow is common, and counts as 0.
    """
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
