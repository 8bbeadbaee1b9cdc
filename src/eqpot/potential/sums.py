"""Weighted sums of potentials. Their error modes add source by source, and so keep their correlations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.physics.state import State
from eqpot.potential.potential import Potential, total_misfit
from eqpot.uncertainty.error_source import LATTICE, METHOD, ErrorSource
from eqpot.uncertainty.numbers import Move, moves_of, numbers_of, run_variants
from eqpot.uncertainty.uncertain import Uncertain, add_correlated, total
from eqpot.units import ratio


class Term(NamedTuple):
    weight: float
    potential: Potential


def _conversion(potential: Potential, into: Potential) -> tuple[float, float]:
    """Return the factors that convert one potential's energies and lengths to another's units."""
    ours, theirs = potential.units, into.units
    if not (ours and theirs) or ours == theirs:
        return 1.0, 1.0
    return ratio(ours.energy, theirs.energy), ratio(ours.length, theirs.length)


def _rows_at(potential: Potential, r: Array) -> Potential:
    """Return a term at the radii of a sum: its own rows if they are at these radii, and else its curve."""
    if r.shape == potential.r.shape and np.allclose(r, potential.r, rtol=1e-12, atol=0):
        return potential
    if isinstance(potential.estimator, WeightedSum):
        return potential.estimator(r)
    estimate = Uncertain(np.full(len(r), np.nan), {METHOD: np.full((1, len(r)), np.nan)})
    determined = np.zeros(len(r), dtype=bool)
    if curve := potential.continuation:
        estimate, determined = curve.at(r), curve.is_trusted(r)
    rows = potential.with_rows(r, potential.states[0].u(r), estimate, determined)
    return replace(rows, needs_narrow_band=False)


@dataclass(frozen=True, eq=False)
class WeightedSum:
    """The estimator of constant + sum of weight * V, in the first term's units.

    Its terms have each uncertain number at one value.
    """

    terms: Sequence[Term]
    constant: float = 0.0

    def flattened(self) -> "WeightedSum":
        """Replace each term that is itself a sum by that sum's terms, so that sums never nest."""
        terms, constant = list[Term](), self.constant
        for weight, potential in self.terms:
            if isinstance(inner := potential.estimator, WeightedSum):
                terms += inner.terms if weight == 1 else [Term(weight * w, part) for w, part in inner.terms]
                constant += weight * _conversion(potential, self.terms[0].potential)[0] * inner.constant
            else:
                terms.append(Term(weight, potential))
        return WeightedSum(terms, constant)

    @cached_property
    def _conversions(self) -> Array:
        """The terms' factors for energies in a first row, and for lengths in a second."""
        return np.transpose([_conversion(potential, self.terms[0].potential) for _, potential in self.terms])

    @cached_property
    def _shares(self) -> Array:
        """Each term's share of the sum of all |weight|, in which an inner sum counts with its own terms."""
        sizes = np.array(
            [sum(abs(w) for w, _ in WeightedSum([term]).flattened().terms) for term in self.terms]
        )
        return sizes / sizes.sum() if sizes.any() else np.full(len(sizes), 1 / len(sizes))

    def _mean_u(self, waves: Sequence[Array]) -> Array:
        """Return the root of the terms' mean u^2, which is the weight of each radius in a fit."""
        if len(waves) == 1:
            return waves[0]
        return np.sqrt(self._shares / self._conversions[1] @ np.square(waves))

    def u(self, r: Array) -> Array:
        pairs = zip(self.terms, self._conversions[1], strict=True)
        waves = [term.potential.states[0].u(np.ravel(r) / length) for term, length in pairs]
        return self._mean_u(waves).reshape(np.shape(r))

    @cached_property
    def state(self) -> State:
        """The mean state, with the summed energy. V is infinite behind the wall of any term."""
        potentials, (energy_factors, lengths) = [potential for _, potential in self.terms], self._conversions
        inner, outer = np.transpose([potential.states[0].walls for potential in potentials]) * lengths
        if inner.max() >= outer.min():
            raise InputError("The walls of these potentials leave no room between them. Sum other cases.")
        energy = None
        if all(potential.energy is not None for potential in potentials):
            energies = [weight * (potential.energy or 0.0) for weight, potential in self.terms]
            energy = float(self.constant + energy_factors @ energies)
        l = min(potential.states[0].l for potential in potentials)
        return State(self.u, energy, l, walls=(float(inner.max()), float(outer.min())))

    def __call__(self, r: Array) -> Potential:
        energy_factors, lengths = self._conversions
        parts = [
            _rows_at(term.potential, r / length) for term, length in zip(self.terms, lengths, strict=True)
        ]
        pairs = list(zip(energy_factors * [weight for weight, _ in self.terms], parts, strict=True))
        systematic = add_correlated(
            {LATTICE: w * part.systematic} for w, part in pairs if part.systematic is not None
        )
        with np.errstate(invalid="ignore"):  # behind a wall V is infinite
            estimate = (
                total([part.estimate if w == 1 else part.estimate * w for w, part in pairs]) + self.constant
            )
        return Potential(
            r=r,
            u=self._mean_u([part.u for part in parts]),
            estimate=estimate,
            determined=np.all([part.trusted for part in parts], axis=0),
            needs_narrow_band=False,
            energy=self.state.energy,
            rest=sum(w * part.rest for w, part in pairs),
            mean_kinetic=sum(abs(w) * part.mean_kinetic for w, part in pairs) or parts[0].mean_kinetic,
            peak=float(self._mean_u([np.array(part.peak) for part in parts])),
            method="a weighted sum of potentials",
            states=(self.state,),
            units=self.terms[0].potential.units,
            columns={axis: parts[0].columns[axis] for axis in "xyz" if axis in parts[0].columns},
            misfit=total_misfit(*(part.misfit for part in parts)),
            holds_inside=any(part.holds_inside for part in parts),
            on_lattice=any(part.on_lattice for part in parts),
            fills_box=any(part.fills_box for part in parts),
            systematic=systematic.get(LATTICE),
        )


def _may_be_one_number(one: ErrorSource, other: ErrorSource, several_units: bool) -> bool:
    """Whether two numbers may differ only in unit, as 0.5 +- 0.01 GeV and 500 +- 10 MeV do."""
    (value, _, error, *unit), theirs = one.origin.split(), other.origin.split()
    alike = np.isclose(float(value) * float(theirs[2]), float(error) * float(theirs[0]), atol=0)
    return bool(one.name == other.name and alike and (unit != theirs[3:] or (several_units and not unit)))


def shared_numbers(terms: Sequence[Term]) -> list[ErrorSource]:
    """Return the uncertain numbers of a sum. Those that its terms write alike are one number."""
    numbers: dict[ErrorSource, ErrorSource] = {}
    for number in (number for _, potential in terms for number in numbers_of(potential.variants)):
        uncorrelated = number._replace(origin=number.origin.partition(";")[0])
        if numbers.setdefault(uncorrelated, number) != number:
            raise InputError(
                f"{number.name} is the same number in several of these potentials, but has different "
                "`correlations` in them. Give them the same."
            )
    several_units = len({potential.units for _, potential in terms} - {None}) > 1
    for one, other in combinations(numbers, 2):
        if one.name == other.name and _may_be_one_number(one, other, several_units):
            raise InputError(
                f"'{one.label}' and '{other.label}' may be one number, or two. If one, write it alike in "
                "each case, with its unit. If two, give them different names."
            )
    return list(numbers.values())


def moved_terms(terms: Sequence[Term], move: Move | None) -> list[Term] | None:
    """Return the terms with one uncertain number moved, or None if one of them has no result there."""
    moved = [Term(weight, variant) for weight, potential in terms if (variant := potential.moved(move))]
    return moved if len(moved) == len(terms) else None


def weighted_sum(terms: Sequence[Term], constant: float = 0.0) -> Potential:
    """Return the sum on the first term's radii and in its units. It is trusted where all its terms are.

    The rows come from the terms' own rows, so that adding n potentials one by one takes n steps.
    """
    for number in constant, *(weight for weight, _ in terms):
        if not np.isfinite(number):
            raise InputError(f"A potential cannot be combined with {number}. Give a finite number.")

    def sum_at(move: Move | None) -> Potential | None:
        if (moved := moved_terms(terms, move)) is None:
            return None
        direct = WeightedSum(moved, constant)
        rows, flat = direct(moved[0].potential.r), direct.flattened()
        return replace(rows, states=(replace(direct.state, function=flat.u),), estimator=flat)

    moves, central = moves_of(shared_numbers(terms)), sum_at(None)
    assert central
    warnings = dict.fromkeys(
        finding.about("", keeps_radii=False) for _, term in terms for finding in term.warnings
    )
    return central.warned(*warnings).with_variants(run_variants(moves, sum_at))
