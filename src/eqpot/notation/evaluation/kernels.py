"""How much rounding error a kernel W(r, s) can bear.

A kernel is wanted at 1e5 points at a time, too many for mpmath, and in each partial wave it cancels wherever
r s is small. But it acts only through integrals of u(r) W(r, s) u(s), to which those points add very little.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eqpot.arrays import Array
from eqpot.notation.evaluation.bounded import Bounded

_TOLERANCE = 1e-12  # of the kernel's strength
_CORNER = 1e-8  # of r s, in units of the range squared; the region below adds its square to an integral


@dataclass(frozen=True)
class KernelScale:
    strength: float  # the highest crest of r |W(r, r)|, an energy; 0 if there is none
    range: float  # where it lies

    @classmethod
    def of(cls, evaluate: Callable[[Array], Bounded]) -> "KernelScale":
        r = np.geomspace(1e-12, 1e12, 250)
        value, error = evaluate(np.array([r, 1.01 * r]))  # beside the diagonal, where W may be singular
        sizes = np.where(error < 1e-3 * abs(value), r * abs(value), np.nan)
        crests = np.where((sizes[1:-1] > sizes[:-2]) & (sizes[1:-1] > sizes[2:]), sizes[1:-1], 0)
        return cls(float(crests.max()), float(r[1 + crests.argmax()]))

    def settle(self, points: Array, result: Bounded) -> tuple[Array, Array]:
        """The values, with 0 in place of mere noise, and whether each is good enough.

        In log r a point's weight is sqrt(r s), and inside the range u falls at least as fast as r does.
        """
        weight = np.prod(np.sqrt(points) * np.minimum(points / self.range, 1), axis=0)
        noise = (result.error >= abs(result.value)) & np.isfinite(result.error)
        in_corner = (np.prod(points / self.range, axis=0) < _CORNER) & (self.strength > 0)
        harmless = (result.error * weight < _TOLERANCE * self.strength) | (noise & in_corner)
        return np.where(noise, 0, result.value), harmless
