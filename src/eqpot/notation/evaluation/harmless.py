"""Where a potential or a kernel can bear its rounding error, and so needs no mpmath.

Both act on a state only through integrals, in which an error counts by its size and not by its share of the
value. Each is judged against a crest of its own, and not its largest value, which a singularity would set.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eqpot.arrays import Array
from eqpot.notation.evaluation.bounded import Bounded

Evaluate = Callable[[Array], Bounded]

_TAIL_TOLERANCE = 1e-14  # of the well's depth
_KERNEL_TOLERANCE = 1e-12  # of the kernel's strength
_CORNER = 1e-8  # of r s, in units of the range squared; the region below adds its square to an integral
_SURVEY = np.geomspace(1e-12, 1e12, 500)


def _crests(result: Bounded, weight: Array) -> Array:
    """weight * |value| at its local maxima on the survey, and 0 elsewhere."""
    has_digits = result.error < 1e-3 * abs(result.value)
    sizes = np.where(has_digits, weight * abs(result.value), np.nan)
    # The margin keeps the rounding of a constant from making crests.
    rise = sizes[1:-1] > 1.002 * np.minimum(sizes[:-2], sizes[2:])
    return np.pad(np.where(rise & (sizes[1:-1] >= np.maximum(sizes[:-2], sizes[2:])), sizes[1:-1], 0), 1)


def _is_noise(result: Bounded) -> Array:
    return (result.error >= abs(result.value)) & np.isfinite(result.error)


@dataclass(frozen=True)
class WellScale:
    """A potential such as (1 - exp(-r))^2 - 1 cancels all along its tail."""

    depth: float  # |V| at the outermost crest of r^2 |V|; 0 if there is none
    range: float  # where that lies

    @classmethod
    def of(cls, evaluate: Evaluate) -> "WellScale":
        result = evaluate(_SURVEY[None])
        crests = np.flatnonzero(_crests(result, _SURVEY**2))
        return cls(float(abs(result.value[crests[-1]])), _SURVEY[crests[-1]]) if crests.size else cls(0, 0)

    def settle(self, points: Array, result: Bounded) -> tuple[Array, Array]:
        """The values, with 0 in place of mere noise, and whether each is good enough."""
        harmless = (points[0] > self.range) & (result.error < _TAIL_TOLERANCE * self.depth)
        return np.where(_is_noise(result), 0, result.value), harmless


@dataclass(frozen=True)
class KernelScale:
    """In each partial wave a kernel cancels wherever r s is small, at up to 1e5 points of a mesh."""

    strength: float  # the highest crest of r |W(r, r)|, an energy; 0 if there is none
    range: float  # where it lies

    @classmethod
    def of(cls, evaluate: Evaluate) -> "KernelScale":
        # Beside the diagonal, as W may be singular on it.
        crests = _crests(evaluate(np.array([_SURVEY, 1.01 * _SURVEY])), _SURVEY)
        return cls(float(crests.max()), _SURVEY[crests.argmax()])

    def settle(self, points: Array, result: Bounded) -> tuple[Array, Array]:
        """In log r a point's weight is sqrt(r s), and inside the range u falls as r or faster."""
        weight = np.prod(np.sqrt(points) * np.minimum(points / self.range, 1), axis=0)
        noise = _is_noise(result)
        in_corner = (np.prod(points / self.range, axis=0) < _CORNER) & (self.strength > 0)
        harmless = (result.error * weight < _KERNEL_TOLERANCE * self.strength) | (noise & in_corner)
        return np.where(noise, 0, result.value), harmless
