"""A first look at a table, which sets the mesh and the scales but none of the results."""

from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inversion.tables.accuracy import smooth_noise
from eqpot.inversion.tables.measurement import Measurement
from eqpot.inversion.tables.splines import Points, adaptive_spline, continued, signal_range
from eqpot.physics.extent import VISIBLE
from eqpot.physics.state import State

# The relative precision past which the mesh, not the data, would limit a forward fit.
BEST_PRECISION = 3e-8
_DETAIL = 1e-6  # of the peak: an outline needs no more
_CLEAR_LOBE = 3.5  # standard errors by which a lobe's rows together differ from 0


def typical_error(table: Measurement) -> float:
    """Over the peak, where the state is."""
    return float(np.hypot(np.average(table.sigma, weights=table.u**2), table.accuracy))


def _nodes(u: Array, sigma: Array) -> int:
    """The changes of sign between lobes that are visible and stand clear of the noise."""
    lobes = np.split(np.arange(len(u)), 1 + np.flatnonzero(np.diff(u > 0)))
    signs = [
        u[rows[0]] > 0
        for rows in lobes
        if np.abs(u[rows]).max() > VISIBLE and np.linalg.norm(u[rows] / sigma[rows]) > _CLEAR_LOBE
    ]
    return int(np.count_nonzero(np.diff(signs)))


@dataclass(frozen=True, eq=False)
class Sketch:
    state: State
    first: float  # the signal stands clear of the noise from here
    last: float  # to here
    nodes: int
    signal_to_noise: float

    @classmethod
    def of(cls, table: Measurement) -> "Sketch":
        sigma = np.hypot(table.sigma, smooth_noise(table))
        points = Points.of(replace(table, sigma=sigma))
        points = replace(points, sigma=np.hypot(points.sigma, _DETAIL))
        u = continued([adaptive_spline(points, degree=3, pieces=4)], points, table.l)
        smooth = u(points.r)
        precision = min(float(np.linalg.norm(table.u / sigma)), 1 / BEST_PRECISION)
        state = State(u, table.energy, table.l)
        try:
            _ = state.extent
        except InputError:
            raise InputError(
                "The rows are too far apart or too noisy to outline the state. Give more of them across it."
            ) from None
        return cls(state, *signal_range(points, smooth), _nodes(smooth, points.sigma), precision)
