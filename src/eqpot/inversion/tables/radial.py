"""Data that are u itself, at some radii."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.errors import InputError
from eqpot.inversion.data import Data, Sketch
from eqpot.inversion.tables.splines import adaptive_spline, continued, signal_range, spline_points
from eqpot.physics.extent import VISIBLE
from eqpot.physics.mesh import Mesh
from eqpot.physics.state import State
from eqpot.spelling import as_radius

_DETAIL = 1e-6  # of the peak: an outline needs no more
_CLEAR_LOBE = 3.5  # standard errors by which a lobe's rows together differ from 0


def _nodes(u: Array, sigma: Array) -> int:
    """The changes of sign between lobes that are visible and stand clear of the noise."""
    lobes = np.split(np.arange(len(u)), 1 + np.flatnonzero(np.diff(u > 0)))
    signs = [
        u[rows[0]] > 0
        for rows in lobes
        if np.abs(u[rows]).max() > VISIBLE and np.linalg.norm(u[rows] / sigma[rows]) > _CLEAR_LOBE
    ]
    return int(np.count_nonzero(np.diff(signs)))


def sketched(r: Array, u: Array, sigma: Array, energy: float | None, l: int) -> Sketch:
    """From values of u with a peak of about 1."""
    points = spline_points(r, u, sigma)
    points = replace(points, sigma=np.hypot(points.sigma, _DETAIL))
    function = continued(adaptive_spline(points, degree=3, pieces=4), points, l)
    state, smooth = State(function, energy, l), function(points.x)
    try:
        _ = state.extent
    except InputError:
        raise InputError(
            "The rows are too far apart or too noisy to outline the state. Give more of them across it."
        ) from None
    return Sketch(state, *signal_range(points, smooth), _nodes(smooth, points.sigma))


@dataclass(frozen=True, eq=False, kw_only=True)
class RadialData(Data):
    axis, wave = "r", "u"

    @property
    def r(self) -> Array:
        return self.x

    @property
    def u(self) -> Array:
        return self.values

    @property
    def power(self) -> int:
        return 0 if self.walls[0] else self.l + 1

    @cached_property
    def sketch(self) -> Sketch:
        return sketched(self.r, self.u, np.hypot(self.sigma, self.smooth_noise), self.energy, self.l)

    def predicted(self, u: Radial) -> Array:
        return u(self.r)

    def design(self, mesh: Mesh, rows: slice) -> Array:
        return mesh.basis(self.r[rows])

    def place(self, *ends: float) -> str:
        return as_radius(*ends, digits=6)
