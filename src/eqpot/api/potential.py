"""A potential as users hold it: it adds, pickles, plots and shows itself in a notebook."""

from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inversion.result import Inversion
from eqpot.inversion.stored import as_arrays, from_arrays
from eqpot.inversion.sums import Term, weighted_sum

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _restored(arrays: dict[str, Array]) -> "PotentialResult":
    return PotentialResult.of(from_arrays(arrays))


def _finite(number: Real) -> float:
    if not np.isfinite(value := float(number)):
        raise InputError(f"A potential cannot be combined with {number}. Give a finite number.")
    return value


class PotentialResult(Inversion):
    __array_ufunc__ = None  # so that a numpy number leaves a product to this class

    def __add__(self, other: Any) -> "PotentialResult":
        if isinstance(other, Inversion):
            return self.of(weighted_sum([Term(1.0, self), Term(1.0, other)]))
        return (
            self.of(weighted_sum([Term(1.0, self)], _finite(other)))
            if isinstance(other, Real)
            else NotImplemented
        )

    def __mul__(self, factor: Any) -> "PotentialResult":
        return (
            self.of(weighted_sum([Term(_finite(factor), self)]))
            if isinstance(factor, Real)
            else NotImplemented
        )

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
        return _restored, (as_arrays(self),)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """V with its band, on these axes or on pyplot's current ones. What is not trusted is grey."""
        from eqpot.results.plots.bare import draw_potential

        if ax is None:
            from matplotlib.pyplot import gca

            ax = gca()
        draw_potential(ax, self)
        return ax

    def _repr_html_(self) -> str:
        from eqpot.results.page.notebook import potential_html

        return potential_html(self)
