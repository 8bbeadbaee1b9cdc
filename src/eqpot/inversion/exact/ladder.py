"""T u for a nonlocal T, from a ladder of meshes that each cover the whole state.

Each rung applies the kinetic matrix as in Eq. (11), and Eq. (4) carries the result to the wanted radii.
Each radius keeps the rung that agrees best with its neighbours, and the disagreement gives the error.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from eqpot.arrays import EPS, Array, Radial
from eqpot.physics.extent import Extent
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.mesh import Mesh
from eqpot.physics.sinc import SincMesh

_SAFETY = 10.0
_MOST_POINTS = 800
# Offsets at which neighbouring rungs are compared too, lest they agree at a radius by chance.
_PROBES = np.array([0.0, -0.017, 0.011])


def _sinc_rungs(extent: Extent, reach: float, inner: float) -> Iterator[Mesh]:
    for rung in range(9):
        centre = extent.centre * (1.02 - 0.019 * rung) ** extent.width
        ends = centre * inner ** (1 + 0.06 * rung), reach * 1e3 * 2**rung
        mesh = SincMesh.spanning(centre, 1.1 * extent.width, 0.056 / 1.27**rung, *ends)
        if mesh.points > _MOST_POINTS and rung > 3:
            return
        yield mesh


def _laguerre_rungs(reach: float) -> Iterator[Mesh]:
    for rung in range(9):
        yield LaguerreMesh.reaching(int(36 * 1.3**rung), reach * 1.2**rung)


def _ladders(kinematics: Kinematics, extent: Extent, r: Array) -> list[Iterator[Mesh]]:
    reach = float(np.clip(r.max(), extent.last, 1e3 * extent.last))
    if kinematics.is_steep(extent.centre):
        return [_laguerre_rungs(2 * reach), _laguerre_rungs(6 * reach), _sinc_rungs(extent, reach, 0.1)]
    # The steeper T is, the more the cut at the inner end is felt.
    inner = 1e-14 if kinematics.growth(1e-13 * extent.centre) < 1.1 else 1e-22
    return [_sinc_rungs(extent, reach, inner)]


def _on_rung(
    states: Sequence[Radial], kinematics: Kinematics, l: int, mesh: Mesh, r: Array
) -> tuple[Array, Array]:
    """T u at r for each state, one a column, and the round-off to expect."""
    matrix = kinematics.matrix(mesh, l)
    coefficients = np.column_stack([mesh.coefficients(u) for u in states])
    motion, noise = matrix @ coefficients, EPS * np.abs(matrix) @ np.abs(coefficients[:, 0])
    # T u need not vanish at 0 as the sinc functions do, so it is tapered there before it is expanded.
    centre = mesh.centre if isinstance(mesh, SincMesh) else 0.0

    def taper(radii: Array) -> Array:
        return (radii / (radii + 0.1 * centre))[:, None] ** 2

    tapered = motion * taper(mesh.radii)
    values = np.column_stack([mesh.expand(column, r) for column in tapered.T])
    inside = (r < mesh.radii[-1]) & (r > min(mesh.radii[0], centre))
    floor = np.interp(r, mesh.radii, noise / mesh.root_weights)
    return values / taper(r), np.where(inside, floor, np.inf)


def apply_kinetic(
    states: Sequence[Radial], extent: Extent, kinematics: Kinematics, l: int, r: Array
) -> tuple[Array, Array]:
    """(T - rest) u at the radii r for versions of one state, one a row, and the first one's error."""
    probes = np.outer(1 + extent.width * _PROBES, r)
    best, error = np.zeros((len(states), r.size)), np.full(r.shape, np.inf)
    for ladder in _ladders(kinematics, extent, r):
        rungs: list[Array] = []
        for mesh in ladder:
            values, floor = _on_rung(states, kinematics, l, mesh, probes.ravel())
            rungs.append(values.T.reshape(len(states), *probes.shape))
            if len(rungs) < 3:
                continue
            spread = np.maximum(*(np.abs(rungs[-1][0] - rung[0]).max(axis=0) for rung in rungs[-3:-1]))
            estimate = _SAFETY * (spread + floor[: r.size])
            stalled = np.mean(estimate < error / 2) < 0.1
            clash = np.abs(rungs[-1][0, 0] - best[0]) > estimate + error
            better = clash | (estimate < error)
            error[better] = (estimate + clash * np.abs(rungs[-1][0, 0] - best[0]))[better]
            best[:, better] = rungs[-1][:, 0, better]
            typical = np.median(error) / np.abs(best[0]).max(initial=1e-300)
            if typical < 1e-12 or (stalled and typical < 1e-9):
                break
    return best, error
