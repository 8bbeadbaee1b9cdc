"""The paper's inversion on one Laguerre mesh, Eq. (11), and its measure delta, Eq. (12)."""

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.mesh.kinetic import Kinematics
from eqpot.mesh.laguerre import LaguerreMesh
from eqpot.progress import progress
from eqpot.states.state import State

UNDERFLOW = 1e-290
DELTA_POINTS = slice(2, -3)  # 3 <= i <= N - 3, counted from 1


def undetermined(u: Array, underflow: float = UNDERFLOW) -> Array:
    """The mesh points, along the last axis, that lie on a node or where u underflows."""
    size = np.abs(u)
    missing = size <= underflow
    missing[..., 1:-1] |= size[..., 1:-1] < 1e-10 * np.minimum(size[..., :-2], size[..., 2:])
    return missing


def _potential(offset: float, u: Array, coefficients: Array, motion: Array) -> Array:
    """Eq. (11), given E - rest, the C_i and the sums over j. It is NaN where u does not determine V."""
    with np.errstate(over="ignore"):
        return offset - motion / np.where(undetermined(u), np.nan, coefficients)


def from_values(u: Array, energy: float | None, kinematics: Kinematics, l: int, mesh: LaguerreMesh) -> Array:
    """V at the mesh points, from u there."""
    coefficients = mesh.root_weights * u
    return _potential(
        (energy or 0.0) - kinematics.rest, u, coefficients, kinematics.matrix(mesh, l) @ coefficients
    )


def on_mesh(state: State, kinematics: Kinematics, mesh: LaguerreMesh) -> Array:
    return from_values(state.u(mesh.radii), state.energy, kinematics, state.l, mesh)


def delta_percent(errors: Array, exact: Array) -> Array:
    """Eq. (12) from V - V_exact, along the last axis. NaN if a term is undefined, or N = 5 leaves none."""
    with np.errstate(all="ignore"):
        delta = 100 * np.abs(errors[..., DELTA_POINTS] / exact[..., DELTA_POINTS]).max(
            axis=-1, initial=-np.inf
        )
    return np.where(np.isfinite(delta), delta, np.nan)


def scan(state: State, kinematics: Kinematics, exact: Radial, points: int, scales: Array) -> Array:
    """delta at each h in `scales`. The eigenvectors of p^2 do not depend on h, so they serve them all."""
    unit = LaguerreMesh(points)
    offset = (state.energy or 0.0) - kinematics.rest
    deltas = []
    for h in progress(
        np.array_split(scales[:, None], min(1 + len(scales) * points // 16_000, len(scales))), "scan"
    ):
        r = h * unit.x
        u = state.u(r)
        coefficients = unit.root_weights * u
        if kinematics.local_factor is not None:
            motion = coefficients @ unit.p2(state.l) * (kinematics.local_factor / h**2)
        elif kinematics.running_masses:
            matrices = (kinematics.matrix(LaguerreMesh(points, scale), state.l) for scale in h[:, 0])
            motion = np.array([matrix @ c for matrix, c in zip(matrices, coefficients, strict=True)])
        else:
            values, vectors = unit.p2_spectrum(state.l)
            levels = kinematics.checked_motion(values * (kinematics.hbarc / h) ** 2)
            motion = (coefficients @ vectors * levels) @ vectors.T
        reference = sample(exact, r)
        deltas.append(delta_percent(_potential(offset, u, coefficients, motion) - reference, reference))
    return np.concatenate(deltas)
