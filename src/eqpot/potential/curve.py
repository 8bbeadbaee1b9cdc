"""A recovered potential as a function of r, with its error modes at any radius.

Between the trusted radii V is a spline, which bridges the nodes of u and breaks at steps. Inside the first,
it is extrapolated as a power law, with an error that grows with the distance. Past the last it is either
extrapolated in the same way, or it approaches a stated tail.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eqpot.arrays import Array, Radial, prefixed, sample, under_prefix
from eqpot.physics.hamiltonian import Level
from eqpot.potential.extrapolation import PowerLaw, inner_error, inner_law, outer_doubt, outer_law
from eqpot.potential.spline import Spline, tabulated
from eqpot.spelling import as_radius
from eqpot.uncertainty.error_source import CONTINUATION, DATA, ENERGY
from eqpot.uncertainty.trust import Finding
from eqpot.uncertainty.uncertain import (
    ErrorModes,
    Uncertain,
    add_independent,
    by_name,
    compressed,
    from_labelled,
    labelled,
    smooth_modes,
    stacked,
    standard_error,
    unstacked,
)

LARGEST_SHARE_OUTSIDE = 0.05  # of a trusted level's probability, where V is only extrapolated
_LARGEST_INTEGRAL_OUTSIDE = 0.1  # the same for <r^2> or a matrix element; it is 5 % of an rms radius
_TO_KNOW_MORE = "A state that reaches farther or a `tail` would fix it, or for a fit a wider `window`."
_SETTLED_BELOW = 0.1  # of `outer_doubt`; V past the rows is then too well known to hide a level
_ROUGH_END = 1e-4  # an end's error over K, above which the spline meets its extrapolation with a visible kink


def _far_interpolant(r: Array, values: Array) -> Radial:
    """Interpolate in log r by monotone cubics, which cannot ring where the values have vanished."""
    from scipy.interpolate import PchipInterpolator

    with np.errstate(all="ignore"):
        interpolant = PchipInterpolator(np.log(r), values, axis=-1)
    return lambda at: interpolant(np.log(np.clip(at, r[0], r[-2])))


def far_radii(end: float, length: float) -> Array:
    """Return the radii of a `Beyond`: dense over a few `length` past `end`, and then geometric."""
    near = end + length * np.linspace(0, 2, 60) ** 2
    return np.unique(np.r_[near, np.geomspace(end + 4.2 * length, 1e6 * end, 120)])


@dataclass(frozen=True, eq=False)
class Beyond:
    """V past the last row: a tail, plus the remainder V - tail, which is tabulated until it has vanished."""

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
    """V(r) with its errors. Behind a wall it is infinite."""

    rows: Spline
    modes: ErrorModes = field(default_factory=dict)  # at `radii`; those of the extrapolation are added on use
    walls: tuple[float, float] = (0.0, np.inf)
    floor: float = -np.inf  # the state's energy less the rest masses; as it is bound, V ends above this
    kinetic: float = 0.0  # the state's mean kinetic energy
    body: float = 0.0  # the radius that holds most of the state
    first_known: float = 0.0  # rows inside this radius rest on a fit's prior more than on the state
    holes: Array = field(default_factory=lambda: np.empty((0, 2)))  # ranges of r in which V is not trusted
    on_lattice: bool = False
    beyond: Beyond | None = None

    @property
    def radii(self) -> Array:
        """The radii of the rows, followed by those of `beyond`."""
        return np.r_[self.rows.r, self.beyond.r if self.beyond else ()]

    @property
    def span(self) -> tuple[float, float]:
        """The radii of the first row and the last."""
        return float(self.rows.r[0]), float(self.rows.r[-1])

    @property
    def known(self) -> tuple[float, float]:
        """The radii between which the state determines V."""
        return max(self.first_known, self.span[0]), self.span[1]

    def is_trusted(self, r: Array) -> Array:
        in_hole = np.searchsorted(self.holes.ravel(), r) % 2 == 1
        return (r >= self.known[0]) & (r <= self.known[1]) & ~in_hole

    @property
    def energy_error(self) -> float:
        shifts = [rows[:, 0] for source, rows in self.modes.items() if source.is_a(ENERGY)]
        return float(standard_error(np.concatenate([[], *shifts])))

    @property
    def steps(self) -> tuple[float, ...]:
        """Where V or its slope may jump."""
        ends = [self.rows.r[end] for end in (0, -1) if self.rows.V_err[end] >= _ROUGH_END * self.kinetic]
        return tuple(sorted(float(r) for r in (*self.rows.steps, *ends)))

    @cached_property
    def inner_law(self) -> PowerLaw:
        return inner_law(self.rows)

    @cached_property
    def outer_law(self) -> PowerLaw:
        return outer_law(self.rows, self.floor)

    @cached_property
    def _outer_doubt(self) -> float:
        return 0.0 if self.beyond else outer_doubt(self.rows, self.outer_law, self.floor, self.kinetic)

    @property
    def is_settled(self) -> bool:
        """Whether it is clear how V goes on past the rows."""
        return self._outer_doubt < _SETTLED_BELOW

    def __call__(self, r: ArrayLike) -> Array:
        radii, (first, last) = np.array(r, dtype=float, ndmin=1), self.span
        values, inner, outer = np.empty(radii.shape), radii < first, radii > last
        laws = self.inner_law, self.rows, self.beyond or self.outer_law
        for part, law in zip((inner, ~(inner | outer), outer), laws, strict=True):
            if part.any():
                values[part] = law(np.maximum(radii[part], 1e-300))
        values[(radii < self.walls[0]) | (radii > self.walls[1])] = np.inf
        return values.reshape(np.shape(r))

    @cached_property
    def _mode_interpolants(self) -> tuple[Any, Radial | None]:
        """The stacked modes as a function of log r among the rows, and as a function of r beyond them."""
        from scipy.interpolate import make_interp_spline

        modes = stacked(self.modes) if self.modes else np.zeros((0, len(self.radii)))
        inner, outer = np.split(modes, [len(self.rows.r)], axis=1)
        spline = make_interp_spline(np.log(self.rows.r), inner, k=3, axis=1, check_finite=False)
        return spline, self.beyond and _far_interpolant(self.beyond.r, outer)

    def _outer_error(self, r: Array) -> tuple[Array, Array]:
        """Return V's height over the state's energy, and the error of the logarithm of that height.

        At most, that error is 1/2 at half the rows' range past their end, and 1 far away.
        """
        first, last = self.span
        past = np.maximum(r - last, 0)
        height = np.maximum(self.outer_law(last + past) - self.floor, self.kinetic / 10)
        return height, self._outer_doubt * past / (past + (last - first) / 2)

    def modes_at(self, r: Array) -> Array:
        """Return all error modes at any radii. The last two are the inner and outer extrapolation's."""
        (inner, outer), (height, log_error) = self._mode_interpolants, self._outer_error(r)
        modes = inner(np.log(np.clip(r, *self.span)))
        if outer:
            modes[:, r > self.span[1]] = outer(r[r > self.span[1]])
        inwards = inner_error(self.rows, self.inner_law, r, self.floor, self.kinetic)
        return np.vstack([modes, inwards, height * log_error])

    def by_source(self, stacked_modes: Array) -> ErrorModes:
        """Group by source an array that has an entry for each row of `modes_at`."""
        known, extrapolated = unstacked(stacked_modes, self.modes)
        return add_independent([known, {CONTINUATION: extrapolated}])

    def at(self, r: Array) -> Uncertain:
        """Return V with its errors at any radii."""
        return Uncertain(self(r), self.by_source(self.modes_at(r)))

    def condensed(self) -> "Curve":
        """Return the curve with as few modes as possible. They no longer pair with those of any other."""
        return replace(self, modes={source: compressed(rows) for source, rows in by_name(self.modes).items()})

    def draws(self, count: int, seed: int | None) -> list["Draw"]:
        """Return random potentials.

        If there are more of them than modes, their random numbers are orthogonalised. Whatever is linear in V
        then scatters over the draws by exactly its standard error.
        """
        modes = sum(map(len, self.modes.values())) + 2
        numbers = np.random.default_rng(seed).standard_normal((count, modes))
        if count >= modes:
            left, _, right = np.linalg.svd(numbers, full_matrices=False)
            numbers = np.sqrt(count) * left @ right
        return [Draw(self, row) for row in numbers]

    def deviation(self, numbers: Array, r: Array) -> Array:
        """Return a draw less the mean. The outer extrapolation is a factor, so the state stays bound."""
        height, log_error = self._outer_error(r)
        return numbers[:-1] @ self.modes_at(r)[:-1] + height * np.expm1(numbers[-1] * log_error)

    def as_arrays(self) -> dict[str, Any]:
        names = "walls", "floor", "kinetic", "body", "first_known", "holes", "on_lattice"
        arrays = {name: getattr(self, name) for name in names}
        arrays |= {name: getattr(self.rows, name) for name in ("r", "V", "V_err", "steps")}
        if beyond := self.beyond:
            arrays["beyond"] = np.array(
                [beyond.r, np.nan_to_num(sample(beyond.tail, beyond.r)), beyond.remainder]
            )
        return arrays | prefixed("errors/", labelled(self.modes))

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


@dataclass(frozen=True, eq=False, repr=False)
class Draw:
    """One of the potentials that the state allows, as a function of r."""

    curve: Curve
    numbers: Array  # standard normal, one for each of the curve's error modes

    @property
    def steps(self) -> tuple[float, ...]:
        return self.curve.steps

    def __call__(self, r: ArrayLike) -> Array:
        return self.curve(r) + self.curve.deviation(self.numbers, np.ravel(r).astype(float)).reshape(
            np.shape(r)
        )


def holes_in(r: Array, trusted: Array) -> Array:
    """Return the ranges of untrusted radii, each of which reaches half way to its trusted neighbours."""
    order = np.argsort(r)
    r, trusted = r[order], trusted[order]
    edges = np.r_[r[0], (r[1:] + r[:-1]) / 2, r[-1]]
    return edges[np.diff(np.r_[True, trusted, True])].reshape(-1, 2)


def curve_through(r: Array, V: Array, V_err: Array, modes: ErrorModes) -> Curve:
    """Return the curve through a table of V. `modes` are kept unless the rows are sorted or binned."""
    rows = tabulated(r, V, V_err)
    if modes and np.array_equal(rows.r, r):
        shape_error = Uncertain(V, modes).error_from(lambda source: not source.is_stated)
        return Curve(replace(rows, V_err=shape_error), modes)
    width = np.log(rows.r[-1] / np.median(rows.r))
    return Curve(rows, {DATA: smooth_modes(rows.r, rows.V_err, width)} if V_err.any() else {})


def share_outside(level: Level, first: float, last: float) -> float:
    """Return the share of a level's probability that lies outside two radii.

    Each mesh point's part counts as spread evenly towards its neighbours.
    """
    probability = level.coefficients**2
    below = np.interp([first, last], level.mesh.radii, np.cumsum(probability) - probability / 2, 0.0, 1.0)
    return float(below[0] + 1 - below[1])


def _span_text(known: tuple[float, float]) -> str:
    return as_radius(*known) if known[1] < np.inf else f"{as_radius(known[0])} and beyond"


def outside_doubt(level: Level, n: int, l: int, known: tuple[float, float]) -> Finding | None:
    """Return a finding if much of a level lies outside the `known` radii, where V is only extrapolated."""
    share = share_outside(level, *known)
    if share <= LARGEST_SHARE_OUTSIDE:
        return None
    return Finding(
        "level_outside",
        f"The level n = {n}, l = {l} is not trusted: {100 * share:.0f} % of it lies outside "
        f"{_span_text(known)}, where V is known precisely. {_TO_KNOW_MORE}",
    )


def integral_doubt(subject: str, r: Array, terms: Array, known: tuple[float, float]) -> Finding | None:
    """Return a finding if much of a sum over radii comes from outside the `known` ones.

    An operator such as r^2 may stress a part of a level that holds little of its probability.
    """
    share = np.abs(terms[(r < known[0]) | (r > known[1])]).sum() / (np.abs(terms).sum() or 1.0)
    if share <= _LARGEST_INTEGRAL_OUTSIDE:
        return None
    return Finding(
        "level_outside",
        f"{subject} is not trusted: over {100 * _LARGEST_INTEGRAL_OUTSIDE:.0f} % of its integral comes from "
        f"outside {_span_text(known)}, where V is known precisely. {_TO_KNOW_MORE}",
    )
