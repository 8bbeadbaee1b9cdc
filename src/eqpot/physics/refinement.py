"""Which elements fail to follow a solution, and where to cut them."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from eqpot.arrays import EPS, Array
from eqpot.physics.breaks import find_break
from eqpot.physics.edges import with_edges
from eqpot.physics.element_equations import ElementEquations
from eqpot.physics.elements import Elements, lagrange_functions, lobatto_rule
from eqpot.physics.hamiltonian import Hamiltonian, kernel_values

_SHORTEST = 1e-11  # of an element's radius; its points must stay distinct
_SHORTEST_AT_ORIGIN = 1e-25  # of the state's radius
_ROUND_OFF = 30 * EPS  # of a value, after it is interpolated


@cache
def _probes(order: int, count: int) -> tuple[Array, Array, Array]:
    """Fractions of an element, and the interpolation to them from all its points and its inner ones."""
    fractions, points = np.sin(np.linspace(0, np.pi / 2, count)) ** 2, lobatto_rule(order).points
    return fractions, lagrange_functions(points, fractions).T, lagrange_functions(points[1:-1], fractions).T


def _defects(equations: ElementEquations, energies: Array, states: Array) -> Array:
    """How far each u is off on each element, from how badly it solves the equation between the points.

    At an element's inner points c u'' = (V - E) u + W u holds exactly, so c u'' is the polynomial through
    those values. A residual of order N on a length h moves u by about residual * (h / N)^2 / c.
    """
    mesh, hamiltonian = equations.mesh, equations.hamiltonian
    fractions, from_all, from_inner = _probes(
        mesh.order, (4 if hamiltonian.kernel is None else 1) * mesh.order
    )
    r, u, energies = mesh.within(fractions), states[:, mesh.indices], energies[:, None, None]
    potential, between = hamiltonian.effective(r) - equations.zero, u @ from_all
    at_points, at_probes = ((equations.potential - energies) * u)[..., 1:-1], (potential - energies) * between
    if hamiltonian.kernel is not None:
        weighted = (states * mesh.weights)[:, 1:-1]
        for values, radii in (at_points, mesh.nodes[:, 1:-1]), (at_probes, r):
            values += (weighted @ kernel_values(hamiltonian.kernel, radii.ravel(), mesh.radii).T).reshape(
                values.shape
            )
    residuals = np.abs(at_probes - at_points @ from_inner)
    # Beside an end u is small, and so is the effect of a residual.
    residuals[:, 0] *= fractions
    residuals[:, -1] *= 1 - fractions
    # Rounding r moves V too, by r V'.
    inner = equations.potential[:, 1:-1]
    rounding = np.median(np.abs(np.diff(inner)), axis=1) * mesh.order * r[:, -1] / mesh.lengths
    sizes = np.abs(u).max(axis=2)
    round_off = _ROUND_OFF * (np.abs(at_points).max(axis=2) + (abs(equations.zero) + rounding) * sizes)
    excess = np.maximum(residuals.max(axis=2) - round_off, 0)
    return np.minimum(excess * (mesh.lengths / mesh.order) ** 2 / equations.c, sizes)


def element_errors(equations: ElementEquations, energies: Array, states: Array, threshold: float) -> Array:
    """For each element, the largest error that it causes in a state, relative to that state's peak."""
    mesh, u = equations.mesh, np.abs(states[:, equations.mesh.indices])
    # A state that is not yet bound peaks at the mesh's far end, but only its well can bind it.
    depth = np.minimum(energies, threshold - equations.zero)[:, None, None] - equations.potential
    in_well = np.where(depth * mesh.nodes**2 > 0.01 * equations.c, u, 0).max(axis=(1, 2))
    use_well = (in_well > 0) & (
        equations.hamiltonian.kernel is None or energies >= threshold - equations.zero
    )
    peaks = np.maximum(np.where(use_well, in_well, u.max(axis=(1, 2)))[:, None], u.max(axis=2))
    errors = (_defects(equations, energies, states) / peaks).max(axis=0)
    # An error's own kinetic energy, as (error * N)^2 / h, outweighs it on the tiny elements at a singularity.
    size = mesh.nodes.ravel()[u[0].argmax()]
    errors = np.maximum(errors, np.minimum(errors * mesh.order, 1) ** 2 * size / mesh.lengths * (errors > 0))
    divisible = mesh.lengths > np.maximum(_SHORTEST * mesh.nodes[:, -1], _SHORTEST_AT_ORIGIN * min(size, 1))
    return np.where(divisible, errors, 0.0)


def split(
    hamiltonian: Hamiltonian, mesh: Elements, failing: Iterable[int], breaks: tuple[float, ...]
) -> tuple[Elements, tuple[float, ...]]:
    """Cut each failing element at its step or kink, if it has one. Return the mesh, and all breaks so far."""
    (inner, outer), cuts, found = hamiltonian.walls, [], []
    toward_wall = 3.0 ** -np.arange(1, 4)  # a power of the distance from a wall needs ever shorter elements
    for k in failing:
        start, end = mesh.edges[k : k + 2]
        radius = find_break(hamiltonian.local, *mesh.nodes[k, [1 if k == 0 else 0, -1]])
        if radius is not None:
            found.append(radius)
        elif start == inner:
            cuts += list(start + (end - start) * toward_wall)
        elif end == outer:
            cuts += list(end - (end - start) * toward_wall)
        elif end - inner > 3 * (start - inner):
            cuts.append(inner + np.sqrt((start - inner) * (end - inner)))
        else:
            cuts.append((start + end) / 2)
    edges = with_edges(sorted({*mesh.edges, *map(float, cuts)}), found, fixed=breaks)
    return Elements(tuple(edges), mesh.order), tuple(sorted([*breaks, *found]))
