"""A recovered potential as a function of r, with its errors at any radius and random draws of them.

Between the trusted rows it is a spline, which bridges nodes and breaks at steps. Past them it follows a power
law with an error that widens, or else a tail.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eqpot.arrays import Array, Radial, prefixed, sample, under_prefix
from eqpot.physics.hamiltonian import Level
from eqpot.potential.extrapolation import PowerLaw, inner_doubt, inner_law, outer_law, outer_miss
from eqpot.potential.spline import Spline, tabulated
from eqpot.spelling import as_radius
from eqpot.uncertainty.error_source import CONTINUATION, DATA, ENERGY, TAIL, ErrorSource
from eqpot.uncertainty.trust import Caution
from eqpot.uncertainty.uncertain import (
    Errors,
    by_name,
    compressed,
    from_labelled,
    independent,
    labelled,
    normal_numbers,
    of_unknown_shape,
    size_of,
    stacked,
)

_MOST_OUTSIDE = 0.05  # of a trusted level's probability may lie where V is continued, and not known
_INNER_GROWTH = 4.0  # an extrapolation to 0 errs by a few times its error over the first short step
_OUTER_GROWTH = 100.0  # a law may err far away by this many times its miss over the last rows
_SETTLED = 0.1  # an openness under which the outer V can hide no level
_FEWEST_DRAWS = 32
_SLOPE_ROW = 4  # of `far_radii`: it is 2 % of their length past the first
_LEAST_POWER = 3.0  # of 1/r; a slower force belongs in the stated tail
_FADING_LENGTH = 3.0  # over the last row's radius: a power that is only possible is cut off on this length


def _far_interpolant(r: Array, values: Array) -> Radial:
    from scipy.interpolate import PchipInterpolator  # it cannot ring where the values have vanished

    with np.errstate(all="ignore"):
        interpolant = PchipInterpolator(np.log(r), values, axis=-1)
    return lambda at: interpolant(np.log(np.clip(at, r[0], r[-2])))


def far_radii(end: float, length: float) -> Array:
    """Those of a `Beyond` that starts at `end`, and changes on this length."""
    return np.unique(
        np.r_[end + length * np.linspace(0, 2, 60) ** 2, np.geomspace(end + 4.2 * length, 1e6 * end, 120)]
    )


@dataclass(frozen=True, eq=False)
class Beyond:
    """V past the rows: a tail, and a remainder that is tabulated until it is gone."""

    tail: Radial
    r: Array
    remainder: Array

    @cached_property
    def _remainder(self) -> Radial:
        return _far_interpolant(self.r, self.remainder)

    def __call__(self, r: Array) -> Array:
        return sample(self.tail, r) + self._remainder(r)


@dataclass(frozen=True, eq=False)
class Curve:
    """Behind a wall V is infinite."""

    rows: Spline
    errors: Errors = field(default_factory=dict)  # at `radii`
    walls: tuple[float, float] = (0.0, np.inf)
    floor: float = -np.inf  # the state's energy less the rest masses: far out, V lies above it
    kinetic: float = 0.0  # the state's mean kinetic energy
    body: float = 0.0  # the radius that holds most of the state
    first_known: float = 0.0  # rows inside this radius rest on a fit's prior more than on the state
    holes: Array = field(default_factory=lambda: np.empty((0, 2)))  # ranges of r in which V is not trusted
    on_lattice: bool = False
    beyond: Beyond | None = None
    numbers: Array | None = None  # standard normal: a row for each draw, a column for each row of `changes`

    @property
    def radii(self) -> Array:
        """Those of the rows, and then those beyond them."""
        return np.r_[self.rows.r, self.beyond.r if self.beyond else ()]

    @property
    def span(self) -> tuple[float, float]:
        return float(self.rows.r[0]), float(self.rows.r[-1])

    @property
    def known(self) -> tuple[float, float]:
        """The radii between which the state fixes V."""
        return max(self.first_known, self.span[0]), self.span[1]

    def is_trusted(self, r: Array) -> Array:
        in_hole = np.searchsorted(self.holes.ravel(), r) % 2 == 1
        return (r >= self.known[0]) & (r <= self.known[1]) & ~in_hole

    @property
    def energy_error(self) -> float:
        rows = [own[:, 0] for source, own in self.errors.items() if source.is_a(ENERGY)]
        return float(size_of(np.concatenate([[], *rows])))

    @property
    def steps(self) -> tuple[float, ...]:
        """Where V or its slope may jump."""
        rough = [self.rows.r[end] for end in (0, -1) if self.rows.V_err[end] >= 1e-4 * self.kinetic]
        return tuple(sorted(float(r) for r in (*self.rows.steps, *rough)))

    @cached_property
    def _inner(self) -> PowerLaw:
        return inner_law(self.rows)

    @cached_property
    def outer_law(self) -> PowerLaw:
        return outer_law(self.rows, self.floor)

    @cached_property
    def _openness(self) -> float:
        """Of V past the rows: from 0, for a tail or a law that the last rows follow exactly, to 1."""
        if self.beyond:
            return 0.0
        height = max(self.rows.V[-1] - self.floor, self.kinetic / 10)
        return min(1.0, _OUTER_GROWTH * outer_miss(self.rows, self.outer_law) / height)

    @property
    def is_settled(self) -> bool:
        """Whether it is clear how V goes on past the rows."""
        return self._openness < _SETTLED

    def __call__(self, r: ArrayLike) -> Array:
        radii, (first, last) = np.array(r, dtype=float, ndmin=1), self.span
        values, inner, outer = np.empty(radii.shape), radii < first, radii > last
        laws = self._inner, self.rows, self.beyond or self.outer_law
        for part, law in zip((inner, ~(inner | outer), outer), laws, strict=True):
            if part.any():
                values[part] = law(np.maximum(radii[part], 1e-300))
        values[(radii < self.walls[0]) | (radii > self.walls[1])] = np.inf
        return values.reshape(np.shape(r))

    @cached_property
    def _error_splines(self) -> tuple[Any, Radial | None]:
        """Over log r of the rows, and over r beyond them."""
        from scipy.interpolate import make_interp_spline

        rows = stacked(self.errors) if self.errors else np.zeros((0, len(self.radii)))
        inner, outer = np.split(rows, [len(self.rows.r)], axis=1)
        spline = make_interp_spline(np.log(self.rows.r), inner, k=3, axis=1, check_finite=False)
        return spline, self.beyond and _far_interpolant(self.beyond.r, outer)

    def _inner_error(self, r: Array) -> Array:
        """It grows inwards from the doubt at the first row, up to a third of the trend and V - E itself.

        That doubt may also hide a Coulomb term, which matters most to a level's size at the origin.
        """
        r = np.clip(r, 1e-300, self._inner.radius)
        law, depth = self._inner, 1 - r / self._inner.radius
        doubt, size = inner_doubt(self.rows), abs(law.value - self.floor) + self.kinetic
        most = np.hypot(law.slope * law.shape(r) / 3, size * depth)
        smooth = np.minimum(_INNER_GROWTH * doubt * np.hypot(law.shape(r), depth), most)
        return np.hypot(smooth, min(doubt, size) * (law.radius / r - 1))

    def _outer_error(self, r: Array) -> tuple[Array, Array]:
        """V's height over the state's energy, and the error of its logarithm.

        If V is wide open, that is 1/2 at half the rows' range past their end, and 1 far away.
        """
        first, last = self.span
        past = np.maximum(r - last, 0)
        height = np.maximum(self.outer_law(last + past) - self.floor, self.kinetic / 10)
        return height, self._openness * past / (past + (last - first) / 2)

    def changes(self, r: Array) -> Array:
        """The rows of V's errors at any radii. The last two are for its continuation inwards and outwards."""
        (inner, outer), (height, spread) = self._error_splines, self._outer_error(r)
        rows = inner(np.log(np.clip(r, *self.span)))
        if outer:
            rows[:, r > self.span[1]] = outer(r[r > self.span[1]])
        return np.vstack([rows, self._inner_error(r), height * spread])

    def errors_at(self, r: Array) -> Errors:
        *known, continued = np.split(
            self.changes(r), np.cumsum([len(own) for own in self.errors.values()], dtype=int)
        )
        return independent([dict(zip(self.errors, known, strict=True)), {CONTINUATION: continued}])

    @property
    def sources(self) -> list[ErrorSource]:
        """For each row of `changes`."""
        return [source for source, rows in self.errors.items() for _ in rows] + [CONTINUATION] * 2

    def with_power_law_error(self) -> "Curve":
        """Rows hardly tell an exponential from a power of r, though the two differ much farther out.

        So the remainder may also go on as the power that has its value and its slope in the last row. The
        difference is one more error.
        """
        assert self.beyond
        r, remainder = self.beyond.r, self.beyond.remainder - self.beyond.remainder[-1]
        if not remainder[0] * remainder[_SLOPE_ROW] > 0:
            return self
        power = max(np.log(remainder[0] / remainder[_SLOPE_ROW]) / np.log(r[_SLOPE_ROW] / r[0]), _LEAST_POWER)
        fading = np.exp(-(((r / r[0] - 1) / _FADING_LENGTH) ** 2))
        row = np.pad((remainder[0] * (r[0] / r) ** power - remainder) * fading, (len(self.rows.r), 0))
        return replace(self, errors=independent([self.errors, {TAIL: row[None]}]))

    def faded(self, factors: Array) -> "Curve":
        """With the remainder and its errors scaled by a factor at each of `radii`."""
        assert self.beyond
        outer = factors[len(self.rows.r) :]
        errors = {source: own[:, -1:] + (own - own[:, -1:]) * factors for source, own in self.errors.items()}
        return replace(
            self, errors=errors, beyond=replace(self.beyond, remainder=self.beyond.remainder * outer)
        )

    def condensed(self) -> "Curve":
        """With fewer rows of errors, to draw from. They are no longer shared with any other curve."""
        errors = by_name(self.errors)
        return replace(self, errors={name: compressed(rows) for name, rows in errors.items()})

    def drawn(self, count: int | None = None, seed: int | None = 0) -> "Curve":
        """With so many draws; by default, enough for their spread to be exact wherever it is linear."""
        rows = len(stacked(self.errors)) + 2
        return replace(self, numbers=normal_numbers(count or max(rows, _FEWEST_DRAWS), rows, seed))

    def shifts(self, r: Array) -> Array:
        """Each draw less the mean, one a row. Outwards it is a factor, which leaves the state bound."""
        assert self.numbers is not None
        height, spread = self._outer_error(r)
        return self.numbers[:, :-1] @ self.changes(r)[:-1] + height * np.expm1(self.numbers[:, -1:] * spread)

    def as_arrays(self) -> dict[str, Any]:
        names = "walls", "floor", "kinetic", "body", "first_known", "holes", "on_lattice"
        own = {name: getattr(self, name) for name in names}
        own |= {name: getattr(self.rows, name) for name in ("r", "V", "V_err", "steps")}
        if beyond := self.beyond:
            own["beyond"] = np.array(
                [beyond.r, np.nan_to_num(sample(beyond.tail, beyond.r)), beyond.remainder]
            )
        return own | prefixed("errors/", labelled(self.errors))

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> "Curve":
        r, tail, remainder = arrays.get("beyond", (None,) * 3)
        return cls(
            Spline(*(arrays[name] for name in ("r", "V", "V_err", "steps"))),
            from_labelled(under_prefix("errors/", arrays)),
            (float(arrays["walls"][0]), float(arrays["walls"][1])),
            floor=float(arrays["floor"]),
            kinetic=float(arrays["kinetic"]),
            body=float(arrays["body"]),
            first_known=float(arrays.get("first_known", 0.0)),
            holes=arrays.get("holes", np.empty((0, 2))),
            on_lattice=bool(arrays.get("on_lattice", False)),
            beyond=None if r is None else Beyond(_far_interpolant(r, tail), r, remainder),
        )


def holes_in(r: Array, trusted: Array) -> Array:
    """The ranges around the untrusted ones among ascending radii, to half way to their trusted neighbours."""
    edges = np.r_[r[0], (r[1:] + r[:-1]) / 2, r[-1]]
    return edges[np.diff(np.r_[True, trusted, True])].reshape(-1, 2)


def curve_through(r: Array, V: Array, V_err: Array, errors: Errors) -> Curve:
    """From a table's rows at positive radii. Their `errors` are kept if the rows are the curve's own."""
    rows = tabulated(r, V, V_err)
    if errors and np.array_equal(rows.r, r):
        of_shape = [size_of(own) for source, own in errors.items() if not source.is_stated]
        return Curve(replace(rows, V_err=size_of(np.array([0 * r, *of_shape]))), errors)
    width = np.log(rows.r[-1] / np.median(rows.r))
    return Curve(rows, {DATA: of_unknown_shape(rows.r, rows.V_err, width)} if V_err.any() else {})


@dataclass(frozen=True, eq=False, repr=False)
class Draw:
    """One of the potentials that the state allows, as a function of r."""

    curve: Curve
    numbers: Array  # one for each row of the curve's changes

    @property
    def steps(self) -> tuple[float, ...]:
        return self.curve.steps

    @cached_property
    def _alone(self) -> Curve:
        return replace(self.curve, numbers=self.numbers[None])

    def __call__(self, r: ArrayLike) -> Array:
        return self.curve(r) + self._alone.shifts(np.ravel(r).astype(float)).reshape(np.shape(r))


def share_outside(level: Level, first: float, last: float) -> float:
    """Of a level's probability. Each mesh point's part counts as spread evenly to its neighbours."""
    probability = level.coefficients**2
    below = np.interp([first, last], level.mesh.radii, np.cumsum(probability) - probability / 2, 0.0, 1.0)
    return float(below[0] + 1 - below[1])


def outside_doubt(level: Level, n: int, l: int, known: tuple[float, float]) -> Caution | None:
    """A warning if the level lives where V is only continued."""
    share = share_outside(level, *known)
    if share <= _MOST_OUTSIDE:
        return None
    span = as_radius(*known) if known[1] < np.inf else f"{as_radius(known[0])} and beyond"
    return Caution(
        "level_outside",
        f"The level n = {n}, l = {l} is not trusted: {100 * share:.0f} % of it lies outside {span}, where "
        "V is known. A state that reaches farther, or a `tail`, would fix it.",
    )
