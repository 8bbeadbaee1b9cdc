"""A table's values with independent errors, one at each x, as splines and local fits need them."""

from dataclasses import dataclass

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.data import Data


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
