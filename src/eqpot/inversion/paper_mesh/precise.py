"""Eq. (11) in mpmath, to tell round-off from the method's own error."""

from typing import Any

import mpmath as mp
import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.paper_mesh.fixed import undetermined
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.precise_mesh import apply_kinetic, each, gauss_rule
from eqpot.physics.state import State


def on_mesh_precisely(state: State, kinematics: Kinematics, points: int, scale: Any) -> tuple[Array, Array]:
    """The mesh's radii and V there, as mpmath numbers. The state and kinematics must take such numbers."""
    x, weights = gauss_rule(points)
    u = each(state.function, x * scale)
    coefficients = each(mp.sqrt, weights) * u
    motion = apply_kinetic(kinematics, x, scale, state.l, coefficients)
    missing = undetermined(u, underflow=0)
    potential = (
        (state.energy or 0) - np.full(points, kinematics.rest) - motion / np.where(missing, 1, coefficients)
    )
    return x * scale, np.where(missing, mp.nan, potential)
