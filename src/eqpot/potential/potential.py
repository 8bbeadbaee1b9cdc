"""What an inversion gives: V at some radii, with its errors by source, and where it is trusted."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.physics.state import State
from eqpot.uncertainty.error_source import ENERGY, ErrorSource
from eqpot.uncertainty.trust import Caution
from eqpot.uncertainty.uncertain import Errors, budget_of, is_useful, of_unknown_shape, size_of, summed

# An inversion whose slow work is done. Its rows of errors are the same functions at any radii.
Estimator = Callable[[Array], "Potential"]
_BY_RADIUS = "r", "u", "V", "trusted"


@dataclass(frozen=True)
class Misfit:
    """Of the smooth states against the data."""

    chi2: float
    count: int  # of the independent numbers in chi2
    widening: float = 1.0  # the factor by which the data's errors were found to be too small

    def __add__(self, other: "Misfit") -> "Misfit":
        return Misfit(self.chi2 + other.chi2, self.count + other.count, max(self.widening, other.widening))

    @property
    def per_point(self) -> float:
        return self.chi2 / self.count


def total_misfit(*misfits: Misfit | None) -> Misfit | None:
    return sum(filter(None, misfits), Misfit(0.0, 0)) if any(misfits) else None


class Normalisation(NamedTuple):
    """How data fix the size of their state: the sum of `weights` times its function at the radii r is 1."""

    r: Array
    weights: Array
    error: float  # of that sum, from the data's noise
    norm_error: float  # of the integral of u^2, relative


@dataclass(frozen=True, eq=False, repr=False)
class Potential:
    """V is V - E if `energy` is None."""

    r: Array
    u: Array  # normalised
    V: Array
    errors: Errors  # of V, with a column for each radius
    trusted: Array
    energy: float | None
    rest: float  # the rest masses that `energy` includes
    mean_kinetic: float  # K, without rest masses
    peak: float  # of |u|, at any radius
    method: str  # completes "V, by ..."
    states: tuple[State, ...]  # as functions of r; for a table, the fitted state in its normalisation
    warnings: tuple[Caution, ...] = ()
    fills_box: bool = False  # a correlator: u is no bound state, and says nothing of where V acts
    holds_inside: bool = False  # V and its errors also say something inside the first trusted radius
    sharp_edge: float | None = None  # the radius of a step or a kink that a fit has found
    on_lattice: bool = False  # it rests on a lattice, which resolves nothing inside one spacing
    tail: Radial | None = None  # if the fit holds one: V and its errors then hold at every radius
    normalisation: Normalisation | None = None  # of the first state, if it comes from a table
    misfit: Misfit | None = None  # None if there are no data
    alone: tuple["Potential", ...] = ()  # for a list of states, what each gives by itself
    columns: Mapping[str, Array] = field(default_factory=dict)  # more of potential.csv, such as V_T
    systematic: Array | None = None  # rows of a lattice's further error at its sites, which V_err leaves out
    resamples: Array | None = None  # for potential_samples.npy: V from each of a lattice's samples

    def __repr__(self) -> str:
        return f"<Potential by {self.method}: {self.trusted.sum()} of {len(self.r)} radii trusted>"

    @cached_property
    def budget(self) -> dict[str, Array]:
        """Each source's error at the radii r."""
        return budget_of(self.errors)

    @cached_property
    def V_err(self) -> Array:
        return size_of(np.array(list(self.budget.values())))

    @cached_property
    def shape_error(self) -> Array:
        """V_err without the errors of the energy and of uncertain numbers."""
        return self._size(lambda source: not source.is_stated)

    @property
    def energy_error(self) -> float:
        return float(self._size(lambda source: source.is_a(ENERGY)).max(initial=0))

    def _size(self, counts: Callable[[ErrorSource], bool]) -> Array:
        sizes = [size_of(rows) for source, rows in self.errors.items() if counts(source)]
        return size_of(np.reshape(sizes, (len(sizes), len(self.r))))

    def is_discredited_by(self, kinds: Container[str]) -> bool:
        """Whether all trust has ended, with a warning of one of these kinds."""
        return not self.trusted.any() and any(warning.kind in kinds for warning in self.warnings)

    @property
    def each(self) -> tuple["Potential", ...]:
        """What each state gives by itself, also if there is only one."""
        return self.alone or (self,)

    def scale(self, potential: Array | None = None) -> Array:
        """|V - E| + K with no rest masses: the size against which an error is judged."""
        V = self.V if potential is None else potential
        return np.abs(V - (self.energy or 0.0) + self.rest) + self.mean_kinetic

    def at(self, rows: slice | Array) -> Self:
        """Some of the radii."""
        return replace(
            self,
            **{name: getattr(self, name)[rows] for name in _BY_RADIUS},
            errors={source: changes[:, rows] for source, changes in self.errors.items()},
            alone=tuple(own.at(rows) for own in self.alone),
            columns={name: values[rows] for name, values in self.columns.items()},
            systematic=None if self.systematic is None else self.systematic[:, rows],
            resamples=None if self.resamples is None else self.resamples[:, rows],
        )

    def merged(self, more: "Potential") -> "Potential":
        """The curve with further radii from the same estimator, in order."""
        columns: dict[str, Any] = {
            name: np.r_[getattr(self, name), getattr(more, name)] for name in _BY_RADIUS
        }
        both = replace(
            self,
            **columns,
            errors={source: np.hstack([rows, more.errors[source]]) for source, rows in self.errors.items()},
            alone=(),
            columns={},
        )
        return both.at(np.argsort(both.r))

    def warned(self, *warnings: Caution) -> Self:
        return replace(self, warnings=(*self.warnings, *warnings))

    def trusted_only(self, where: Array | bool = True) -> Self:
        """Trusted only there, and only where the band is narrow enough to say something."""
        return replace(self, trusted=self.trusted & where & is_useful(self.shape_error, self.scale()))

    def with_errors(self, errors: Errors) -> Self:
        """With further errors."""
        return replace(self, errors=summed([self.errors, errors])).trusted_only()

    def widened(self, source: ErrorSource, size: Array) -> Self:
        """With a further error of which only the size is known."""
        return self.with_errors({source: of_unknown_shape(self.r, size, self.states[0].extent.width)})

    def with_energy_error(self, error: float) -> Self:
        errors = {ENERGY: np.full((1, len(self.r)), error)} if error else {}
        return replace(self, errors=summed([self.errors, errors]))
