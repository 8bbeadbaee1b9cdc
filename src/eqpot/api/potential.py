"""A potential as users hold it: it adds, pickles, plots and shows itself in a notebook."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.potential.result import Inversion
from eqpot.potential.storage import as_arrays, from_arrays
from eqpot.potential.sums import Term, distinct_numbers, weighted_sum
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.uncertain import check_pairable
from eqpot.units import Units, ratio

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = "r", "u", "V", "V_err", "trusted", "budget", "warnings", "draws"


def _restored(arrays: dict[str, Array]) -> "PotentialResult":
    return PotentialResult.of(from_arrays(arrays))


def _finite(number: Real) -> float:
    if not np.isfinite(value := float(number)):
        raise InputError(f"A potential cannot be combined with {number}. Give a finite number.")
    return value


@dataclass(frozen=True, eq=False, repr=False)
class PotentialResult:
    """An inversion, or a weighted sum of them. It has the attributes of that `Inversion`.

    A sum is worked out when it is first used, so that adding n potentials one by one takes n steps.
    """

    terms: tuple[Term, ...]
    constant: float
    # What the terms may share, so that a conflict is refused at the addition that causes it.
    shared: dict[ErrorSource, int]  # their numbers and ensembles, each with its number of rows
    all_units: frozenset[Units]

    __array_ufunc__ = None  # so that a numpy number leaves a product to this class

    @classmethod
    def of(cls, inversion: Inversion) -> "PotentialResult":
        shared = {own: len(rows) for own, rows in inversion.errors.items() if own.ensemble is not None}
        units = frozenset([inversion.units] if inversion.units else [])
        return cls((Term(1.0, inversion),), 0.0, shared | dict.fromkeys(inversion.numbers, 1), units)

    @cached_property
    def inversion(self) -> Inversion:
        (weight, first), *others = self.terms
        return weighted_sum(self.terms, self.constant) if others or weight != 1 or self.constant else first

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.inversion, name)

    def __dir__(self) -> list[str]:
        return [*_SHOWN, "plot"]

    def __call__(self, r: ArrayLike) -> Array:
        """V at any radii: bridged over nodes, and continued past the radii that the state fixes."""
        return self.inversion(r)

    def __add__(self, other: Any) -> "PotentialResult":
        if isinstance(other, Real):
            return PotentialResult(self.terms, self.constant + _finite(other), self.shared, self.all_units)
        if not isinstance(other, PotentialResult):
            return NotImplemented
        shared, units = self.shared | other.shared, self.all_units | other.all_units
        for source in self.shared.keys() & other.shared.keys():
            check_pairable(source, [self.shared[source], other.shared[source]])
        distinct_numbers((source for source in shared if source.is_number), len(units) > 1)
        constant = self.constant + other.constant * self._energy_unit_of(other)
        return PotentialResult(self.terms + other.terms, constant, shared, units)

    def _energy_unit_of(self, other: "PotentialResult") -> float:
        ours, theirs = self.terms[0].potential.units, other.terms[0].potential.units
        return ratio(theirs.energy, ours.energy) if ours and theirs else 1.0

    def __mul__(self, factor: Any) -> "PotentialResult":
        if not isinstance(factor, Real):
            return NotImplemented
        size = _finite(factor)
        terms = tuple(Term(size * weight, potential) for weight, potential in self.terms)
        return PotentialResult(terms, size * self.constant, self.shared, self.all_units)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "PotentialResult":
        return self * -1

    def __sub__(self, other: Any) -> "PotentialResult":
        return self + -other

    def __rsub__(self, other: Any) -> "PotentialResult":
        return -self + other

    def __truediv__(self, divisor: Any) -> "PotentialResult":
        return self * (1 / float(divisor)) if isinstance(divisor, Real) else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        """The state may be any function, which no pickle can hold. So its curve is kept instead."""
        return _restored, (as_arrays(self.inversion),)

    def __repr__(self) -> str:
        return repr(self.inversion)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """V with its band, on these axes or on pyplot's current ones. What is not trusted is grey."""
        from eqpot.results.plots.bare import draw_potential

        if ax is None:
            from matplotlib.pyplot import gca

            ax = gca()
        draw_potential(ax, self.inversion)
        return ax

    def _repr_html_(self) -> str:
        from eqpot.results.page.notebook import potential_html

        return potential_html(self.inversion)
