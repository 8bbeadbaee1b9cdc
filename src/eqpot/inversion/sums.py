"""Weighted sums of potentials. Their errors add by source, and so keep their correlations."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inversion.given import Given
from eqpot.inversion.numbers import SIDES, Move
from eqpot.inversion.potential import Estimator, Potential, total_misfit
from eqpot.inversion.result import Inversion
from eqpot.inversion.uncertainty import SAME_LATTICE, name_of, summed
from eqpot.physics.kinetic import Kinematics
from eqpot.units import ratio

_METHOD = "a weighted sum of potentials"


class Term(NamedTuple):
    weight: float
    potential: Inversion


def _in_units_of(first: Inversion, other: Inversion) -> tuple[float, float]:
    """The other's units of energy and of length."""
    if not (first.units and other.units):
        return 1.0, 1.0
    return ratio(other.units.energy, first.units.energy), ratio(other.units.length, first.units.length)


def _sum_at(r: Array, terms: Sequence[Term], constant: float) -> Potential:
    weights, parts = [], []
    for weight, potential in terms:
        energy_unit, length_unit = _in_units_of(terms[0].potential, potential)
        weights.append(weight * energy_unit)
        parts.append(potential.at_radii(r / length_unit))
    pairs, first = list(zip(weights, parts, strict=True)), parts[0]
    systematic = summed(
        {SAME_LATTICE: w * part.systematic} for w, part in pairs if part.systematic is not None
    )
    energy = constant + sum(w * (part.energy or 0.0) for w, part in pairs)
    with np.errstate(invalid="ignore"):  # behind a wall V is infinite
        V = constant + np.sum([w * part.V for w, part in pairs], axis=0)
    return Potential(
        r=r,
        u=first.u,
        V=V,
        errors=summed({source: w * rows for source, rows in part.errors.items()} for w, part in pairs),
        trusted=np.all([part.trusted for part in parts], axis=0),
        energy=None if any(part.energy is None for part in parts) else energy,
        rest=sum(w * part.rest for w, part in pairs),
        mean_kinetic=sum(abs(w) * part.mean_kinetic for w, part in pairs) or first.mean_kinetic,
        peak=first.peak,
        method=_METHOD,
        states=first.states[:1],
        fills_box=first.fills_box,
        holds_inside=any(part.holds_inside for part in parts),
        misfit=total_misfit(*(part.misfit for part in parts)),
        columns={axis: first.columns[axis] for axis in "xyz" if axis in first.columns},
        systematic=systematic.get(SAME_LATTICE),
    )


def _differ_by_unit(one: str, other: str, several_units: bool) -> bool:
    """Whether two sources, such as "m = 0.5 +- 0.01 GeV", may be the same number in other units."""
    (name, _, value, _, error, *unit), theirs = one.split(), other.split()
    alike = name == theirs[0] and np.isclose(
        float(value) * float(theirs[4]), float(error) * float(theirs[2]), atol=0
    )
    return bool(alike and (unit != theirs[5:] or (several_units and not unit)))


def numbers_in(terms: Sequence[Term]) -> list[str]:
    """The uncertain numbers of all the terms. One that is written alike in several is the same number."""
    sources: dict[str, str] = {}
    for source in (source for term in terms for source in term.potential.numbers):
        if sources.setdefault(source.partition(";")[0], source) != source:
            raise InputError(
                f"{name_of(source)} is the same number in several of these potentials, but has different "
                "`correlations` in them. Give them the same."
            )
    several_units = len({term.potential.units for term in terms} - {None}) > 1
    for one, other in combinations(sources, 2):
        if _differ_by_unit(one, other, several_units):
            raise InputError(
                f"'{one}' and '{other}' may be one number, or two. If one, write it alike in each case, with "
                "its unit. If two, give them different names."
            )
    return list(sources.values())


def moved_terms(terms: Sequence[Term], move: Move | None) -> list[Term] | None:
    """None if one of them has no result there."""
    moved = [Term(weight, own) for weight, potential in terms if (own := potential.moved(move))]
    return moved if len(moved) == len(terms) else None


def weighted_sum(terms: Sequence[Term], constant: float = 0.0) -> Inversion:
    """On the first one's radii, in its units and with its u. It is trusted where all of them are."""

    def of_one_move(move: Move | None) -> Inversion | None:
        if (moved := moved_terms(terms, move)) is None:
            return None
        first = moved[0].potential
        total = _sum_at(first.r, moved, constant)
        return Inversion.of(total, estimator=lambda r: _sum_at(r, moved, constant), units=first.units)

    moves = [(source, side) for source in numbers_in(terms) for side in SIDES]
    central = of_one_move(None)
    assert central
    warnings = dict.fromkeys(warning for term in terms for warning in term.potential.warnings)
    return replace(central, warnings=tuple(warnings)).with_variants(
        {move: of_one_move(move) for move in moves}
    )


class Combination(Given):
    """A sum in the place of a state, so that it takes a fit and predictions as any state does."""

    def __init__(self, terms: Sequence[Term], move: Move | None) -> None:
        self.numbers = numbers_in(terms)
        if (moved := moved_terms(terms, move)) is None:
            raise InputError("One of the combined cases has no result there.")
        self._terms, self._first = moved, moved[0].potential

    def estimator(self, kinematics: Kinematics) -> Estimator:
        return lambda r: _sum_at(r, self._terms, 0.0)

    def barely_smoothed(self) -> Given | None:
        if not any(potential.barely_smoothed for _, potential in self._terms):
            return None
        terms = [
            Term(weight, own.barely_smoothed() if own.barely_smoothed else own) for weight, own in self._terms
        ]
        return Combination(terms, None)

    @property
    def radii(self) -> Array:
        return self._first.r

    def u(self, r: Array) -> Array:
        return self._first.u if np.array_equal(r, self._first.r) else self._first.states[0].u(r)
