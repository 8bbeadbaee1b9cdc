"""The paper's inversion on one Laguerre mesh, Eq. (11), and its measure delta, Eq. (12)."""

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.mesh.kinetic import Kinematics
from eqpot.mesh.laguerre import LaguerreMesh
from eqpot.progress import progress
from eqpot.states.state import State

UNDERFLOW = 1e-290
DELTA_POINTS = slice(2, -3)  # 3 <= i <= N - 3, counted from 1


def undetermined(u: Array) -> Array:
    """The mesh points, along the last axis, that lie on a node or where u underflows."""
    size = np.abs(u)
    missing = size < UNDERFLOW
    missing[..., 1:-1] |= size[..., 1:-1] < 1e-10 * np.minimum(size[..., :-2], size[..., 2:])
    return missing


def _potential(state: State, kinematics: Kinematics, u: Array, coefficients: Array, motion: Array) -> Array:
    """Eq. (11), given the C_i and the sums over j. It is NaN where u does not determine V."""
    kinetic = motion / np.where(undetermined(u), np.nan, coefficients)
    return (state.energy or 0.0) - kinematics.rest - kinetic


def on_mesh(state: State, kinematics: Kinematics, mesh: LaguerreMesh) -> Array:
    """V at the mesh points."""
    u = state.u(mesh.radii)
    coefficients = mesh.root_weights * u
    return _potential(state, kinematics, u, coefficients, kinematics.matrix(mesh, state.l) @ coefficients)


def relative_errors(potential: Array, exact: Array) -> Array:
    """(V - V_exact) / |V_exact| in per cent."""
    with np.errstate(all="ignore"):
        return 100 * (potential - exact) / np.abs(exact)


def delta_percent(potential: Array, exact: Array) -> Array:
    """Eq. (12), along the last axis. It is NaN if a term is undefined, or if N = 5 leaves it none."""
    errors = np.abs(relative_errors(potential, exact))[..., DELTA_POINTS]
    delta = errors.max(axis=-1, initial=-np.inf)
    return np.where(np.isfinite(delta), delta, np.nan)


def scan(state: State, kinematics: Kinematics, exact: Radial, points: int, scales: Array) -> Array:
    """delta at each h in `scales`. The eigenvectors of p^2 do not depend on h, so they serve them all."""
    if kinematics.running_masses:
        meshes = (LaguerreMesh(points, h) for h in progress(scales, "scan"))
        return np.array([delta_percent(on_mesh(state, kinematics, m), sample(exact, m.radii)) for m in meshes])
    unit = LaguerreMesh(points)
    deltas = []
    for h in np.array_split(scales[:, None], 1 + len(scales) * points // 16_000):
        r = h * unit.x
        u = state.u(r)
        coefficients = unit.root_weights * u
        if kinematics.local_factor is not None:
            motion = coefficients @ unit.p2(state.l) * (kinematics.local_factor / h**2)
        else:
            values, vectors = unit.p2_spectrum(state.l)
            levels = kinematics.checked_motion(values * (kinematics.hbarc / h) ** 2)
            motion = (coefficients @ vectors * levels) @ vectors.T
        deltas.append(delta_percent(_potential(state, kinematics, u, coefficients, motion), sample(exact, r)))
    return np.concatenate(deltas)
