"""The weak form of the wave equation: its integrals with test functions that vanish outside a window.

T is symmetric, so for each test function f, g = integral of u (T + V - E) f dr is 0. That needs V only where
f is not 0, no derivative of the data, and no eigenproblem.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import roots_legendre

from eqpot.arrays import Array, Radial, sample
from eqpot.fitting.steps import step_shares
from eqpot.inversion.tables.data import Data
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.mesh import Mesh
from eqpot.physics.sinc import SincMesh
from eqpot.physics.state import State

_POINTS = 300  # of a quadrature: many to each wiggle of a test function
_STEP, _FIRST, _LAST = 0.025, 1e-10, 1e3  # a sinc mesh as dense, and its ends over the window's end
_OFFSETS = 100, 0.3, 0.03, 3e-3  # over the window's end: from an even grid to a logarithmic one
_NEAR_ORIGIN = 0.15  # of the window's length: a first row this close lets u(0) = 0 be used


class WeakEquation:
    """The integrals g for one table, which shows its `state` at these `radii`, with `count` test functions.

    For a local T the integrals are split at `breaks`. `fineness` multiplies the density of their points.
    """

    def __init__(
        self,
        table: Data,
        radii: Array,
        state: State,
        kinematics: Kinematics,
        window: tuple[float, float],
        count: int,
        breaks: Sequence[float] = (),
        fineness: float = 1.0,
    ) -> None:
        self.table, last = table, min(window[1], radii[-1])
        from_origin = window[0] == 0 and not table.walls[0] and radii[0] < _NEAR_ORIGIN * last
        first = 0.0 if from_origin else max(window[0], radii[0])
        # The test functions are polynomials in s = log(r + offset), in which the rows are most even.
        rows = np.r_[first, radii[(radii > first) & (radii < last)], last]
        offset = min(last * np.array(_OFFSETS), key=lambda offset: _widest_gap(np.log(rows + offset)))
        domain = np.log(np.array([first, last]) + offset)
        # They and their slopes are 0 at the ends, but leave r = 0 as the state does.
        rising, falling = Chebyshev([1, 1], domain), Chebyshev([1, -1], domain)
        taper = (rising / 2) ** (table.l + 1 if from_origin else 2) * falling**2
        tests = [taper * Chebyshev.basis(k, domain) for k in range(count)]

        reach = state.extent.last
        self.mesh = None if kinematics.local_factor else _mesh(kinematics, first, last, reach, fineness)
        if self.mesh:
            self.r, self.weights = self.mesh.radii, self.mesh.root_weights**2
        else:
            nodes, weights = roots_legendre(int(_POINTS * fineness))
            edges = np.log(np.unique(np.clip([first, *breaks, last], first, last)) + offset)
            halves = np.diff(edges)[:, None] / 2
            shifted = np.exp(edges[:-1, None] + (1 + nodes) * halves)
            self.r, self.weights = (shifted - offset).ravel(), (weights * shifted * halves).ravel()
        self._start = 0.0 if self.mesh else first
        self.inside = (self.r > first) & (self.r < last)
        s = np.clip(np.log(self.r + offset), *domain)
        self.tests = np.array([test(s) for test in tests]) * self.inside
        # p^2 f = -f'' + l (l + 1) f / r^2, where f'' = (f_ss - f_s) / (r + offset)^2.
        bends = np.array([(test.deriv(2) - test.deriv())(s) for test in tests]) / (self.r + offset) ** 2
        self._p2 = table.l * (table.l + 1) * self.tests / self.r**2 - bends
        self.u = state.function(self.r)

    def motion(self, kinematics: Kinematics) -> Array:
        """Return (T - rest) f at the quadrature points, one test function a row."""
        if self.mesh is None:
            assert kinematics.local_factor
            return kinematics.local_factor * self._p2
        roots = self.mesh.root_weights
        return (self.tests * roots) @ kinematics.matrix(self.mesh, self.table.l) / roots

    def functionals(self, motion: Array, potential: Radial, breaks: Sequence[float], rest: float) -> Array:
        """Return the matrix G with g = G @ u. An unknown E is taken as the one that makes g least."""
        V = np.zeros(len(self.r))
        V[self.inside] = sample(potential, self.r[self.inside])
        V += step_shares(potential, breaks, self.r, self.weights, self._start)
        without_energy = (motion + V * self.tests) * self.weights
        if self.table.energy is None:
            overlaps = self.overlaps @ self.u
            binding = float(overlaps @ without_energy @ self.u / (overlaps @ overlaps))
        else:
            binding = self.table.energy - rest
        return without_energy - binding * self.overlaps

    @property
    def overlaps(self) -> Array:
        """The matrix that gives the integrals of u f."""
        return self.tests * self.weights


def _widest_gap(positions: Array) -> float:
    return float(np.diff(positions).max() / np.ptp(positions))


def _mesh(kinematics: Kinematics, first: float, last: float, reach: float, fineness: float) -> Mesh:
    """Return a mesh that is dense in the window, and covers the whole state for a nonlocal T's sake."""
    if kinematics.is_steep(last):
        return LaguerreMesh.reaching(int(_POINTS * fineness), 2 * max(reach, last))
    centre, step = (first + last) / 2, _STEP / fineness
    return SincMesh.spanning(centre, (last - first) / last, step, _FIRST * last, _LAST * max(reach, last))
