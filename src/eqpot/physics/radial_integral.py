"""The integral of u_bra f(r) u_ket, for any function f and for waves that are known to a limited precision.

Far out and near the origin the waves are too faint for their digits to mean anything, and f may magnify
that noise without limit. So the quadrature stops there. The rest is summed as a geometric series over shells,
which is exact for a power of r, and which also shows whether the integral diverges.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eqpot.arrays import EPS, Array, Radial, sample
from eqpot.errors import InputError
from eqpot.physics.elements import Elements
from eqpot.physics.mesh import Mesh
from eqpot.physics.propagation import refined, unresolved
from eqpot.spelling import as_radius

_POINTS_IN_A_PANEL = 8  # of a wave's own mesh
_INNER_SHELL, _OUTER_SHELL = 2.0, 1.05  # the ratios of radii across the shells at each end
_SHELLS = 3  # at each end: two give the series' ratio, and a third checks it
_DIVERGENT = 0.98  # a ratio of successive shells that counts as 1; the inner one is then that of r^-0.97
_RESOLVED = 1e-11  # the share of f that a panel's polynomial may miss
_AT_A_POLE = 1e-6  # of the integral; panels that close in on a mere step hold far less


class NoIntegral(Exception):
    """Its message completes the sentence "It has no value, as ..."."""


class Quadrature(NamedTuple):
    r: Array
    weights: Array  # they include f, and the continuation past both ends
    error: float  # of that continuation
    size: float  # the integral of |u_bra f u_ket|


def _clear_range(product: Radial, radii: Array, wall: float, faint: float) -> tuple[float, float]:
    """Return the distances from the inner wall between which the product exceeds `faint` of its peak."""
    x = np.union1d(radii - wall, (radii[0] - wall) * np.geomspace(1e-12, 1, 200))
    sizes = np.abs(product(wall + x))
    first, last = x[sizes > faint * sizes.max()][[0, -1]]
    return max(first, 1e-9 * wall), last


def _panels(operator: Radial, edges: Array) -> Elements:
    """Halve the panels until each follows the operator."""

    def parts_needed(mesh: Elements) -> Array:
        if not np.isfinite(values := sample(operator, mesh.nodes)).all():
            raise NoIntegral(
                f"its operator has no value at {as_radius(mesh.nodes[~np.isfinite(values)].min())}"
            )
        sizes = np.abs(values).max(axis=1)
        return np.where(unresolved(values) > _RESOLVED * np.maximum(sizes, 1e-3 * np.median(sizes)), 2, 1)

    try:
        return refined(edges, parts_needed)
    except InputError:
        raise NoIntegral("its operator has a pole, or varies too fast") from None


def _series(parts: Array, shells: Sequence[Array], where: str) -> tuple[float, float]:
    """Return the factor on the last of some shells that adds all beyond it, and the error of that sum."""
    sizes, sums = (
        [float(function(parts[shell]).sum()) for shell in shells] for function in (np.abs, np.real)
    )
    if not min(sizes) > 0:
        return 1.0, 0.0
    ratio, before = sizes[0] / sizes[1], sizes[1] / sizes[2]
    if ratio > _DIVERGENT:
        raise NoIntegral(f"its integral diverges {where}")
    is_one_signed = abs(sums[0]) > 0.999 * sizes[0] and sums[0] * sums[1] > 0
    doubt = abs(ratio - before) / (1 - ratio) ** 2 if is_one_signed else ratio / (1 - ratio)
    return 1 / (1 - ratio) if is_one_signed else 1.0, doubt * sizes[0]


def quadrature(
    operator: Radial, product: Radial, meshes: Sequence[Mesh], walls: tuple[float, float], faint: float
) -> Quadrature:
    """Return a rule for the integral of an operator times the `product` of two waves on these meshes.

    The product means nothing where it is under `faint` of its peak.
    """
    wall, radii = walls[0], np.unique(np.concatenate([mesh.radii for mesh in meshes]))
    first, last = _clear_range(product, radii, wall, faint)
    inner = wall + first * _INNER_SHELL ** np.arange(_SHELLS + 1)
    # Towards an outer wall the product vanishes as a power, and the last panel may simply end there.
    reaches_wall = walls[1] < _OUTER_SHELL * (wall + last)
    outer = np.array([walls[1]]) if reaches_wall else wall + last / _OUTER_SHELL ** np.arange(_SHELLS + 1)
    of_meshes = [mesh.radii[_POINTS_IN_A_PANEL - 1 :: _POINTS_IN_A_PANEL] for mesh in meshes]
    edges = np.concatenate([*of_meshes, wall + first * 2.0 ** np.arange(np.log2(last / first))])
    edges = np.unique(np.r_[inner, edges[(edges > inner[0]) & (edges < outer[0])], outer])
    panels = _panels(operator, edges[edges <= outer[0]])

    r = panels.nodes.ravel()
    weights = panels.node_weights.ravel() * sample(operator, r)
    parts = weights * product(r)
    size, is_tiny = float(np.abs(parts).sum()), panels.lengths < 1e-10 * panels.nodes[:, -1]
    if (at_poles := np.abs(parts).reshape(panels.nodes.shape) * is_tiny[:, None]).sum() > _AT_A_POLE * size:
        raise NoIntegral(f"its integral diverges at {as_radius(r[at_poles.argmax()])}")
    error = 0.0
    far_out = "at large r, or comes from where the states are too faint to be known"
    for ends, where in (inner, "at the origin" if not wall else "at the wall"), (outer, far_out):
        shells = [(r > min(pair)) & (r < max(pair)) for pair in pairwise(ends)]
        # Where the operator has ended the integrand is nothing, whatever its ratios.
        if shells and np.abs(parts[shells[0]]).sum() > EPS * size:
            factor, doubt = _series(parts, shells, where)
            weights[shells[0]] *= factor
            error += doubt
    return Quadrature(r, weights, error, size)
