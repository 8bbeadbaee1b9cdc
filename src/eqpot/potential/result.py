"""A Potential that can also be asked at any other radii, drawn from and solved."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.limits import MAX_DRAWS
from eqpot.potential.continuation import continued
from eqpot.potential.curve import Curve, Draw
from eqpot.potential.potential import Estimator, Potential
from eqpot.uncertainty.error_source import METHOD, ErrorSource
from eqpot.uncertainty.numbers import SIDES, Move, rows_of_numbers
from eqpot.uncertainty.uncertain import is_useful, size_of, summed
from eqpot.units import Units


@dataclass(frozen=True, eq=False, repr=False)
class Inversion(Potential):
    estimator: Estimator | None = None  # with each uncertain number at its value
    stored_curve: Curve | None = None  # in its place, for a result that was saved
    units: Units | None = None  # if it comes from a case
    barely_smoothed: Callable[[], "Inversion"] | None = None  # for the fit of a sum; see `Given`
    unmoved: "Inversion | None" = None  # the same without the errors of uncertain numbers, if it has any
    variants: Mapping[Move, "Inversion | None"] = field(default_factory=dict)  # None where one has no result

    @classmethod
    def of(cls, potential: Potential, **more: Any) -> Self:
        return cls(**{own.name: getattr(potential, own.name) for own in fields(potential)} | more)

    @property
    def central(self) -> "Inversion":
        return self.unmoved or self

    @property
    def numbers(self) -> list[ErrorSource]:
        return list(dict.fromkeys(source for source, _ in self.variants))

    def moved(self, move: Move | None) -> "Inversion | None":
        """The result with one uncertain number moved by its error. It need not depend on that number."""
        return self.variants.get(move, self.central) if move else self.central

    def with_variants(self, variants: Mapping[Move, "Inversion | None"]) -> Self:
        """With the errors of these uncertain numbers. Each variant has a row for each of its own rows."""
        if not variants:
            return self
        whole = replace(self, unmoved=self, variants=variants)
        columns, weights = dict(self.columns), np.where(self.trusted, self.u**2, 0.0)
        if "V_T" in columns:
            rows = rows_of_numbers(columns["V_T"], whole.sides("V_T"), columns["V_T_err"], weights)
            columns["V_T_err"] = size_of(np.vstack([columns["V_T_err"], *rows.values()]))
        sides = whole.sides("V")
        rows = rows_of_numbers(self.V, sides, self.shape_error, weights)
        # However wide, a band holds where V is linear in the numbers. Where it bends too far, none does.
        bends = np.nan_to_num([pair.mean(axis=0) - self.V for pair in sides.values()])
        known = np.isfinite(np.vstack(list(rows.values()))).all(axis=0) & is_useful(
            size_of(bends), self.scale()
        )
        return replace(
            whole, errors=summed([self.errors, rows]), trusted=self.trusted & known, columns=columns
        )

    def sides(self, column: str) -> dict[ErrorSource, Array]:
        """For each number, r, V or a further column at its two moved values."""

        def values(variant: Inversion | None) -> Array:
            if variant is None:
                return np.full(len(self.r), np.nan)
            own = variant.columns[column] if column in variant.columns else getattr(variant, column)
            return np.where(variant.trusted | ~self.trusted, own, np.nan)

        return {own: np.array([values(self.variants[own, side]) for side in SIDES]) for own in self.numbers}

    def evaluated_at(self, r: Array) -> "Inversion":
        """The same inversion, with the same verdicts and warnings, at other radii."""
        if np.array_equal(r, self.r):
            return self
        own = self.central
        assert own.estimator
        moved = Inversion.of(
            own.estimator(r), estimator=own.estimator, units=own.units, barely_smoothed=own.barely_smoothed
        )
        variants = {move: variant and variant.evaluated_at(r) for move, variant in self.variants.items()}
        return replace(moved, warnings=self.warnings).with_variants(variants)

    def at(self, rows: slice | Array) -> Self:
        variants = {move: variant and variant.at(rows) for move, variant in self.variants.items()}
        return replace(super().at(rows), unmoved=self.unmoved and self.unmoved.at(rows), variants=variants)

    @cached_property
    def continuation(self) -> Curve | None:
        """None if too little of V is trusted."""
        if self.unmoved is None:
            return continued(self.estimator, self) if self.estimator else self.stored_curve
        if (curve := self.unmoved.continuation) is None:
            return None
        r, count = curve.radii, len(curve.rows.r)

        def values(variant: Inversion | None) -> Array:
            return variant(r) if variant and variant.continuation else np.full(len(r), np.nan)

        sides = {own: np.array([values(self.variants[own, side]) for side in SIDES]) for own in self.numbers}
        weights = self.states[0].u(r[:count]) ** 2 * np.gradient(r[:count])
        other_error, weights = (np.pad(own, (0, len(r) - count)) for own in (curve.rows.V_err, weights))
        rows = rows_of_numbers(curve(r), sides, other_error, weights)
        if not np.isfinite(np.vstack(list(rows.values()))).all():
            return None
        return replace(curve, errors=summed([curve.errors, rows]))

    @property
    def curve(self) -> Curve:
        if self.continuation is None:
            raise InputError(
                "Too little of this potential is trusted to make a function of it. See its warnings."
            )
        return self.continuation

    @property
    def steps(self) -> tuple[float, ...]:
        """Where V or its slope jumps. The solver puts an edge at each."""
        return self.curve.steps

    def __call__(self, r: ArrayLike) -> Array:
        """V at any radii: bridged over nodes, and continued past the radii that the state fixes."""
        return self.curve(r)

    def at_radii(self, r: Array) -> Potential:
        """Its own rows if these are their radii, and else its curve."""
        if r.shape == self.r.shape and np.allclose(r, self.r, rtol=1e-12, atol=0):
            return self
        V, errors, trusted = np.full(len(r), np.nan), {METHOD: np.full((1, len(r)), np.nan)}, r < 0
        if curve := self.continuation:
            V, errors, trusted = curve(r), dict(curve.errors_at(r)), curve.is_trusted(r)
        rows = {"r": r, "u": self.states[0].u(r), "V": V, "errors": errors, "trusted": trusted}
        return replace(self, **rows, alone=(), columns={}, systematic=None, resamples=None)  # type: ignore[arg-type]

    def draws(self, count: int = 100, seed: int | None = None) -> list[Draw]:
        """Random potentials, each a function of r, that scatter about V with its correlated errors."""
        if not (isinstance(count, Integral) and 0 < count <= MAX_DRAWS):
            raise InputError(f"count must be a whole number from 1 to {MAX_DRAWS}, but is {count!r}.")
        curve = self.curve.condensed()
        numbers = curve.drawn(count, seed).numbers
        assert numbers is not None
        return [Draw(curve, own) for own in numbers]
