"""What every Lagrange mesh offers.

Throughout eqpot a state is u(r) = r R(r). Its coefficients on a mesh are C_i = sqrt(w_i) u(r_i), where
w_i are the quadrature weights in r (Eq. (10)).
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from eqpot.arrays import Array, Radial, in_blocks, sample


class Mesh(ABC):
    @property
    @abstractmethod
    def radii(self) -> Array:
        """The mesh points in r, ascending."""

    @property
    @abstractmethod
    def root_weights(self) -> Array:
        """The square roots of the quadrature weights in r."""

    @abstractmethod
    def basis(self, r: ArrayLike) -> Array:
        """The Lagrange functions at r, one row a radius, such that u(r) = basis(r) @ C."""

    @abstractmethod
    def p2(self, l: int = 0) -> Array:
        """The matrix of -d^2/dr^2 + l(l + 1)/r^2."""

    @abstractmethod
    def p2_spectrum(self, l: int = 0) -> tuple[Array, Array]:
        """The eigenvalues of p2(l), and its eigenvectors as columns."""

    def coefficients(self, u: Radial) -> Array:
        """The C_i of Eq. (10)."""
        return self.root_weights * sample(u, self.radii)

    def expand(self, coefficients: Array, r: ArrayLike) -> Array:
        """The wave function at any r, Eq. (4). Several rows of coefficients give a row each."""
        return in_blocks(lambda block: np.asarray(coefficients) @ self.basis(block).T, r)
