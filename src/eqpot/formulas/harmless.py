"""Where a kernel can bear its rounding error.

In each partial wave a kernel cancels wherever r s is small, at more points than balls can afford. But it acts
only through integrals, in which an error counts by its size and not by its share of the value.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eqpot.arrays import Array
from eqpot.formulas.arithmetic import NEGLIGIBLE
from eqpot.formulas.bounded import Bounded

_TOLERANCE = 1e-12  # of the kernel's strength
_CORNER = 1e-8  # of r s, in units of the range squared; the region below adds its square to an integral
_SURVEY = np.geomspace(1e-12, 1e12, 500)
_LEAST_RISE = 1.002  # of a crest over its lower neighbour, so that the rounding of a constant makes none


@dataclass(frozen=True)
class KernelScale:
    """It is taken at a crest, and not at the largest value, which a singularity would set."""

    strength: float  # the highest crest of r |W(r, r)|, an energy; 0 if there is none
    range: float  # where it lies

    @classmethod
    def of(cls, kernel: Callable[[Array], Array]) -> "KernelScale":
        # Beside the diagonal, as W may be singular on it.
        values = abs(kernel(np.array([_SURVEY, 1.01 * _SURVEY])))
        sizes = np.where(np.isfinite(values) & (values > NEGLIGIBLE), _SURVEY * values, np.nan)
        own, sides = sizes[1:-1], np.array([sizes[:-2], sizes[2:]])
        crests = np.where((own > _LEAST_RISE * sides.min(axis=0)) & (own >= sides.max(axis=0)), own, 0)
        return cls(float(crests.max()), _SURVEY[1 + crests.argmax()])

    def settle(self, points: Array, result: Bounded) -> tuple[Array, Array]:
        """The values, with 0 in place of mere noise, and whether each is good enough."""
        # In log r a point's weight is sqrt(r s), and inside the range u falls as r or faster.
        weight = np.prod(np.sqrt(points) * np.minimum(points / self.range, 1), axis=0)
        noise = (result.error >= abs(result.value)) & np.isfinite(result.error)
        in_corner = (np.prod(points / self.range, axis=0) < _CORNER) & (self.strength > 0)
        harmless = (result.error * weight < _TOLERANCE * self.strength) | (noise & in_corner)
        return np.where(noise, 0, result.value), harmless
