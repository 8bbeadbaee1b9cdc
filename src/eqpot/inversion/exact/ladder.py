"""T u for a nonlocal T, from a *ladder* of ever finer meshes that each cover the whole state.

Each rung applies the kinetic matrix as in Eq. (11), and Eq. (4) interpolates the result to the wanted radii.
Each radius keeps the rung that agrees best with the two before it, and their disagreement gives the error.
That shows only errors that change from rung to rung, so each rung changes the step, the centre and both ends.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from eqpot.arrays import EPS, Array, Radial
from eqpot.physics.extent import Extent
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.mesh import Mesh
from eqpot.physics.sinc import SincMesh

_SAFETY = 10.0  # from the disagreement of rungs to a bound on the error
_RUNGS, _FEWEST_RUNGS = 9, 4  # three give one estimate of the error, and the fourth checks it
# The first rungs give a few digits for a smooth state, and each has about twice the cost of the one before.
_FIRST_SINC_STEP, _SINC_REFINEMENT = 0.056, 1.27
_FIRST_LAGUERRE_POINTS, _LAGUERRE_REFINEMENT = 36, 1.3
_MOST_POINTS = 800  # their diagonalisation takes about a second
_NODES_RESOLVED = 25  # a state with more needs a finer ladder, in proportion
_FAR = 1e3  # times the state's size; under a square root T, u may fall as slowly as a power of r
_USUAL_REACH = 64.0  # times that size; it costs few points, and lets all usual radii share their meshes
# Offsets in log r, as shares of the state's width, where rungs are compared too, lest they agree by chance.
_PROBES = np.array([0.0, -0.017, 0.011])
# Errors relative to the largest T u: round-off, and one at which a ladder that has stalled may stop.
_ROUND_OFF, _GOOD_ENOUGH = 1e-12, 1e-9


def _sinc_rungs(extent: Extent, reach: float, inner: float) -> Iterator[Mesh]:
    """Yield sinc meshes that run from `inner` times the state's centre to far beyond `reach`."""
    finer = max(1.0, extent.nodes / _NODES_RESOLVED)
    for rung in range(_RUNGS):
        # The centre moves by 2 % of the width a rung, and the inner end by 6 % in log r.
        centre = extent.centre * (1.02 - 0.019 * rung) ** extent.width
        ends = centre * inner ** (1 + 0.06 * rung), reach * _FAR * 2**rung
        step = _FIRST_SINC_STEP / finer / _SINC_REFINEMENT**rung
        mesh = SincMesh.spanning(centre, 1.1 * extent.width, step, *ends)
        if mesh.points > _MOST_POINTS * np.sqrt(finer) and rung >= _FEWEST_RUNGS:
            return
        yield mesh


def _laguerre_rungs(reach: float) -> Iterator[Mesh]:
    """Yield ever finer Laguerre meshes, whose reach grows more slowly than their number of points."""
    for rung in range(_RUNGS):
        yield LaguerreMesh.reaching(
            int(_FIRST_LAGUERRE_POINTS * _LAGUERRE_REFINEMENT**rung), reach * 1.2**rung
        )


def _ladders(kinematics: Kinematics, extent: Extent, r: Array) -> list[Iterator[Mesh]]:
    """Return the ladders that suit this kinetic energy."""
    reach = float(np.clip(r.max(), extent.last, _FAR * extent.last))
    if kinematics.is_steep(extent.centre):
        # Such a T magnifies the round-off of a sinc mesh's crowded inner points, so Laguerre meshes come
        # first: a short one for a Gaussian tail, and a long one for an exponential tail.
        return [_laguerre_rungs(2 * reach), _laguerre_rungs(6 * reach), _sinc_rungs(extent, reach, 0.1)]
    # The mesh's inner end acts as a wall, which T feels more if it grows faster than p does.
    inner = 1e-14 if kinematics.growth(1e-13 * extent.centre) < 1.1 else 1e-22
    return [_sinc_rungs(extent, max(reach, _USUAL_REACH * extent.last), inner)]


def _on_rung(
    states: Sequence[Radial], kinematics: Kinematics, l: int, mesh: Mesh, r: Array
) -> tuple[Array, Array]:
    """Return T u at r for each state, one a column, and its round-off: eps times the sum of |T_ij c_j|."""
    matrix = kinematics.matrix(mesh, l)
    coefficients = np.column_stack([mesh.coefficients(u) for u in states])
    motion, noise = matrix @ coefficients, EPS * np.abs(matrix) @ np.abs(coefficients[:, 0])
    # T u need not vanish at 0 as the sinc functions do, so it is tapered there before it is expanded.
    centre = mesh.centre if isinstance(mesh, SincMesh) else 0.0

    def taper(radii: Array) -> Array:
        return (radii / (radii + 0.1 * centre))[:, None] ** 2

    tapered = motion * taper(mesh.radii)
    values = mesh.expand(tapered.T, r).T
    inside = (r < mesh.radii[-1]) & (r > min(mesh.radii[0], centre))
    floor = np.interp(r, mesh.radii, noise / mesh.root_weights)
    return values / taper(r), np.where(inside, floor, np.inf)


def apply_kinetic(
    states: Sequence[Radial], extent: Extent, kinematics: Kinematics, l: int, r: Array
) -> tuple[Array, Array]:
    """Return (T - rest) u at r for each version of a state, one a row, and the first one's error."""
    probes = np.outer(1 + extent.width * _PROBES, r)
    best, error = np.zeros((len(states), r.size)), np.full(r.shape, np.inf)
    # The ladder stops when the radii within the state stop gaining, as those far outside it never would.
    counted = (r >= extent.first) & (r <= extent.last)
    counted |= not counted.any()
    for ladder in _ladders(kinematics, extent, r):
        rungs: list[Array] = []  # of the first state, at each probe
        for mesh in ladder:
            values, floor = _on_rung(states, kinematics, l, mesh, probes.ravel())
            rungs.append(values[:, 0].reshape(probes.shape))
            if len(rungs) < 3:
                continue
            newest = values[: r.size].T
            spread = np.abs(rungs[-1] - rungs[-3:-1]).max(axis=(0, 1))
            estimate = _SAFETY * (spread + floor[: r.size])
            stalled = np.mean((estimate < error / 2)[counted]) < 0.1  # hardly a radius has halved its error
            # Where two rungs contradict each other, the finer has seen more, but owes their gap.
            gap = np.abs(newest[0] - best[0])
            clash = gap > estimate + error
            better = clash | (estimate < error)
            error[better] = np.where(clash, estimate + gap, estimate)[better]
            best[:, better] = newest[:, better]
            typical = np.median(error[counted]) / np.abs(best[0, counted]).max(initial=np.finfo(float).tiny)
            if typical < _ROUND_OFF or (stalled and typical < _GOOD_ENOUGH):
                break
    return best, error
