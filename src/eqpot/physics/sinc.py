"""A Lagrange-sinc mesh, evenly spaced in t, where r = centre * exp(width * sinh(t)).

It crowds its points on the state, wherever that is, and spans many decades on both sides with few more.
So it converges exponentially where the Laguerre mesh does not: for non-integer powers at 0, power-law
tails, and narrow states far from 0.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from eqpot.arrays import Array, frozen
from eqpot.physics import graded
from eqpot.physics.mesh import Mesh

# A bare sinc decays so slowly that a state singular at 0 would ring all over the mesh. A Gaussian window
# of this many points confines it.
_WINDOW = 11.0


@dataclass(frozen=True)
class SincMesh(Mesh):
    centre: float
    width: float  # of the densest part, in log r
    step: float
    first: int  # the points are t = step * j, for j from first to last
    last: int

    @classmethod
    def spanning(cls, centre: float, width: float, step: float, inner: float, outer: float) -> "SincMesh":
        """The mesh that covers the radii from `inner` to `outer`."""
        start, end = np.arcsinh(np.log(np.array([inner, outer]) / centre) / width) / step
        return cls(float(centre), float(width), float(step), int(np.floor(start)), int(np.ceil(end)))

    @property
    def points(self) -> int:
        return self.last - self.first + 1

    @cached_property
    def _indices(self) -> Array:
        return np.arange(self.first, self.last + 1)

    @cached_property
    def _log_radii(self) -> Array:
        return self.width * np.sinh(self.step * self._indices)

    @cached_property
    def radii(self) -> Array:
        return self.centre * np.exp(self._log_radii)

    @cached_property
    def root_weights(self) -> Array:
        return np.sqrt(self.step * self.radii * np.hypot(self.width, self._log_radii))

    def basis(self, r: ArrayLike) -> Array:
        r = np.atleast_1d(r)
        inside = (r >= self.radii[0]) & (r <= self.radii[-1])
        r = np.where(inside, r, self.centre)
        log_r = np.log(r / self.centre)
        position = np.arcsinh(log_r / self.width) / self.step
        # One sine a radius serves every Lagrange function, up to a sign.
        nearest = np.rint(position)
        offset = np.where(position == nearest, 1e-100, position - nearest)
        spacing = self.step * r * np.hypot(self.width, log_r)
        rows = inside * (1 - 2 * (nearest % 2)) * np.sin(np.pi * offset) / np.pi * np.sqrt(spacing)
        columns = (1 - 2 * (self._indices % 2)) / self.root_weights**2
        distance = nearest[:, None] - self._indices + offset[:, None]
        values = np.exp(np.maximum(distance**2 * (-0.5 / _WINDOW**2), -200.0))  # the window
        values /= distance  # in place, as this matrix is large
        values *= columns
        values *= rows[:, None]
        return values

    def p2(self, l: int = 0) -> Array:
        """From -d^2/dt^2 on sincs: pi^2 / 3 on the diagonal, and 2 (-1)^(i - j) / (i - j)^2 off it."""
        gaps = np.subtract.outer(self._indices, self._indices).astype(float)
        np.fill_diagonal(gaps, 1.0)
        signed = (1 - 2 * (self._indices % 2)) / self.root_weights**2
        matrix = 2 * np.outer(signed, signed) / gaps**2
        stretch = self.width**2 + self._log_radii**2
        # What the change of variable adds to the centrifugal term.
        curvature = (0.75 * self._log_radii**2 / stretch - 0.5) / stretch
        np.fill_diagonal(matrix, np.pi**2 / 3 * signed**2 + ((l + 0.5) ** 2 + curvature) / self.radii**2)
        return matrix

    def p2_spectrum(self, l: int = 0) -> tuple[Array, Array]:
        return _spectrum(self, l)


@lru_cache(maxsize=12)  # a ladder of meshes is used again for each set of radii
def _spectrum(mesh: SincMesh, l: int) -> tuple[Array, Array]:
    values, vectors = graded.p2_eigensystem(mesh.p2(l))
    return frozen(values), frozen(vectors)


def placement(radii: Array, probability: Array) -> tuple[float, float]:
    """The centre and width of a mesh that suits a state with this probability at each radius."""
    # The mesh is densest in the outer part of the bulk, where lobes and tail are shortest in log r.
    total = np.cumsum(probability) / probability.sum()
    low, high = np.interp([0.15, 0.97], total, np.log(radii))
    return float(np.exp(0.25 * low + 0.75 * high)), float(np.clip(0.6 * (high - low), 1e-5, 1.5))
