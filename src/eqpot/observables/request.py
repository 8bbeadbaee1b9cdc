"""What is asked of a potential, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.cautions import Caution


@dataclass(frozen=True, eq=False)
class Request:
    levels: tuple[tuple[int, int], ...] = ()  # n and l
    waves: tuple[int, ...] = ()  # the l of the phase shifts
    energies: tuple[float, ...] = ()  # above the threshold
    tail: Callable[[int], Radial] | None = None  # for each l
    left_out: frozenset[str] = frozenset()  # quantities of a level that are not wanted


class Name(NamedTuple):
    quantity: str
    n: int | None
    l: int
    at: float | None = None


class Estimate(NamedTuple):
    value: float = np.nan
    error: float = np.nan
    doubt: Caution | None = None  # why it is not trusted

    @classmethod
    def of(cls, values: Array, numerical: float = 0.0, doubt: Caution | None = None) -> "Estimate":
        """From the mean potential's value, followed by the value in each draw."""
        spread = np.sqrt(np.mean((values[1:] - values[0]) ** 2)) if len(values) > 1 else 0.0
        return cls(float(values[0]), float(np.hypot(spread, numerical)), doubt)

    def widened(self, error: float) -> "Estimate":
        return self._replace(error=float(np.hypot(self.error, error)))

    @property
    def trusted(self) -> bool:
        return self.doubt is None and bool(np.isfinite(self.value + self.error))


Estimates = dict[Name, Estimate]
