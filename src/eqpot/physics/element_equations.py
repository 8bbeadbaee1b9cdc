"""The mesh equations, Eq. (10), on elements and for a local T: K u = E w u, with w the quadrature weights.

The elements' lengths may span thirty decades, so the usual eigenvalue drivers would lose the levels in
round-off. Levels are instead found by counting, which also says which level is which.
scipy.linalg is slow to import, so it loads on first use.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eqpot.arrays import EPS, Array
from eqpot.physics import graded
from eqpot.physics.elements import Elements, lobatto_rule
from eqpot.physics.hamiltonian import Hamiltonian, kernel_values

_PINNED = 1e150  # on the diagonal, this holds u at 0
_OPAQUE = (
    1e10  # times c / length^2: an element with such a V lets nothing through, and more would cost digits
)


@dataclass(frozen=True, eq=False)
class ElementEquations:
    hamiltonian: Hamiltonian
    mesh: Elements
    zero: float  # energies count from here, so that a halo below a threshold keeps its digits
    inner_power: float | None = None  # if given, u goes as this power of r at the first edge, and is not 0

    @property
    def c(self) -> float:
        assert self.hamiltonian.kinematics.local_factor is not None
        return self.hamiltonian.kinematics.local_factor

    @cached_property
    def potential(self) -> Array:
        """At the nodes, with the centrifugal term."""
        return self.hamiltonian.effective(self.mesh.nodes) - self.zero

    @cached_property
    def _diagonal(self) -> Array:
        diagonal = self.mesh.joined(self.mesh.node_weights * self.potential)
        if self.inner_power is None:
            diagonal[0] = _PINNED
        else:  # the boundary term c u u' of the integration by parts
            diagonal[0] += self.c * self.inner_power / self.mesh.edges[0]
        diagonal[-1] = _PINNED
        return diagonal

    @cached_property
    def _blocks(self) -> Array:
        """The kinetic part of K, for each element."""
        stiffness = lobatto_rule(self.mesh.order).stiffness.astype(float)
        return self.c * stiffness / self.mesh.lengths[:, None, None]

    @cached_property
    def _kinetic_diagonal(self) -> Array:
        return self.mesh.joined(self._blocks.diagonal(axis1=1, axis2=2))

    @cached_property
    def kernel_matrix(self) -> Array | None:
        """The kernel's part of K."""
        if self.hamiltonian.kernel is None:
            return None
        r, weights = self.mesh.radii, self.mesh.weights[1:-1]
        values, (i, j) = np.zeros((len(r), len(r))), np.triu_indices(len(r))
        values[i, j] = values[j, i] = kernel_values(self.hamiltonian.kernel, r[i], r[j, None])[:, 0]
        return np.pad(np.outer(weights, weights) * values, 1)

    @cached_property
    def _dense(self) -> Array:
        return self.c * self.mesh.stiffness() + np.diag(self._diagonal) + self.kernel_matrix

    @cached_property
    def _insides(self) -> tuple[Array, Array]:
        """Each element's own levels, and the products of their couplings to its left and right edge."""
        roots, blocks = np.sqrt(self.mesh.node_weights[:, 1:-1]), self._blocks
        potential = np.minimum(self.potential[:, 1:-1], _OPAQUE * self.c / self.mesh.lengths[:, None] ** 2)
        inside = blocks[:, 1:-1, 1:-1] / (roots[:, :, None] * roots[:, None, :])
        levels, vectors = np.linalg.eigh(inside + potential[:, :, None] * np.eye(self.mesh.order - 1))
        left, right = ((blocks[:, [0, -1], 1:-1] / roots[:, None, :]) @ vectors).transpose(1, 0, 2)
        return levels, np.stack([left * left, right * right, left * right], axis=1)

    def count_below(self, energies: Array) -> Array:
        """How many levels lie below each energy: as many as K - E w has negative pivots.

        Eliminating the points inside the elements leaves a tridiagonal matrix on the edges.
        """
        levels, couplings = self._insides
        edges = slice(None, None, self.mesh.order)
        gaps = levels[:, :, None] - energies
        pivots = (self._kinetic_diagonal + self._diagonal)[edges, None] - self.mesh.weights[
            edges, None
        ] * energies
        with np.errstate(all="ignore"):
            left, right, across = (couplings @ (1 / gaps)).transpose(1, 0, 2)
            pivots[:-1] -= left
            pivots[1:] -= right
            for k, square in enumerate((self._blocks[:, 0, -1, None] - across) ** 2):
                pivots[k + 1] -= square / pivots[k]
        return np.searchsorted(np.sort(levels, axis=None), energies) + (pivots < 0).sum(axis=0)

    def _rough_energies(self, ns: Array) -> Array:
        if self.kernel_matrix is not None:
            roots = np.sqrt(self.mesh.weights)
            return graded.lowest_eigenvalues(self._dense / np.outer(roots, roots), ns.max() + 1)[ns]
        return located_by_counting(self.count_below, ns)

    def _inverse(self, energy: float) -> Callable[[Array], Array]:
        """(K - E w)^-1. It is first balanced, or pivoting would go by the elements' lengths."""
        from scipy.linalg import lapack

        mesh, order = self.mesh, self.mesh.order
        diagonal = self._diagonal - energy * mesh.weights
        balance = 1 / np.sqrt(self._kinetic_diagonal + np.abs(diagonal))
        if self.kernel_matrix is not None:
            shifted = (self._dense - np.diag(energy * mesh.weights)) * np.outer(balance, balance)
            factors, swaps, zero_pivot = lapack.dgetrf(shifted)
            if zero_pivot:
                factors[zero_pivot - 1, zero_pivot - 1] = EPS
            return lambda b: balance * lapack.dgetrs(factors, swaps, balance * b)[0]
        bands, own, local = (
            np.zeros((3 * order + 1, len(balance)), order="F"),
            balance[mesh.indices],
            np.arange(order + 1),
        )
        blocks = self._blocks * own[:, :, None] * own[:, None, :]
        bands[2 * order + local[:, None] - local, mesh.indices[:, None, :]] = blocks
        bands[2 * order] = (self._kinetic_diagonal + diagonal) * balance**2
        factors, swaps, zero_pivot = lapack.dgbtrf(bands, order, order, overwrite_ab=True)
        if zero_pivot:
            factors[2 * order, zero_pivot - 1] = EPS
        return lambda b: balance * lapack.dgbtrs(factors, order, order, balance * b, swaps)[0]

    def _applied(self, u: Array) -> Array:
        """K u, in extended precision: its terms are thousands of times their sum."""
        mesh, u = self.mesh, u.astype(np.longdouble)
        rows = u[mesh.indices]
        kinetic = (rows - rows[:, :1]) @ lobatto_rule(mesh.order).stiffness * self.c / mesh.lengths[:, None]
        applied = mesh.joined(kinetic) + self._diagonal * u
        return applied if self.kernel_matrix is None else applied + self.kernel_matrix @ u.astype(float)

    def _normalised(self, u: Array) -> Array:
        u = np.where(self._diagonal == _PINNED, 0.0, u)
        return u / np.sqrt(self.mesh.weights @ u**2)

    def solve(self, ns: Array) -> tuple[Array, Array]:
        """The energies of the levels `ns`, and their normalised u at all points, one row a level."""
        weights = self.mesh.weights
        start = np.cos(np.arange(len(weights)) ** 2) / np.sqrt(weights)  # it has some of every level
        energies, states = [], []
        for rough in self._rough_energies(ns):
            inverse, u = self._inverse(rough), start
            for _ in range(3):
                u = self._normalised(inverse(weights * u))
            # Round-off in K leaves u a kink at each edge, which an inversion would see. This removes it.
            applied = self._applied(u)
            energy = u @ applied
            states.append(self._normalised(u - inverse((applied - energy * weights * u).astype(float))))
            energies.append(float(energy))
        return np.array(energies), np.array(states)


# Trials are even in t, with E = _TINY sinh(t), so an E of any size and sign gets the same relative error.
_TINY, _LARGEST_T = 1e-100, 450.0
_TRIALS = 96  # counted at once, which takes little longer than one
_OF_GAP = 1e-5  # each step of an inverse iteration from such an energy gains five digits
_FINEST_T = 1e-12


def located_by_counting(count_below: Callable[[Array], Array], ns: Array) -> Array:
    """For each n, an energy that is far nearer to level n than to any other."""
    t, counts = np.array([-_LARGEST_T, _LARGEST_T]), np.array([0, ns.max() + 2])
    while True:
        energies = _TINY * np.sinh(t)
        below, own, above = (np.searchsorted(counts, ns + k) for k in range(3))
        low, high = energies[own - 1], energies[own]
        # No other level lies between the first trial with count n and the last with count n + 1.
        gap = np.minimum(low - energies[below], energies[above - 1] - high)
        wide = np.unique(own[(high - low > _OF_GAP * gap) & (t[own] - t[own - 1] > _FINEST_T)])
        if not wide.size:
            return (low + high) / 2
        trials = np.linspace(t[wide - 1], t[wide], max(_TRIALS // len(wide), 3) + 2)[1:-1].ravel()
        order = np.argsort(t := np.append(t, trials))
        counts = np.append(counts, count_below(_TINY * np.sinh(trials)))
        t, counts = t[order], np.maximum.accumulate(counts[order])  # round-off must not make a count fall
