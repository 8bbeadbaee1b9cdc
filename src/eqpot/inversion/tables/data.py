"""What was measured of a state: values with their noise, and the linear map that gives them from u(r).

Tables in r and in p differ in little but that map, so one forward fit serves both.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.physics.mesh import Mesh
from eqpot.physics.state import State
from eqpot.uncertainty.noise import Noise
from eqpot.uncertainty.trust import Finding

BEST_PRECISION = 3e-8  # relative; past this the mesh, and not the data, would limit a forward fit
PRECISE_BELOW = 3e-4  # typical noise over the peak; a table with less is fine enough to differentiate
_STRETCHES = 25  # correlation lengths of an `accuracy` across the state
_BODY = 0.05  # the state is where its values are over this share of their peak


@dataclass(frozen=True, eq=False)
class Outline:
    """A rough, smooth version of a table's state. It sets the mesh and the scales of a fit, but no result."""

    state: State
    first: float  # the data show the state from this radius
    last: float  # to this one
    nodes: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Data(ABC):
    """The rows of a table that hold data. The x ascend, the first lobe is positive, and the peak is 1."""

    axis: ClassVar[str]  # what x is, for messages
    wave: ClassVar[str]  # and what the values are

    x: Array
    values: Array
    noise: Noise
    energy: float | None
    l: int
    energy_error: float = 0.0
    energy_changes: Array | None = None  # if the energy comes from the same samples, its error modes
    accuracy: float = 0.0  # how far the state itself may be from the true one, smoothly, over its peak
    walls: tuple[float, float] = (0.0, np.inf)  # u is 0 at these radii and outside them
    tail: Radial | None = None  # what V approaches far out, if that is stated
    noise_inferred: bool = False  # the table states no errors
    only_rounded: bool = False  # the rows show no more noise than their printing makes
    offset: Array | None = None  # the size of a constant offset that was taken off, which counts as an error
    barely_smoothed: bool = False  # a forward fit then allows V to vary on the shortest length alone
    widening: float = 1.0  # the factor by which `noise` exceeds the stated errors, which were too small
    size: float = 1.0  # times this, the values are as they were given
    notes: tuple[str, ...] = ()  # on the rows that were left out
    warnings: tuple[Finding, ...] = ()

    @property
    @abstractmethod
    def power(self) -> int:
        """The power of x with which the values should leave x = 0."""

    @property
    @abstractmethod
    def outline(self) -> Outline: ...

    @abstractmethod
    def predicted(self, u: Radial) -> Array:
        """Return the values that this wave function would give."""

    @abstractmethod
    def design(self, mesh: Mesh, rows: slice) -> Array:
        """Return the matrix that gives some of the values from a state's coefficients on a mesh."""

    @abstractmethod
    def place(self, *ends: float) -> str:
        """Spell one x, or a range of them, for a message."""

    @property
    def sigma(self) -> Array:
        """Each value's standard error."""
        return self.noise.errors

    @cached_property
    def smooth_noise(self) -> Array:
        """The independent noise that does as much harm as the table's `accuracy`.

        A smooth error does not average out between neighbouring rows. So the n rows within one correlation
        length count as one measurement, and each gets the error accuracy * sqrt(n). An error that nowhere
        exceeds `accuracy` then adds at most _STRETCHES to chi^2, whatever its shape.
        """
        places, which, repeats = np.unique(self.x, return_inverse=True, return_counts=True)
        body = self.x[np.abs(self.values) > np.maximum(_BODY, 3 * self.sigma)]
        length = np.ptp(body if len(body) > 1 else places) / _STRETCHES
        return self.accuracy * np.sqrt(repeats * np.maximum(length / np.gradient(places), 1))[which]

    @property
    def least_noise(self) -> float:
        """The error below which no forward fit can follow a value."""
        return BEST_PRECISION * float(np.linalg.norm(self.values))

    @property
    def fitted_noise(self) -> Noise:
        """All the noise that a forward fit must allow for."""
        return self.noise.widened(np.hypot(self.smooth_noise, self.least_noise))

    @property
    def signal_to_noise(self) -> float:
        return float(np.linalg.norm(self.values / self.fitted_noise.errors))

    @property
    def typical_error(self) -> float:
        """The mean error over the peak, weighted to where the state is."""
        return float(np.hypot(np.average(self.sigma, weights=self.values**2), self.accuracy))

    def widened(self, errors: Array) -> Self:
        """Return the table with further, independent errors."""
        return replace(self, noise=self.noise.widened(errors))


def off_the_origin(x: Array) -> Array:
    """Move a row at x = 0, as a table in p may have, by too little to matter, so that it has a logarithm."""
    return np.maximum(x, 1e-9 * x[x > 0].min())


@dataclass(frozen=True, eq=False)
class Points:
    """Values with independent errors at strictly ascending x, as splines and local fits need them."""

    x: Array
    y: Array
    sigma: Array
    power: int  # y is expected to leave 0 as x^power

    @classmethod
    def merging(cls, x: Array, y: Array, sigma: Array, power: int) -> "Points":
        """Return the points, with the weighted mean of any rows that share an x."""
        places, first, which = np.unique(x, return_index=True, return_inverse=True)
        least = np.minimum.reduceat(sigma, first)
        weights = (least[which] / sigma) ** 2
        total = np.bincount(which, weights)
        return cls(places, np.bincount(which, weights * y) / total, least / np.sqrt(total), power)

    @classmethod
    def of(cls, data: Data) -> "Points":
        return cls.merging(off_the_origin(data.x), data.values, data.sigma, data.power)

    def __len__(self) -> int:
        return len(self.x)

    def only(self, which: Array) -> "Points":
        return Points(self.x[which], self.y[which], self.sigma[which], self.power)

    def runs(self, size: int, stride: int) -> Array:
        """Return the indices of runs of `size` neighbours, one run a row.

        They start at most `stride` apart, and reach both ends.
        """
        count = 1 + -(-(len(self) - size) // stride)
        return np.linspace(0, len(self) - size, count).round().astype(int)[:, None] + np.arange(size)
