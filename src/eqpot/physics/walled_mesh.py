"""A Lagrange-Lobatto mesh between two walls, for tables of a state that has them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy.special import roots_jacobi

from eqpot.arrays import Array
from eqpot.physics.mesh import Mesh


@dataclass(frozen=True)
class WalledMesh(Mesh):
    """r = inner + size * sinh(a (1 + x)), with x the inner Gauss-Lobatto points of [-1, 1].

    The map crowds the points within `size` of the inner wall, however far the outer one is.
    """

    inner: float
    outer: float
    size: float
    points: int

    @cached_property
    def _a(self) -> float:
        return float(np.arcsinh((self.outer - self.inner) / self.size) / 2)

    @cached_property
    def _x(self) -> Array:
        """With both ends, at which u is 0."""
        return np.r_[-1, roots_jacobi(self.points, 1, 1)[0], 1]

    @cached_property
    def _lagrange(self) -> Array:
        """The Legendre series of each inner point's Lagrange polynomial, one a column."""
        return np.linalg.inv(legendre.legvander(self._x, self.points + 1))[:, 1:-1]

    @cached_property
    def _stretch(self) -> Array:
        """dr/dx."""
        return self.size * self._a * np.cosh(self._a * (1 + self._x))

    @cached_property
    def _weights(self) -> Array:
        """In x: 2 / (n (n + 1) P_n(x)^2), for n + 1 points."""
        n = self.points + 1
        return 2 / (n * (n + 1) * legendre.Legendre.basis(n)(self._x) ** 2)

    @cached_property
    def radii(self) -> Array:
        return self.inner + self.size * np.sinh(self._a * (1 + self._x[1:-1]))

    @cached_property
    def root_weights(self) -> Array:
        return np.sqrt(self._weights * self._stretch)[1:-1]

    def basis(self, r: ArrayLike) -> Array:
        x = np.arcsinh((np.atleast_1d(r) - self.inner) / self.size) / self._a - 1
        values = legendre.legvander(np.clip(x, -1, 1), self.points + 1) @ self._lagrange
        return np.where(np.abs(x)[:, None] < 1, values / self.root_weights, 0.0)

    def p2(self, l: int = 0) -> Array:
        """The integral of f_i' f_j' dr, and the centrifugal term."""
        slopes = legendre.legval(self._x, legendre.legder(self._lagrange)) / self.root_weights[:, None]
        return (slopes * self._weights / self._stretch) @ slopes.T + np.diag(l * (l + 1) / self.radii**2)

    def p2_spectrum(self, l: int = 0) -> tuple[Array, Array]:
        values, vectors = np.linalg.eigh(self.p2(l))
        return values, vectors
