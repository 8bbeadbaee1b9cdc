"""Weighted sums of potentials. Their errors add by source, and so keep their correlations."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inversion.input_state import Given
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State
from eqpot.potential.potential import Estimator, Potential, total_misfit
from eqpot.potential.result import Inversion
from eqpot.uncertainty.error_source import LATTICE, ErrorSource
from eqpot.uncertainty.numbers import SIDES, Move
from eqpot.uncertainty.uncertain import summed
from eqpot.units import ratio

_METHOD = "a weighted sum of potentials"


class Term(NamedTuple):
    weight: float
    potential: Inversion


class _Sum:
    """Terms with each uncertain number at one value. It has the first one's units, and is else symmetric."""

    def __init__(self, terms: Sequence[Term], constant: float = 0.0) -> None:
        self.potentials, self.constant = [term.potential for term in terms], constant
        first = self.potentials[0].units
        energies, self.lengths = np.transpose(
            [
                (ratio(own.energy, first.energy), ratio(own.length, first.length))
                if first and own
                else (1, 1)
                for own in (potential.units for potential in self.potentials)
            ]
        )
        weights = np.array([term.weight for term in terms])
        self.weights = weights * energies
        self._shares = np.abs(weights) / np.abs(weights).sum() if weights.any() else 1 / len(terms) + weights
        own_energies = [potential.energy for potential in self.potentials]
        self.energy = (
            None if None in own_energies else float(constant + self.weights @ np.array(own_energies))
        )
        self.state = self._mean_state()

    def _mean_u(self, waves: Sequence[Array]) -> Array:
        """The root of the terms' mean u^2. It says where the sum matters, and weights a fit to it."""
        if len(waves) == 1:
            return waves[0]
        return np.sqrt(self._shares / self.lengths @ np.square(waves))

    def _mean_state(self) -> State:
        """V is infinite behind the wall of any term."""
        states = [potential.states[0] for potential in self.potentials]
        inner, outer = np.transpose([state.walls for state in states]) * self.lengths
        if inner.max() >= outer.min():
            raise InputError("The walls of these potentials leave no room between them. Sum other cases.")

        def u(r: Array) -> Array:
            waves = [own.u(np.ravel(r) / unit) for own, unit in zip(states, self.lengths, strict=True)]
            return self._mean_u(waves).reshape(np.shape(r))

        l = min(state.l for state in states)
        return State(u, self.energy, l, walls=(float(inner.max()), float(outer.min())))

    def __call__(self, r: Array) -> Potential:
        parts = [own.at_radii(r / unit) for own, unit in zip(self.potentials, self.lengths, strict=True)]
        pairs, first = list(zip(self.weights, parts, strict=True)), parts[0]
        systematic = summed(
            {LATTICE: w * part.systematic} for w, part in pairs if part.systematic is not None
        )
        with np.errstate(invalid="ignore"):  # behind a wall V is infinite
            V = self.constant + np.sum([w * part.V for w, part in pairs], axis=0)
        return Potential(
            r=r,
            u=self._mean_u([part.u for part in parts]),
            V=V,
            errors=summed({source: w * rows for source, rows in part.errors.items()} for w, part in pairs),
            trusted=np.all([part.trusted for part in parts], axis=0),
            energy=self.energy,
            rest=sum(w * part.rest for w, part in pairs),
            mean_kinetic=sum(abs(w) * part.mean_kinetic for w, part in pairs) or first.mean_kinetic,
            peak=float(self._mean_u([np.array(part.peak) for part in parts])),
            method=_METHOD,
            states=(self.state,),
            fills_box=any(part.fills_box for part in parts),
            holds_inside=any(part.holds_inside for part in parts),
            on_lattice=any(part.on_lattice for part in parts),
            misfit=total_misfit(*(part.misfit for part in parts)),
            columns={axis: first.columns[axis] for axis in "xyz" if axis in first.columns},
            systematic=systematic.get(LATTICE),
        )


def _differ_by_unit(one: ErrorSource, other: ErrorSource, several_units: bool) -> bool:
    """Whether two numbers, such as m = 0.5 +- 0.01 GeV and m = 500 +- 10 MeV, may be the same one."""
    (value, _, error, *unit), theirs = one.origin.split(), other.origin.split()
    alike = np.isclose(float(value) * float(theirs[2]), float(error) * float(theirs[0]), atol=0)
    return bool(one.name == other.name and alike and (unit != theirs[3:] or (several_units and not unit)))


def distinct_numbers(numbers: Iterable[ErrorSource], several_units: bool) -> list[ErrorSource]:
    """The uncertain numbers of a sum, from those of its terms. Those that are written alike are one."""
    found: dict[ErrorSource, ErrorSource] = {}
    for source in numbers:
        uncorrelated = source._replace(origin=source.origin.partition(";")[0])
        if found.setdefault(uncorrelated, source) != source:
            raise InputError(
                f"{source.name} is the same number in several of these potentials, but has different "
                "`correlations` in them. Give them the same."
            )
    for one, other in combinations(found, 2):
        if _differ_by_unit(one, other, several_units):
            raise InputError(
                f"'{one.label}' and '{other.label}' may be one number, or two. If one, write it alike in "
                "each case, with its unit. If two, give them different names."
            )
    return list(found.values())


def _numbers_in(terms: Sequence[Term]) -> list[ErrorSource]:
    several_units = len({term.potential.units for term in terms} - {None}) > 1
    return distinct_numbers((source for term in terms for source in term.potential.numbers), several_units)


def _moved_terms(terms: Sequence[Term], move: Move | None) -> list[Term] | None:
    """None if one of them has no result there."""
    moved = [Term(weight, own) for weight, potential in terms if (own := potential.moved(move))]
    return moved if len(moved) == len(terms) else None


def weighted_sum(terms: Sequence[Term], constant: float = 0.0) -> Inversion:
    """On the first one's radii and in its units. It is trusted where all of them are."""

    def of_one_move(move: Move | None) -> Inversion | None:
        if (moved := _moved_terms(terms, move)) is None:
            return None
        first, total = moved[0].potential, _Sum(moved, constant)
        return Inversion.of(total(first.r), estimator=total, units=first.units)

    moves = [(source, side) for source in _numbers_in(terms) for side in SIDES]
    central = of_one_move(None)
    assert central
    warnings = dict.fromkeys(warning for term in terms for warning in term.potential.warnings)
    return replace(central, warnings=tuple(warnings)).with_variants(
        {move: of_one_move(move) for move in moves}
    )


class Combination(Given):
    """A sum in the place of a state, so that it takes a fit and predictions as any state does."""

    fixes_radii = True

    def __init__(self, terms: Sequence[Term], move: Move | None) -> None:
        self.numbers = _numbers_in(terms)
        if (moved := _moved_terms(terms, move)) is None:
            raise InputError("One of the combined cases has no result there.")
        self._terms, self._sum = moved, _Sum(moved)

    def estimator(self, kinematics: Kinematics) -> Estimator:
        return self._sum

    def barely_smoothed(self) -> Given | None:
        if not any(potential.barely_smoothed for _, potential in self._terms):
            return None
        terms = [
            Term(weight, own.barely_smoothed() if own.barely_smoothed else own) for weight, own in self._terms
        ]
        return Combination(terms, None)

    @property
    def radii(self) -> Array:
        return self._terms[0].potential.r

    def u(self, r: Array) -> Array:
        return self._sum(r).u
