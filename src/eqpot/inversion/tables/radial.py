"""A table of u(r), and its outline: a rough least-squares spline through the rows, with adaptive knots."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import cho_solve_banded, cholesky_banded

from eqpot.arrays import Array, Radial
from eqpot.errors import InputError
from eqpot.inversion.tables.data import Data, Outline, Points
from eqpot.physics.extent import VISIBLE
from eqpot.physics.mesh import Mesh
from eqpot.physics.state import State
from eqpot.spelling import as_radius

_MOST_PIECES = 600  # of the spline, which bounds its time

_DETAIL = 1e-6  # of the peak; an outline needs no more
_STRUCTURE_CHI2 = 7.0  # a piece is halved if four more terms would lower chi^2 by this, as noise seldom does
_CLEAR_LOBE = 3.5  # standard errors by which a lobe's rows together differ from 0


def spline_points(x: Array, y: Array, sigma: Array) -> Points:
    """Return the points for a spline.

    An error far below its neighbours', as beside a node, would spoil the fit, and is raised.
    """
    padded = np.pad(sigma, 1, mode="edge")
    return Points.merging(x, y, np.maximum(sigma, 0.05 * np.minimum(padded[:-2], padded[2:])), 0)


def _fit(points: Points, breaks: Array, degree: int) -> tuple[BSpline, Array]:
    """Return the least-squares spline and its pulls.

    `breaks` has each piece's first index, and then the number of points.
    """
    r = points.x
    inner = (r[breaks[1:-1] - 1] + r[breaks[1:-1]]) / 2
    knots = np.concatenate([np.full(degree + 1, r[0]), inner, np.full(degree + 1, r[-1])])
    design = BSpline.design_matrix(r, knots, degree).multiply(1 / points.sigma[:, None]).tocsr()
    normal = design.T @ design
    balance = normal.diagonal() ** -0.5
    size = len(balance)
    bands = np.zeros((degree + 1, size))
    for band in range(degree + 1):
        bands[band, : size - band] = normal.diagonal(-band) * balance[band:] * balance[: size - band]
    bands[0] += 1e-13
    cholesky = cholesky_banded(bands, lower=True)
    coefficients, residuals = np.zeros(size), points.y / points.sigma
    for _ in range(4):  # refinement wins back the digits that the normal equations lose
        coefficients += balance * cho_solve_banded((cholesky, True), balance * (design.T @ residuals))
        residuals = points.y / points.sigma - design @ coefficients
    return BSpline(knots, coefficients, degree), residuals


def _structure(residuals: Array, breaks: Array) -> Array:
    """Return for each piece the part of its chi^2 that the first four cosines would remove."""
    lengths = np.diff(breaks)
    piece = np.repeat(np.arange(len(lengths)), lengths)
    angle = np.pi * (np.arange(len(residuals)) - breaks[piece] + 0.5) / lengths[piece]
    gains = np.zeros(len(lengths))
    for k in range(4):
        projection = np.bincount(piece, residuals * np.cos(k * angle))
        gains += (lengths > k) * projection**2 * (2 if k else 1) / lengths
    return gains


def adaptive_spline(points: Points, degree: int, pieces: int) -> BSpline:
    """Start from `pieces` equal runs of rows, and halve those whose residuals show structure."""
    count = len(points.x)
    degree = min(degree, count // 2)
    margin = degree // 2 + 2  # knots nearer to an end would leave coefficients without data
    breaks = np.linspace(0, count, 1 + min(pieces, max(count // (2 * degree), 1))).astype(int)
    while True:
        spline, residuals = _fit(points, breaks, degree)
        gains = _structure(residuals, breaks)
        middles = np.clip((breaks[:-1] + breaks[1:]) // 2, margin, count - margin)
        gains[(middles <= breaks[:-1]) | (middles >= breaks[1:])] = 0
        wanted = gains > max(_STRUCTURE_CHI2, 0.1 * gains.max())
        if not wanted.any() or len(breaks) + wanted.sum() > min(_MOST_PIECES, count - degree - 2):
            return spline
        breaks = np.union1d(breaks, middles[wanted])


def signal_range(r: Array, u: Array, sigma: Array) -> tuple[float, float]:
    """Return the radii between which a smooth u stands clear of the noise.

    Summed in quadrature, u / sigma must reach 3 from the first row on, and 4 from the last row back.
    """
    power = np.minimum((u / sigma) ** 2, 1e6)
    clear = (np.cumsum(power) > 9) & (np.cumsum(power[::-1])[::-1] > 16)
    first, last = r[clear][[0, -1]] if clear.sum() > 1 else r[[0, -1]]
    return float(first), float(last)


def within(radii: Array, first: float, last: float) -> Array:
    """Return which radii lie in a range, whose ends count even if a change of unit has rounded them."""
    return (radii >= first * (1 - 1e-12)) & (radii <= last * (1 + 1e-12))


def _continued(spline: BSpline, points: Points, l: int) -> Radial:
    """Return the spline where it has signal, continued as r^(l + 1) inside and as an exponential outside."""
    first, last = signal_range(points.x, spline(points.x), points.sigma)
    before, end = np.abs(spline(np.array([last - 0.1 * (last - first), last]))) + 1e-300
    decay = max(10 * np.log(before / end), 1.0) / (last - first)
    # A narrow shell far from 0, as in a molecule, dies away inwards as fast as outwards.
    faded = abs(spline(np.array([first]))[0]) < 0.25
    power = l + 1 + faded * max(0.0, 10 * (first / (last - first) - 0.5))

    def u(r: Array) -> Array:
        inside = np.minimum(r / first, 1) ** power
        return spline(np.clip(r, first, last)) * inside * np.exp(-decay * np.maximum(r - last, 0))

    return u


def _nodes(u: Array, sigma: Array) -> int:
    """Count the changes of sign between lobes that are visible and stand clear of the noise."""
    lobes = np.split(np.arange(len(u)), 1 + np.flatnonzero(np.diff(u > 0)))
    signs = [
        u[rows[0]] > 0
        for rows in lobes
        if np.abs(u[rows]).max() > VISIBLE and np.linalg.norm(u[rows] / sigma[rows]) > _CLEAR_LOBE
    ]
    return int(np.count_nonzero(np.diff(signs)))


def outline_of(r: Array, u: Array, sigma: Array, energy: float | None, l: int) -> Outline:
    """Return the outline of values of u whose peak is about 1."""
    points = spline_points(r, u, sigma)
    points = replace(points, sigma=np.hypot(points.sigma, _DETAIL))
    function = _continued(adaptive_spline(points, degree=3, pieces=4), points, l)
    state, smooth = State(function, energy, l), function(points.x)
    try:
        _ = state.extent
    except InputError:
        raise InputError(
            "The rows are too far apart or too noisy to outline the state. Give more of them across it."
        ) from None
    return Outline(state, *signal_range(points.x, smooth, points.sigma), _nodes(smooth, points.sigma))


@dataclass(frozen=True, eq=False, kw_only=True)
class RadialData(Data):
    """Data that are u itself, at some radii."""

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
    def outline(self) -> Outline:
        return outline_of(self.r, self.u, np.hypot(self.sigma, self.smooth_noise), self.energy, self.l)

    def predicted(self, u: Radial) -> Array:
        return u(self.r)

    def design(self, mesh: Mesh, rows: slice) -> Array:
        return mesh.basis(self.r[rows])

    def place(self, *ends: float) -> str:
        return as_radius(*ends, digits=6)
