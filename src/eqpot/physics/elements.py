"""Lagrange-Lobatto elements: a small Lagrange mesh between each pair of edges, joined at the edges.

u is a polynomial on each element, and continuous. So short and long elements can stand side by side, and a
step of V that lies on an edge costs no accuracy. p^2 couples only the points of one element.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eqpot.arrays import EPS, Array, frozen, in_blocks
from eqpot.physics import graded
from eqpot.physics.mesh import Mesh

ORDER = 24  # of the polynomials; this follows a wave through about one period to round-off


class Rule(NamedTuple):
    """The Gauss-Lobatto rule on [0, 1], in extended precision where the platform has it."""

    points: Array
    weights: Array
    derivative: Array  # the slopes of a polynomial at the points, from its values there
    stiffness: Array  # the integrals of f_i' f_j', for the Lagrange functions f


@cache
def lobatto_rule(order: int) -> Rule:
    """The points are x = -1, 1 and the zeros of P_N'(x), and the weights 2 / [N (N + 1) P_N(x)^2]."""
    x = -np.cos(np.pi * np.arange(order + 1) / order).astype(np.longdouble)
    for _ in range(8):  # Newton's method on x P_N - P_(N-1), which has those zeros
        lower, legendre = np.polynomial.legendre.legvander(x, order).T[-2:]
        x = x - (x * legendre - lower) / ((order + 1) * legendre)
    points, weights = (1 + x) / 2, 1 / (order * (order + 1) * legendre**2)
    derivative = np.outer(legendre, 1 / legendre) / (np.subtract.outer(points, points) + np.eye(order + 1))
    derivative -= np.diag(derivative.sum(axis=1))  # a constant has no slope
    return Rule(*map(frozen, (points, weights, derivative, derivative.T * weights @ derivative)))


def lagrange_functions(points: Array, at: Array) -> Array:
    """The Lagrange polynomials of `points`, one row for each of `at`, by the barycentric formula."""
    factors = 1 / (np.subtract.outer(points, points) + np.eye(len(points))).prod(axis=1)
    gaps = at[:, None] - points.astype(float)
    terms = factors.astype(float) / np.where(gaps == 0, 1e-200, gaps)
    return terms / terms.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Elements(Mesh):
    """As a `Mesh` it has u = 0 at the first and last edge, and so leaves those two points out."""

    edges: tuple[float, ...]
    order: int = ORDER

    @cached_property
    def lengths(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def indices(self) -> Array:
        """Where each element's points stand among all points, one row an element."""
        return self.order * np.arange(len(self.lengths))[:, None] + np.arange(self.order + 1)

    def within(self, fractions: Array) -> Array:
        """The radii at these fractions of each element. Its ends move just inside, to its side of a step."""
        edges = np.array(self.edges)[:, None]
        r = edges[:-1] + self.lengths[:, None] * fractions
        return np.clip(r, edges[:-1] * (1 + 4 * EPS), edges[1:] * (1 - 4 * EPS))

    @cached_property
    def nodes(self) -> Array:
        """The radii at which each element samples V, one row an element."""
        return self.within(lobatto_rule(self.order).points.astype(float))

    @cached_property
    def node_weights(self) -> Array:
        return self.lengths[:, None] * lobatto_rule(self.order).weights.astype(float)

    def joined(self, values: Array) -> Array:
        """One value a point, from one row an element. The two values at a shared edge are added."""
        total = np.append(values[:, :-1], values[-1, -1])
        total[self.order : -1 : self.order] += values[:-1, -1]
        return total

    @cached_property
    def weights(self) -> Array:
        """The quadrature weights of all points, with both ends."""
        return self.joined(self.node_weights)

    @cached_property
    def radii(self) -> Array:
        return self.nodes[:, :-1].ravel()[1:]

    @cached_property
    def root_weights(self) -> Array:
        return np.sqrt(self.weights[1:-1])

    def stiffness(self) -> Array:
        """The integrals of f_i' f_j' for all points, with both ends."""
        matrix = np.zeros((len(self.weights),) * 2)
        blocks = lobatto_rule(self.order).stiffness.astype(float) / self.lengths[:, None, None]
        np.add.at(matrix, (self.indices[:, :, None], self.indices[:, None, :]), blocks)
        return matrix

    def p2(self, l: int = 0) -> Array:
        radial = self.stiffness()[1:-1, 1:-1] / np.outer(self.root_weights, self.root_weights)
        return radial + np.diag(l * (l + 1) / self.radii**2)

    def p2_spectrum(self, l: int = 0) -> tuple[Array, Array]:
        return graded.p2_eigensystem(self.p2(l))

    def _located(self, r: Array) -> tuple[Array, Array]:
        """For each radius, its element's indices and Lagrange functions. Those are 0 outside the mesh."""
        edges = np.array(self.edges)
        element = np.clip(np.searchsorted(edges, r) - 1, 0, len(self.lengths) - 1)
        fractions = np.clip((r - edges[element]) / self.lengths[element], 0, 1)
        functions = lagrange_functions(lobatto_rule(self.order).points, fractions)
        functions[(r <= edges[0]) | (r >= edges[-1])] = 0
        return self.indices[element], functions

    def basis(self, r: ArrayLike) -> Array:
        indices, functions = self._located(np.atleast_1d(r))
        rows = np.zeros((len(indices), len(self.weights)))
        np.put_along_axis(rows, indices, functions, axis=1)
        return rows[:, 1:-1] / self.root_weights

    def expand(self, coefficients: Array, r: ArrayLike) -> Array:
        values = np.pad(coefficients / self.root_weights, [(0, 0)] * (np.ndim(coefficients) - 1) + [(1, 1)])

        def interpolated(block: Array) -> Array:
            indices, functions = self._located(block)
            return np.einsum("ij,...ij->...i", functions, values[..., indices])

        return in_blocks(interpolated, r)
