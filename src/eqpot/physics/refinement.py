"""Which elements fail to follow a solution, and where to cut them."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from eqpot.arrays import EPS, Array
from eqpot.errors import InputError
from eqpot.physics.binding import threshold
from eqpot.physics.breaks import find_break
from eqpot.physics.edges import WEAKEST_WELL, with_edges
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


def _noise(hamiltonian: Hamiltonian, r: Array, lengths: Array) -> Array:
    """The round-off of V at r, one row an element, from differences so close that nothing else shows."""
    offsets = 1e-5 * np.outer([-1, 1], np.arange(1, 6))[:, :, None, None] * lengths[:, None]
    # A step can be on only one side of a point. Neighbours make up for a difference that is small by chance.
    noise = np.abs(np.diff(hamiltonian.local(r + offsets), 4, axis=1)).min(axis=(0, 1))
    padded = np.pad(noise, ((0, 0), (1, 1)))
    return np.maximum(noise, np.maximum(padded[:, :-2], padded[:, 2:]))


def _defects(equations: ElementEquations, energies: Array, states: Array, harmless: Array) -> Array:
    """How far each u is off on each element, from how badly it solves the equation between the points.

    At an element's inner points c u'' = (V - E) u + W u holds exactly, so c u'' is the polynomial through
    those values. A residual of order N on a length h moves u by about residual * (h / N)^2 / c. Defects
    above `harmless` are then cleared of V's own round-off, which shorter elements would not cure.
    """
    mesh, hamiltonian = equations.mesh, equations.hamiltonian
    # A kernel is dear to evaluate, so it gets only a few probes.
    fractions, from_all, from_inner = _probes(mesh.order, 4 * mesh.order if hamiltonian.kernel is None else 8)
    r, u, energies = mesh.within(fractions), states[:, mesh.indices], energies[:, None, None]
    between, inner = u @ from_all, u[..., 1:-1]
    at_points = (equations.potential[:, 1:-1] - energies) * inner
    at_probes = (hamiltonian.effective(r) - equations.zero - energies) * between
    if hamiltonian.kernel is not None:
        at_points += (states @ equations.kernel_matrix / mesh.weights)[:, mesh.indices[:, 1:-1]]
        kernel = kernel_values(hamiltonian.kernel, r.ravel(), mesh.radii)
        at_probes += ((states * mesh.weights)[:, 1:-1] @ kernel.T).reshape(at_probes.shape)
    sizes = np.abs(u).max(axis=2)
    round_off = _ROUND_OFF * (np.abs(at_points).max(axis=2) + abs(equations.zero) * sizes)
    residuals = np.abs(at_probes - at_points @ from_inner) - round_off[..., None]
    effects = np.outer((mesh.lengths / mesh.order) ** 2 / equations.c, np.ones(len(fractions)))
    # Beside an end u is small, and so is the effect of a residual.
    effects[0] *= fractions
    effects[-1] *= 1 - fractions

    suspect = ((residuals * effects).max(axis=2) > harmless).any(axis=0)
    if suspect.any():
        lengths = mesh.lengths[suspect]
        at_points = _noise(hamiltonian, mesh.nodes[suspect, 1:-1], lengths) * np.abs(inner[:, suspect])
        at_probes = _noise(hamiltonian, r[suspect], lengths) * np.abs(between[:, suspect])
        residuals[:, suspect] -= 2 * (at_probes + at_points @ np.abs(from_inner))
    return np.clip((residuals * effects).max(axis=2), 0, sizes)


def element_errors(equations: ElementEquations, energies: Array, states: Array, tolerance: float) -> Array:
    """For each element, the largest error that it causes in a state, relative to that state's peak."""
    mesh, u = equations.mesh, np.abs(states[:, equations.mesh.indices])
    # A state that is not yet bound peaks at the mesh's far end, but it is its well that must be resolved.
    limit = threshold(equations.hamiltonian) - equations.zero
    strength = limit - equations.potential
    if equations.kernel_matrix is not None:
        strength = strength - (equations.kernel_matrix.sum(axis=1) / mesh.weights)[mesh.indices]
    in_well = np.where(strength * mesh.nodes**2 > WEAKEST_WELL * equations.c, u, 0).max(axis=(1, 2))
    peaks = np.where((energies >= limit) & (in_well > 0), in_well, u.max(axis=(1, 2)))
    peaks = np.maximum(peaks[:, None], u.max(axis=2))
    # A defect on a short element kinks u, and the kink grows across the long element beside it.
    padded = np.pad(mesh.lengths, 1)
    peaks = peaks / np.clip(np.maximum(padded[:-2], padded[2:]) / (3 * mesh.lengths), 1, 1e3)
    errors = (_defects(equations, energies, states, tolerance * peaks) / peaks).max(axis=0)
    # An error's own kinetic energy, as (error * N)^2 / h, outweighs it on the tiny elements at a singularity.
    size = mesh.nodes.ravel()[u[0].argmax()]
    errors = np.maximum(errors, np.minimum(errors * mesh.order, 1) ** 2 * size / mesh.lengths)
    divisible = mesh.lengths > np.maximum(_SHORTEST * mesh.nodes[:, -1], _SHORTEST_AT_ORIGIN * min(size, 1))
    return np.where(divisible, errors, 0.0)


def _check_no_pole(hamiltonian: Hamiltonian, radius: float) -> None:
    """Refuse a V that falls as 1/distance or faster: 1e4 times nearer, it is then 1e4 times deeper."""
    near, far = hamiltonian.local(radius * (1 + np.outer([1e-12, 1e-8], [-1, 1])))
    if ((near < 5e3 * far) & (far < 0)).any():
        raise InputError(
            f"The potential has a pole at r = {radius:.6g}, where it falls without limit. Soften it there, "
            "or keep the state away from it with `walls`."
        )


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
            _check_no_pole(hamiltonian, radius)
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
