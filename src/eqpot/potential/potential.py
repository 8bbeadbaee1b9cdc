"""The one result of an inversion: V at some radii, its errors, and where it is trusted."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eqpot.arrays import Array, Radial
from eqpot.errors import InputError
from eqpot.limits import MAX_DRAWS
from eqpot.physics.state import State
from eqpot.potential.curve import Curve, Draw
from eqpot.uncertainty.error_source import ENERGY, ErrorSource
from eqpot.uncertainty.numbers import Move, number_modes, parabolas
from eqpot.uncertainty.trust import MISREAD, Finding, is_narrow, trusted_radii
from eqpot.uncertainty.uncertain import ErrorModes, Uncertain, smooth_modes, stacked, standard_error
from eqpot.units import Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Gives the same inversion at other radii, without repeating its slow part. Its error modes are the same
# functions of r wherever it is evaluated.
Estimator = Callable[[Array], "Potential"]

_PUBLIC = "r", "u", "V", "V_err", "trusted", "budget", "warnings", "draws", "plot"


@dataclass(frozen=True)
class Misfit:
    """The chi^2 of the smooth states against their data."""

    chi2: float
    count: int  # of the independent numbers in chi2
    widening: float = 1.0  # the factor by which the data's errors were found to be too small

    @property
    def per_point(self) -> float:
        return self.chi2 / self.count


def total_misfit(*misfits: Misfit | None) -> Misfit | None:
    """Return the misfit of several sets of data together, or None if there are none."""
    if not (given := list(filter(None, misfits))):
        return None
    return Misfit(
        sum(m.chi2 for m in given), sum(m.count for m in given), max(1.0, *(m.widening for m in given))
    )


class Normalisation(NamedTuple):
    """The linear measure by which data fix the size of their state: weights @ u(r) is 1."""

    r: Array
    weights: Array
    error: float  # of that sum, from the data's noise
    norm_error: float  # of the integral of u^2, relative


@dataclass(frozen=True, eq=False, repr=False)
class Potential:
    """V at the radii r. It can also be called at any radius, drawn from, added, pickled and plotted."""

    r: Array
    u: Array  # normalised
    estimate: Uncertain  # V, or V - E if `energy` is None
    determined: Array  # where the method's own assumptions hold, so that its errors can be believed
    energy: float | None
    rest: float  # the rest masses that `energy` includes
    mean_kinetic: float  # K, without rest masses
    peak: float  # the largest |u| at any radius
    method: str  # completes the sentence "V, by ..."
    states: tuple[State, ...]  # as functions of r; for a table, the smooth state in the table's normalisation
    warnings: tuple[Finding, ...] = ()
    needs_narrow_band: bool = True  # False if `determined` has judged the band already, or needs no such test
    units: Units | None = None  # if it comes from a case
    # Further columns of potential.csv, such as V_T.
    columns: Mapping[str, Array] = field(default_factory=dict)
    alone: tuple["Potential", ...] = ()  # for a list of states, what each gives by itself

    # From tables only.
    misfit: Misfit | None = None
    normalisation: Normalisation | None = None  # of the first state
    holds_inside: bool = False  # V and its errors also say something inside the first trusted radius
    sharp_edge: float | None = None  # the radius of a step or a kink that a forward fit has found
    tail: Radial | None = None  # if the fit included a tail; V and its errors then hold at every radius
    barely_smoothed: Callable[[], "Potential"] | None = None  # see `InputState.barely_smoothed`

    # From lattices only.
    on_lattice: bool = False
    fills_box: bool = False  # a correlator: u is no bound state, and does not show where V acts
    systematic: Array | None = None  # the modes of the discretisation error at the sites; V_err leaves it out
    resamples: Array | None = None  # V from each resample

    # V at other radii, and at other values of the uncertain numbers.
    estimator: Estimator | None = None
    stored_curve: Curve | None = None  # takes the estimator's place in a potential that was saved
    variants: Mapping[Move, "Potential | None"] = field(default_factory=dict)
    unmoved: "Potential | None" = None  # if there are variants: this potential without their errors

    @classmethod
    def from_estimator(cls, estimator: Estimator, r: Array) -> "Potential":
        """Evaluate an estimator at the radii r, and keep it for other radii."""
        return replace(estimator(r), estimator=estimator)

    @property
    def V(self) -> Array:
        return self.estimate.mean

    @property
    def V_err(self) -> Array:
        return self.estimate.error

    @property
    def budget(self) -> dict[str, Array]:
        """Each source's error at the radii r."""
        return self.estimate.budget

    @cached_property
    def shape_error(self) -> Array:
        """V_err without the stated errors, which are those of the energy and of the uncertain numbers."""
        return self.estimate.error_from(lambda source: not source.is_stated)

    @property
    def energy_error(self) -> float:
        return float(self.estimate.error_from(lambda source: source.is_a(ENERGY)).max(initial=0))

    def scale(self, V: Array | None = None) -> Array:
        """Return |V - E| + K without rest masses: the size against which an error of V is judged."""
        return np.abs((self.V if V is None else V) - (self.energy or 0.0) + self.rest) + self.mean_kinetic

    @cached_property
    def trusted(self) -> Array:
        narrow = is_narrow(self.shape_error, self.scale()) if self.needs_narrow_band else True
        return trusted_radii(self.r, self.determined, narrow, self.warnings)

    def has_finding(self, *kinds: str) -> bool:
        return any(finding.kind in kinds for finding in self.warnings)

    @property
    def is_misread(self) -> bool:
        """Whether all trust has ended because the state may not be what it was read as."""
        return self.has_finding(*MISREAD) and not self.trusted.any()

    @property
    def each(self) -> tuple["Potential", ...]:
        """What each state gives by itself, also if there is only one."""
        return self.alone or (self,)

    def warned(self, *findings: Finding | None) -> "Potential":
        """Return the potential with further findings, which end the trust wherever they say so."""
        return replace(self, warnings=(*self.warnings, *filter(None, findings)))

    def with_modes(self, modes: ErrorModes) -> "Potential":
        """Return the potential with further errors at its own radii."""
        return replace(self, estimate=self.estimate.with_modes(modes))

    def widened(self, source: ErrorSource, error: Array) -> "Potential":
        """Return the potential with a further error, of which only the size at each radius is known."""
        return self.with_modes({source: smooth_modes(self.r, error, self.states[0].extent.width)})

    def with_energy_error(self, error: float) -> "Potential":
        return self.with_modes({ENERGY: np.full((1, len(self.r)), error)}) if error else self

    def transformed(self, change: Callable[["Potential"], "Potential"]) -> "Potential":
        """Apply a change now, and again whenever the potential is evaluated at other radii."""
        estimator = self.estimator
        assert estimator
        return replace(change(self), estimator=lambda r: change(estimator(r)))

    def at(self, which: slice | Array) -> "Potential":
        """Select some of the radii."""
        return replace(
            self,
            r=self.r[which],
            u=self.u[which],
            estimate=self.estimate.transformed(lambda values: values[..., which]),
            determined=self.determined[which],
            columns={name: values[which] for name, values in self.columns.items()},
            alone=tuple(alone.at(which) for alone in self.alone),
            systematic=None if self.systematic is None else self.systematic[:, which],
            resamples=None if self.resamples is None else self.resamples[:, which],
            variants={move: variant and variant.at(which) for move, variant in self.variants.items()},
            unmoved=self.unmoved and self.unmoved.at(which),
        )

    def with_rows(self, r: Array, u: Array, estimate: Uncertain, determined: Array) -> "Potential":
        """Return the potential with V given at other radii, and without what belonged to the old ones."""
        bare = replace(self, columns={}, alone=(), systematic=None, resamples=None, variants={}, unmoved=None)
        return replace(bare, r=r, u=u, estimate=estimate, determined=determined)

    def evaluated_at(self, r: Array) -> "Potential":
        """Return the same inversion, with the same findings, at other radii."""
        if np.array_equal(r, self.r):
            return self
        central = self.central
        assert central.estimator
        return replace(
            Potential.from_estimator(central.estimator, r),
            warnings=self.warnings,
            units=self.units,
            barely_smoothed=central.barely_smoothed,
        ).with_variants(
            {move: variant and variant.evaluated_at(r) for move, variant in self.variants.items()}
        )

    @property
    def central(self) -> "Potential":
        """The potential with each uncertain number at its value, and without the errors from them."""
        return self.unmoved or self

    def moved(self, move: Move | None) -> "Potential | None":
        """Return the variant for one move, or the central potential if it does not depend on that number."""
        return self.variants.get(move, self.central) if move else self.central

    def values_in(self, variant: "Potential", name: str) -> Array:
        """Return r, V or a further column of a variant, with NaN where the move has ended the trust."""
        values = variant.columns[name] if name in variant.columns else getattr(variant, name)
        return np.where(variant.trusted | ~self.trusted, values, np.nan)

    def with_variants(self, variants: Mapping[Move, "Potential | None"]) -> "Potential":
        """Add the errors of uncertain numbers, from variants that match this potential row by row."""
        if not variants:
            return self
        columns, weights = dict(self.columns), np.where(self.trusted, self.u**2, 0.0)
        if "V_T" in columns:
            tensor, error = partial(self.values_in, name="V_T"), columns["V_T_err"]
            modes = number_modes(columns["V_T"], variants, tensor, error, weights)
            columns["V_T_err"] = np.hypot(error, standard_error(stacked(modes)))
        V_in = partial(self.values_in, name="V")
        slopes, bends = np.swapaxes(list(parabolas(self.V, variants, V_in).values()), 0, 1)
        # However wide, a band holds where V is linear in the numbers. Where it bends too far, none does.
        is_linear = np.isfinite(slopes).all(axis=0) & is_narrow(standard_error(bends), self.scale())
        return replace(
            self.with_modes(number_modes(self.V, variants, V_in, self.shape_error, weights)),
            determined=self.determined & is_linear,
            columns=columns,
            variants=variants,
            unmoved=self,
        )

    @cached_property
    def continuation(self) -> Curve | None:
        """V as a function of r, or None if too little of it is trusted."""
        from eqpot.potential.survey import curve_of

        return curve_of(self)

    @property
    def curve(self) -> Curve:
        """The `continuation`, which must exist."""
        if self.continuation is None:
            raise InputError(
                "Too little of this potential is trusted to make a function of it. See its warnings."
            )
        return self.continuation

    @property
    def steps(self) -> tuple[float, ...]:
        """Where V or its slope jumps. The solver puts the edge of an element at each."""
        return self.curve.steps

    def __call__(self, r: ArrayLike) -> Array:
        """Return V at any radii. It is bridged over nodes, and extrapolated past the trusted radii."""
        return self.curve(r)

    def draws(self, count: int = 100, seed: int | None = None) -> list[Draw]:
        """Return random potentials, each a function of r, that scatter about V with its correlated errors."""
        if not (isinstance(count, Integral) and 0 < count <= MAX_DRAWS):
            raise InputError(f"count must be a whole number from 1 to {MAX_DRAWS}, but is {count!r}.")
        return self.curve.condensed().draws(count, seed)

    # Sums, pickles and plots are each done by a module that builds on this one, and so is imported late.

    __array_ufunc__ = None  # makes a numpy number leave a product to this class

    def __add__(self, other: Any) -> "Potential":
        from eqpot.potential.sums import Term, weighted_sum

        if isinstance(other, Real):
            return weighted_sum([Term(1.0, self)], float(other))
        return (
            weighted_sum([Term(1.0, self), Term(1.0, other)])
            if isinstance(other, Potential)
            else NotImplemented
        )

    def __mul__(self, factor: Any) -> "Potential":
        from eqpot.potential.sums import Term, weighted_sum

        return weighted_sum([Term(float(factor), self)]) if isinstance(factor, Real) else NotImplemented

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Potential":
        return self * -1

    def __sub__(self, other: Any) -> "Potential":
        return self + -other

    def __rsub__(self, other: Any) -> "Potential":
        return -self + other

    def __truediv__(self, divisor: Any) -> "Potential":
        return self * (1 / float(divisor)) if isinstance(divisor, Real) else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        from eqpot.potential.storage import as_arrays, from_arrays

        return from_arrays, (as_arrays(self),)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw V with its band, on these axes or on pyplot's current ones. What is not trusted is grey."""
        from eqpot.results.plots.bare import draw_potential

        return draw_potential(ax, self)

    def _repr_html_(self) -> str:
        from eqpot.results.page.notebook import potential_html

        return potential_html(self)

    def __repr__(self) -> str:
        return f"<Potential by {self.method}: {self.trusted.sum()} of {len(self.r)} radii trusted>"

    def __dir__(self) -> list[str]:
        return list(_PUBLIC)
