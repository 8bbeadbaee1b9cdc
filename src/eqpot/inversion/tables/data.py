"""What was measured of a state: values with their noise, and the linear map that gives them from u(r)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.physics.mesh import Mesh
from eqpot.physics.state import State
from eqpot.uncertainty.noise import Noise
from eqpot.uncertainty.trust import Caution

# The relative precision past which the mesh, not the data, would limit a forward fit.
BEST_PRECISION = 3e-8
_STRETCHES = 25  # correlation lengths of an `accuracy` across the state
_BODY = 0.05  # the state is where its values are over this share of their peak


@dataclass(frozen=True, eq=False)
class Sketch:
    """A first look at data, which sets the mesh and the scales but none of the results."""

    state: State
    first: float  # the data fix the state from this radius
    last: float  # to this one
    nodes: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Data(ABC):
    """The rows that hold data, by ascending x, with a positive first lobe and a peak of 1."""

    axis: ClassVar[str]  # what x is, for messages
    wave: ClassVar[str]  # and what the values are

    x: Array
    values: Array
    noise: Noise
    energy: float | None
    l: int
    energy_error: float = 0.0
    energy_changes: Array | None = (
        None  # if it comes from the same samples: its change with each row of noise
    )
    accuracy: float = 0.0  # how far the state itself may be from the true one, smoothly, over its peak
    walls: tuple[float, float] = (0.0, np.inf)  # u is 0 at these radii and outside them
    tail: Radial | None = None  # what V approaches far out, if that is stated
    noise_inferred: bool = False
    only_rounded: bool = False  # the rows show no more noise than their printing makes
    offset: Array | None = None  # the size of what was taken off each value for an offset, which is in doubt
    barely_smoothed: bool = False  # a forward fit then allows V to vary on the shortest length alone
    widening: float = 1.0  # the factor by which `noise` exceeds the stated errors, as the rows belied those
    size: float = 1.0  # times this, the values are as they were given
    notes: tuple[str, ...] = ()  # on the rows that are not among these
    warnings: tuple[Caution, ...] = ()

    @property
    @abstractmethod
    def power(self) -> int:
        """The values should leave x = 0 as this power of x."""

    @property
    @abstractmethod
    def sketch(self) -> Sketch: ...

    @abstractmethod
    def predicted(self, u: Radial) -> Array:
        """The values that this state would give."""

    @abstractmethod
    def design(self, mesh: Mesh, rows: slice) -> Array:
        """The matrix that gives some of the values from a state's coefficients on the mesh."""

    @abstractmethod
    def place(self, *ends: float) -> str:
        """One x or a range of them, for a message."""

    @property
    def sigma(self) -> Array:
        return self.noise.errors

    @cached_property
    def smooth_noise(self) -> Array:
        """An `accuracy`, as the independent noise that does as much harm.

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
        """No forward fit follows a value more closely than this."""
        return BEST_PRECISION * float(np.linalg.norm(self.values))

    @property
    def fitted_noise(self) -> Noise:
        """What a forward fit must allow for."""
        return self.noise.widened(np.hypot(self.smooth_noise, self.least_noise))

    @property
    def signal_to_noise(self) -> float:
        return float(np.linalg.norm(self.values / self.fitted_noise.errors))

    @property
    def typical_error(self) -> float:
        """Over the peak, where the state is."""
        return float(np.hypot(np.average(self.sigma, weights=self.values**2), self.accuracy))

    def widened(self, errors: Array) -> Self:
        return replace(self, noise=self.noise.widened(errors))


def off_the_origin(x: Array) -> Array:
    """A row at 0, as in momentum space, is moved too little to matter, and then has a logarithm."""
    return np.maximum(x, 1e-9 * x[x > 0].min())


@dataclass(frozen=True, eq=False)
class Points:
    """By strictly ascending x."""

    x: Array
    y: Array
    sigma: Array
    power: int  # y is expected to leave 0 as x^power

    @classmethod
    def merging(cls, x: Array, y: Array, sigma: Array, power: int) -> "Points":
        """With the rows at one x averaged."""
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
        """The indices of runs that start at most `stride` apart and reach both ends, one run a row."""
        count = 1 + -(-(len(self) - size) // stride)
        return np.linspace(0, len(self) - size, count).round().astype(int)[:, None] + np.arange(size)
