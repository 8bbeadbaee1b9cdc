"""What is asked of a potential, and what it answers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.potential.potential import Normalisation
from eqpot.uncertainty.error_source import METHOD, ErrorSource
from eqpot.uncertainty.trust import Caution


@dataclass(frozen=True, eq=False)
class Request:
    levels: tuple[tuple[int, int], ...] = ()  # n and l
    waves: tuple[int, ...] = ()  # the l of the phase shifts
    energies: tuple[float, ...] = ()  # above the threshold
    tail: Callable[[int], Radial] | None = None  # for each l
    # Of the inverted levels.
    normalisations: Mapping[tuple[int, int], Normalisation] = field(default_factory=dict)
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
    budget: Mapping[str, float] = MappingProxyType({})  # the parts of the error
    draws: Array | None = None  # its change in each draw of V; their part of the error awaits `attributed`
    wave: Callable[[Array], Array] | None = None  # with a level's energy: its u, and that in each draw

    @classmethod
    def of(cls, values: Array, numerical: float = 0.0, spread: float | None = None) -> "Estimate":
        """From the mean potential's value, followed by the value in each draw."""
        draws = values[1:] - values[0]
        if spread is None:
            spread = np.sqrt(np.mean(draws**2)) if len(draws) else 0.0
        return cls(float(values[0]), float(spread), draws=draws).widened(METHOD, numerical)

    def widened(self, source: ErrorSource, error: float) -> "Estimate":
        if not error:
            return self
        budget = {**self.budget, source.name: float(np.hypot(self.budget.get(source.name, 0.0), error))}
        return self._replace(error=float(np.hypot(self.error, error)), budget=budget)

    def attributed(self, numbers: Array, sources: Sequence[ErrorSource]) -> "Estimate":
        """Share out the draws' spread, by how closely they follow the random numbers of each source."""
        if self.draws is None or not np.isfinite(self.error):
            return self
        limit = 5 * self.error  # one draw may lie at a pole
        with np.errstate(invalid="ignore"):
            shares = (np.nan_to_num(np.clip(self.draws, -limit, limit) / (limit or 1.0)) @ numbers) ** 2
        known = np.hypot.reduce([0.0, *self.budget.values()])
        spread = np.sqrt(max(self.error - known, 0.0)) * np.sqrt(self.error + known)
        found = self._replace(error=float(known), draws=None)
        for source, share in zip(sources, shares, strict=True):
            found = found.widened(source, spread * np.sqrt(share / (shares.sum() or 1.0)))
        return found._replace(error=self.error)

    def magnified(self, factor: float) -> "Estimate":
        """From draws that were this factor too small. It must await `attributed`."""
        if self.draws is None or factor == 1:
            return self
        known, wave = np.hypot.reduce([0.0, *self.budget.values()]), self.wave
        error = np.hypot(known, factor * np.sqrt(np.maximum(self.error**2 - known**2, 0.0)))

        def magnified_wave(r: Array) -> Array:
            assert wave
            u = wave(r)
            return u[0] + factor * (u - u[0])

        return self._replace(error=float(error), draws=factor * self.draws, wave=wave and magnified_wave)

    @property
    def trusted(self) -> bool:
        return self.doubt is None and bool(np.isfinite(self.value + self.error))


Estimates = dict[Name, Estimate]
