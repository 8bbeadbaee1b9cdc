"""The paper's inversion on one Laguerre mesh, Eq. (11), and its measure delta, Eq. (12)."""

import numpy as np

from eqpot.arrays import Array
from eqpot.mesh.kinetic import Kinematics
from eqpot.mesh.laguerre import LaguerreMesh
from eqpot.states.state import State

UNDERFLOW = 1e-290
DELTA_POINTS = slice(2, -3)  # 3 <= i <= N - 3, counted from 1


def undetermined(u: Array, underflow: float = UNDERFLOW) -> Array:
    """The mesh points, along the last axis, that lie on a node or where u underflows."""
    size = np.abs(u)
    missing = size <= underflow
    missing[..., 1:-1] |= size[..., 1:-1] < 1e-10 * np.minimum(size[..., :-2], size[..., 2:])
    return missing


def from_values(u: Array, energy: float | None, kinematics: Kinematics, l: int, mesh: LaguerreMesh) -> Array:
    """Eq. (11): V at the mesh points, from u there. It is NaN where u does not determine it."""
    coefficients = mesh.root_weights * u
    motion = kinematics.matrix(mesh, l) @ coefficients
    with np.errstate(over="ignore"):
        return (energy or 0.0) - kinematics.rest - motion / np.where(undetermined(u), np.nan, coefficients)


def on_mesh(state: State, kinematics: Kinematics, mesh: LaguerreMesh) -> Array:
    return from_values(state.u(mesh.radii), state.energy, kinematics, state.l, mesh)


def delta_percent(errors: Array, exact: Array) -> Array:
    """Eq. (12) from V - V_exact, along the last axis. NaN if a term is undefined, or N = 5 leaves none."""
    with np.errstate(all="ignore"):
        delta = 100 * np.abs(errors[..., DELTA_POINTS] / exact[..., DELTA_POINTS]).max(
            axis=-1, initial=-np.inf
        )
    return np.where(np.isfinite(delta), delta, np.nan)
