"""The one result of an inversion."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.errors import InputError
from eqpot.limits import MAX_DRAWS
from eqpot.physics.state import State

if TYPE_CHECKING:
    from eqpot.inversion.continuation import Continuation, Curve, Draw

# An inversion whose slow work is done: it gives the potential at whichever radii are asked for.
Estimator = Callable[[Array], "Potential"]
# So many correlated random errors of V at a potential's radii, one a row.
Deviations = Callable[[int, np.random.Generator], Array]


def gaussian_draws(rows: Array) -> Deviations:
    """Random errors whose covariance is rows^T rows."""
    return lambda count, random: random.standard_normal((count, len(rows))) @ rows


@dataclass(frozen=True)
class Misfit:
    """Of the smooth states against the data."""

    chi2: float
    count: int  # of the independent numbers in chi2

    @property
    def per_point(self) -> float:
        return self.chi2 / self.count


@dataclass(frozen=True, eq=False, repr=False)
class Potential:
    """A potential at the radii r, with its error and where it is trusted. V is V - E if `energy` is None."""

    r: Array
    u: Array  # normalised
    V: Array
    V_err: Array
    trusted: Array
    energy: float | None
    mean_kinetic: float  # K, without rest masses
    peak: float  # of |u|, at any radius
    method: str  # completes "V, by ..."
    states: tuple[State, ...]  # as functions of r; for a table, the fitted state in its normalisation
    warnings: tuple[Caution, ...] = ()
    misfit: Misfit | None = None  # None if there are no data, and V_err is a bound and no standard error
    deviations: Deviations | None = None  # None if the method knows no correlations
    alone: tuple["Potential", ...] = ()  # for a list of states, what each gives by itself
    columns: Mapping[str, Array] = field(default_factory=dict)  # more of potential.csv, such as V_T
    resamples: Array | None = None  # V from each jackknife or bootstrap sample, one a row
    estimator: Estimator | None = None  # the same inversion at other radii; `invert_states` sets it

    def __repr__(self) -> str:
        return f"<Potential by {self.method}: {self.trusted.sum()} of {len(self.r)} radii trusted>"

    @cached_property
    def _continuation(self) -> "Continuation":
        from eqpot.inversion.continuation import continued

        if continuation := continued(self):
            return continuation
        raise InputError(
            "Too little of this potential is trusted to make a function of it. See its warnings."
        )

    @property
    def curve(self) -> "Curve":
        return self._continuation.mean

    @property
    def steps(self) -> tuple[float, ...]:
        """Where V or its slope jumps. The solver puts an edge at each."""
        return self.curve.steps

    def __call__(self, r: ArrayLike) -> Array:
        """V at any radii: bridged over nodes, and continued past the radii that the state fixes."""
        return self.curve(r)

    def draws(self, count: int = 100, seed: int | None = None) -> list["Draw"]:
        """Random potentials, each a function of r, that scatter about V with its correlated errors."""
        if not (isinstance(count, Integral) and 0 < count <= MAX_DRAWS):
            raise InputError(f"count must be a whole number from 1 to {MAX_DRAWS}, but is {count!r}.")
        return list(map(self._continuation.drawn(count, seed).draw, range(count)))

    @property
    def each(self) -> tuple["Potential", ...]:
        """What each state gives by itself, also if there is only one."""
        return self.alone or (self,)

    def at(self, rows: slice) -> "Potential":
        """Some of the rows."""
        deviations = self.deviations
        return replace(
            self,
            **{name: getattr(self, name)[rows] for name in ("r", "u", "V", "V_err", "trusted")},
            deviations=deviations and (lambda count, random: deviations(count, random)[:, rows]),
            alone=tuple(own.at(rows) for own in self.alone),
            columns={name: values[rows] for name, values in self.columns.items()},
            resamples=None if self.resamples is None else self.resamples[:, rows],
        )

    def scale(self, potential: Array | None = None) -> Array:
        """|V - E| + K, the size against which an error is judged."""
        return abs((self.V if potential is None else potential) - (self.energy or 0.0)) + self.mean_kinetic

    def warned(self, *warnings: Caution) -> "Potential":
        return replace(self, warnings=(*self.warnings, *warnings))
