"""Wave functions of an open channel, from the weak form of u'' = (U - k^2) u on Lagrange-Lobatto elements.

With the stiffness matrix S and the quadrature weights w, that form is (S + w (U - k^2)) u = 0 for the values
of u at the points. The matrix is banded, and eliminating it from one end keeps each value's relative
precision. That matters under a Coulomb barrier, and far out in the tail of a bound state.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from eqpot.arrays import Array
from eqpot.physics.breaks import find_break
from eqpot.physics.channel import SURVEY, Channel
from eqpot.physics.coulomb_waves import outgoing_slope
from eqpot.physics.elements import Elements, lobatto_rule
from eqpot.physics.hamiltonian import Level, kernel_values
from eqpot.physics.mesh import Mesh
from eqpot.physics.scattering import matching_radius

ORDERS = 28, 24  # of the elements, for a result and for the check on it
_TINY = 1e-3  # of its radius; an element is refined to such a length only around a step or a kink
_PAST_THE_BARRIER = 1.5  # times the classical turning point, from where Coulomb waves keep all their digits
_DECAY_LENGTHS = (
    15.0  # past a level's own mesh, to which a scattering state's growth under a barrier is added
)
_ITERATIONS = 3  # of inverse iteration, which starts from a level that is solved already


def edges_for(channel: Channel, k2: Array, end: float) -> tuple[float, ...]:
    """Return the edges of elements that follow the waves at these k^2, with an edge on each step of V.

    `Channel.elements` corners a step with ever shorter elements, whose round-off would spoil a matrix.
    """
    start = channel.start(float(k2.max()), end)
    mesh = channel.elements(start, end, k2)
    edges = np.array(mesh.edges)
    is_tiny = np.r_[False, mesh.lengths < _TINY * edges[1:], False]
    runs = edges[np.diff(is_tiny)].reshape(-1, 2)
    found = [find_break(channel.local, low * (1 - _TINY), high * (1 + _TINY)) for low, high in runs]
    if breaks := tuple(r for r in found if r and not np.isclose(r, channel.steps, rtol=1e-9).any()):
        return replace(channel, breaks=breaks).elements(start, end, k2).edges
    return mesh.edges


def kernel_range(channel: Channel) -> float:
    """Return the radius past which the kernel has died out, or 0 if there is none."""
    strength = np.maximum(channel.kernel_strength(SURVEY), channel.kernel_strength(channel.size))
    felt = SURVEY**2 * strength > channel.tolerance / 100
    return channel.last_radius(felt) if felt.any() else 0.0


class WaveEquation:
    """The matrices for the values of u at every point but the first, where u is 0.

    Further elements may follow the mesh along a complex ray, with these `lengths` and this U at their nodes.
    """

    def __init__(self, channel: Channel, mesh: Elements, ray: tuple[Array, Array] | None = None) -> None:
        from scipy import sparse

        self.channel, self.mesh, rule = channel, mesh, lobatto_rule(mesh.order)
        lengths, U = mesh.lengths, replace(channel, shifts=None).on_nodes(mesh)[0]
        if ray:
            lengths, U = np.r_[lengths, ray[0]], np.vstack([U, ray[1]])
        node_weights = lengths[:, None] * rule.weights.astype(float)
        blocks = rule.stiffness.astype(float) / lengths[:, None, None]
        blocks = blocks + (node_weights * U)[..., None] * np.eye(mesh.order + 1)
        points = mesh.order * np.arange(len(lengths))[:, None] + np.arange(mesh.order + 1)
        rows, columns = np.broadcast_arrays(points[:, :, None], points[:, None, :])
        self.matrix = sparse.csc_array((blocks.ravel(), (rows.ravel(), columns.ravel())))[1:, 1:]
        self.weights = sparse.coo_array((node_weights.ravel(), (points.ravel(),))).toarray()[1:]
        self.r = np.append(mesh.radii, mesh.edges[-1])  # the real points
        if kernel := channel.hamiltonian.kernel:
            r = self.r[self.r <= kernel_range(channel)]
            weights = self.weights[: len(r)]
            block = sparse.csc_array(
                np.outer(weights, weights) * kernel_values(kernel, r, r) / channel.factor
            )
            block.resize(self.matrix.shape)
            self.matrix = self.matrix + block

    def solver(self, k2: complex, extra: Array | float = 0.0) -> Callable[[Array], Array]:
        """Factorise the matrix at k^2, with some `extra` on its diagonal, and return its solver."""
        from scipy import sparse
        from scipy.linalg import lu_factor, lu_solve
        from scipy.sparse.linalg import splu

        matrix = self.matrix + sparse.diags_array(extra - k2 * self.weights)
        if matrix.nnz > matrix.shape[0] ** 2 / 5:  # a kernel has filled it
            return partial(lu_solve, lu_factor(matrix.toarray()))
        return splu(sparse.csc_array(matrix), permc_spec="NATURAL").solve

    def shifts(self) -> Array:
        """Return the channel's changes of U at the real points, one a row."""
        if self.channel.shifts is None:
            return np.zeros((0, len(self.r)))
        return self.channel.shifts(self.r) / self.channel.factor


@dataclass(frozen=True, eq=False)
class RadialWave:
    """A real u, with a row for V itself and then one for each of its changes."""

    mesh: Mesh
    coefficients: Array
    holds_to: float = np.inf

    def __call__(self, r: Array) -> Array:
        return self.mesh.expand(self.coefficients, r)

    def alone(self, r: Array) -> Array:
        """Return u for V itself."""
        return self.mesh.expand(self.coefficients[0], r)


def positive_near_origin(coefficients: Array, faint: float) -> Array:
    """Flip some rows so that the first is positive where it first passes `faint` of its peak."""
    sizes = np.abs(coefficients[0])
    return coefficients * np.sign(coefficients[0, np.argmax(sizes > faint * sizes.max())])


def _on_mesh(mesh: Elements, values: Array) -> RadialWave:
    """Return the wave with these values. It does not hold in the last element, as a mesh ends in u = 0."""
    return RadialWave(mesh, values[:, :-1] * mesh.root_weights, holds_to=mesh.edges[-2])


def _with_last_element(edges: tuple[float, ...]) -> tuple[float, ...]:
    return (*edges, 2 * edges[-1] - edges[-2])


def reach_beside(channel: Channel, energy: float, level: Level, binding: float) -> float:
    """Return the radius by which a level times a scattering state has died out.

    Under a Coulomb barrier the scattering state grows by up to exp(pi eta), which the level must outlast.
    """
    eta, kappa = channel.beta * np.sqrt(channel.factor / energy), np.sqrt(binding / channel.factor)
    return float(level.mesh.radii[-1] + (_DECAY_LENGTHS + np.pi * max(eta, 0)) / kappa)


def scattering_states(channel: Channel, energy: float, reach: float) -> list[RadialWave]:
    """Return the u that tends to +-(cos delta F + sin delta G), out to `reach`, for each of ORDERS.

    Past the force, psi = exp(i delta) u is a fixed incoming wave plus an outgoing one, H = G + i F. With
    L = H'/H it then obeys psi' - L psi = k / H, whatever delta is, and 1 / |H|^2 is Im L / k.
    """
    k, l = np.sqrt(energy / channel.factor), channel.hamiltonian.l
    turning = (channel.beta + np.sqrt(channel.beta**2 + k**2 * l * (l + 1))) / k**2
    end = max(reach, _PAST_THE_BARRIER * turning, matching_radius(channel, np.array([k])))
    edges = _with_last_element(edges_for(channel, np.array([k**2]), end))
    slope = k * outgoing_slope(l, np.array([channel.beta / k]), np.array([k * edges[-1]]))[0]
    waves = []
    for order in ORDERS:
        equation = WaveEquation(channel, Elements(edges, order))
        last = np.arange(len(equation.r)) == len(equation.r) - 1
        solve = equation.solver(k**2, -slope * last)
        psi = solve(np.sqrt(k * slope.imag) * last + 0j)
        pushed = equation.shifts() * equation.weights * psi
        rows = np.vstack([psi, psi - solve(pushed.T).T])
        # Each row is real but for one phase, which is read where the wave is largest.
        peaks = rows[:, [np.abs(psi).argmax()]]
        values = (rows * np.abs(peaks) / peaks).real
        # However faint u is in the first element, the values there that are not its least have their true
        # sign.
        sign = np.sign(values[0, np.argmax(np.abs(values[0]) > 1e-6 * np.abs(values[0, :order]).max())])
        waves.append(_on_mesh(equation.mesh, sign * values))
    return waves


def with_precise_tail(channel: Channel, level: Level, binding: float, reach: float) -> list[RadialWave]:
    """Solve a level again out to `reach`, with all its digits even where it is tiny, for each of ORDERS."""
    k2 = -binding / channel.factor
    edges, waves = _with_last_element(edges_for(channel, np.array([k2]), reach)), []
    for order in ORDERS:
        equation = WaveEquation(channel, Elements(edges, order))
        w, u = equation.weights, level.u(equation.r)
        solve = equation.solver(k2 * (1 + 1e-9))  # just beside the level, where the matrix is singular
        for _ in range(_ITERATIONS):
            u = solve(w * u)
            u /= np.sqrt(w @ u**2) * np.sign(u @ (w * level.u(equation.r)))
        # First-order perturbation theory. A term on the diagonal picks the solution that is 0 at u's peak.
        shifts, peak = equation.shifts(), np.abs(u).argmax()
        pinned = equation.solver(k2, equation.matrix[peak, peak] * (np.arange(len(u)) == peak))
        changes = pinned((((shifts @ (w * u**2))[:, None] - shifts) * w * u).T).T
        changes -= np.outer(changes @ (w * u), u)
        waves.append(_on_mesh(equation.mesh, np.vstack([u, u + changes])))
    return waves
