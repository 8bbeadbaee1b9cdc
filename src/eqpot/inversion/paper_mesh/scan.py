"""delta, Eq. (12), on many meshes that differ only in h.

The eigenvectors of p^2 do not depend on h, so one matrix product serves them all. Arrays have a column
for each h, and are updated in place: a closed-form u costs only a few passes over them.
"""

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.inversion.paper_mesh.fixed import DELTA_POINTS, UNDERFLOW, delta_percent, undetermined
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.state import State
from eqpot.progress import progress

_BLOCK = 32_000  # values, so that the arrays stay in the processor's cache


def _motion(u: Array, kinematics: Kinematics, l: int, unit: LaguerreMesh, scales: Array) -> Array:
    """(T - rest) u at the points that delta counts."""
    weights = unit.root_weights
    counted = weights[DELTA_POINTS, None]
    if kinematics.local_factor is not None:
        motion = (unit.p2(l)[DELTA_POINTS] * weights / counted) @ u
        motion *= kinematics.local_factor / scales**2
        return motion
    if kinematics.running_masses:
        matrices = (kinematics.matrix(LaguerreMesh(unit.points, h), l)[DELTA_POINTS] for h in scales)
        return np.column_stack([T @ c for T, c in zip(matrices, u.T * weights, strict=True)]) / counted
    values, vectors = unit.p2_spectrum(l)
    levels = kinematics.checked_motion(np.outer(values, (kinematics.hbarc / scales) ** 2))
    return (vectors[DELTA_POINTS] / counted) @ (levels * ((vectors.T * weights) @ u))


def _deltas(state: State, kinematics: Kinematics, exact: Radial, unit: LaguerreMesh, scales: Array) -> Array:
    r = np.outer(unit.x, scales)
    u = sample(state.function, r)
    lowest = u.min()
    if not np.isfinite(lowest + u.max()):  # a formula that overflows in its far tail
        u, lowest = state.u(r), 0.0
    reference = sample(exact, r[DELTA_POINTS])
    with np.errstate(all="ignore"):
        error = _motion(u, kinematics, state.l, unit, scales)
        error /= u[DELTA_POINTS]
        error -= (state.energy or 0.0) - kinematics.rest
        error /= reference  # now -V / V_exact
        error += 1
    delta = delta_percent(error)
    if lowest <= UNDERFLOW:
        delta[undetermined(u.T)[:, DELTA_POINTS].any(axis=1)] = np.nan
    return delta


def scan(state: State, kinematics: Kinematics, exact: Radial, points: int, scales: Array) -> Array:
    """delta at each h in `scales`, or NaN where it is undefined."""
    unit, size = LaguerreMesh(points), _BLOCK // points
    starts = progress(range(0, len(scales), size), "scan")
    return np.concatenate([_deltas(state, kinematics, exact, unit, scales[k : k + size]) for k in starts])
