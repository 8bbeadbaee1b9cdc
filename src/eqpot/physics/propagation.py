"""Carry the logarithmic derivative Y = u'/u of u'' = (U - k^2) u across Lagrange-Lobatto elements.

Each element is diagonalised once, and then serves every energy. Counting its levels below the energy counts
the nodes of u (Sturm's theorem), which fixes a phase shift's multiple of 180 degrees at any single energy.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.physics import graded
from eqpot.physics.elements import Elements, lobatto_rule

ORDER = 16
MOST_PHASE = 13.0  # radians in one element, which it follows to 1e-13
AT_A_WALL = 1e100  # Y where u = 0
_MOST_ELEMENTS = 20_000
_MOST_NUMBERS = 2_000_000  # in one array


class Carried(NamedTuple):
    """At the far end, for each potential (a row) and energy (a column)."""

    slope: Array  # Y, along the direction of travel
    nodes: Array
    growth: Array  # the logarithm of the factor by which |u| has grown


@cache
def _rule() -> tuple[Array, Array, Array]:
    """The weights, the stiffness, and the matrix that gives the last three Legendre coefficients."""
    rule = lobatto_rule(ORDER)
    series = np.linalg.inv(np.polynomial.legendre.legvander(2 * rule.points.astype(float) - 1, ORDER))
    return rule.weights.astype(float), rule.stiffness.astype(float), series[-3:].T


def unresolved(values: Array) -> Array:
    """How much of a function an element's polynomial misses, from its values at the nodes."""
    return np.abs(values @ _rule()[2]).sum(axis=-1)


def refined(edges: Array, parts_needed: Callable[[Elements], Array]) -> Elements:
    """Split each element into so many equal parts, until none needs more than one."""
    while True:
        mesh = Elements(tuple(edges), ORDER)
        # A step is cornered in ever shorter elements, until it is sharp to the precision of r.
        parts = np.where(mesh.lengths > 1e-12 * edges[1:], np.ceil(parts_needed(mesh)), 1)
        parts = np.clip(parts, 1, 16).astype(int)
        if (parts == 1).all():
            return mesh
        if parts.sum() > _MOST_ELEMENTS:
            raise InputError(
                f"The wave would need more than {_MOST_ELEMENTS:,} elements over the range of the force. Ask "
                "for lower energies, or give a tail that dies out sooner."
            )
        fractions = (np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)) / np.repeat(
            parts, parts
        )
        edges = np.append(
            np.repeat(edges[:-1], parts) + np.repeat(mesh.lengths, parts) * fractions, edges[-1]
        )


def _condensed(lengths: Array, U: Array, k2: Array) -> tuple[Array, Array, Array, Array]:
    """Solve each element's interior away: u'(start) = g (u_end - u_start) - s_start u_start, and so on.

    Returns g, s_start, s_end and the count of its levels below k^2, with the axes potential, element, energy.
    The large g is kept apart from the small s, so that a very short element costs no digits.
    """
    weights, stiffness, _ = _rule()
    roots, h = np.sqrt(weights[1:-1]), lengths[:, None]
    scaled, energy = U * h**2, k2[:, None, :] * h**2
    inner = stiffness[1:-1, 1:-1] / np.outer(roots, roots)
    levels, vectors = np.linalg.eigh(inner + scaled[..., 1:-1, None] * np.eye(ORDER - 1))
    start, end = stiffness[0, 1:-1] / roots @ vectors, stiffness[-1, 1:-1] / roots @ vectors
    flat, pushed = roots @ vectors, np.einsum("...i,...ij->...j", roots * scaled[..., 1:-1], vectors)
    gaps = levels[:, :, None, :] - energy[..., None]
    residues = np.stack([start * end, start * pushed, start * flat, end * pushed, end * flat], axis=-1)
    sums = np.moveaxis((1 / gaps) @ residues, -1, 0)
    return (
        (sums[0] - stiffness[0, -1]) / h,
        (weights[0] * (scaled[..., :1] - energy) - sums[1] + energy * sums[2]) / h,
        (weights[-1] * (scaled[..., -1:] - energy) - sums[3] + energy * sums[4]) / h,
        (gaps.real < 0).sum(axis=-1),
    )


def carry(lengths: Array, U: Array, k2: Array, slope: Array | float = AT_A_WALL) -> Carried:
    """From the first element's start, where Y = `slope`, to the last one's end.

    U has the axes potential, element, node. k^2 has one row, or one for each potential, and may be complex.
    """
    shape = len(U), k2.shape[1]
    Y, nodes, growth = np.broadcast_to(slope, shape), np.zeros(shape, dtype=int), np.zeros(shape)
    chunk = max(1, _MOST_NUMBERS // (ORDER * shape[0] * max(shape[1], ORDER)))
    for first in range(0, len(lengths), chunk):
        g, s_start, s_end, below = _condensed(lengths[first : first + chunk], U[:, first : first + chunk], k2)
        pivots = np.empty_like(g)
        for element in range(g.shape[1]):
            pull = Y + s_start[:, element]
            pivots[:, element] = g[:, element] + pull
            Y = s_end[:, element] + g[:, element] * pull / pivots[:, element]
        nodes += (below + (pivots.real < 0)).sum(axis=1)
        with np.errstate(divide="ignore"):
            growth += (np.log(np.abs(pivots)) - np.log(np.abs(g))).sum(axis=1)
    return Carried(Y, nodes, growth)


def across_kernel(mesh: Elements, U: Array, kernel: Array, k2: Array) -> Carried:
    """As `carry` from a wall, for one potential and a nonlocal term, which couples all the elements.

    By the R-matrix method, 1/Y is the sum of u_j(end)^2 / (k_j^2 - k^2) over the levels with u'(end) = 0.
    `kernel` is given at all points but the first.
    """
    roots = np.sqrt(mesh.weights[1:])
    matrix = mesh.stiffness()[1:, 1:] / np.outer(roots, roots) + np.outer(roots, roots) * kernel
    matrix += np.diag(mesh.joined(mesh.node_weights * U)[1:] / roots**2)
    shift = -np.abs(k2).max() - (np.pi / (mesh.edges[-1] - mesh.edges[0])) ** 2
    while not graded.is_below_spectrum(matrix, shift / 2):
        shift *= 4
    inverses, vectors = np.linalg.eigh(graded.resolvent(matrix, shift))
    gaps = 1 - (k2[..., None] - shift) * inverses
    R = (1 / gaps) @ (inverses * (vectors[-1] / roots[-1]) ** 2)
    # A level with u' = 0 comes before each node.
    return Carried(1 / R, (gaps.real < 0).sum(axis=-1) - (R.real < 0), np.full(R.shape, np.nan))
