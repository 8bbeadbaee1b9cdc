"""One potential from a list of states: the average of their potentials, or the test of one joint fit."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.potential.potential import Potential, total_misfit
from eqpot.spelling import as_energy
from eqpot.uncertainty.error_source import DATA, ENERGY, LATTICE, METHOD
from eqpot.uncertainty.trust import EVERYWHERE, Finding, Ranges
from eqpot.uncertainty.uncertain import add_correlated, total


class _Tolerance(NamedTuple):
    errors: float  # two potentials agree if they are within so many of their errors
    faintest: float  # a state can contradict the others only where |u| is over this share of its peak
    negligible: float  # a scaled disagreement under this is not worth a warning


# An exact state's error is a bound, and the state is good far into its tail. A table's standard error is
# passed more often, and its tail and nodes carry the errors of the program that wrote it.
_EXACT, _MEASURED = _Tolerance(2, 1e-6, 1e-9), _Tolerance(4, 3e-2, 1e-4)
_SHOWS_IN_A_PLOT = 1e-3  # a scaled disagreement past this ends the trust
_WIDESPREAD = 0.1  # a disagreement at more than this share of the shared radii is no local fault
# Sharing a potential costs each further table its dozen or so fitted numbers, and chance may add the rest.
_CHI2_PER_TABLE, _CHI2_BY_CHANCE = 12, 20


def _disagreement(evidence: str, radii: Ranges) -> Finding:
    text = (
        f"The states do not share one local potential: {evidence}. A nonlocal or l-dependent interaction, or "
        "a wrong energy, l or mass, has this effect. V_1, V_2, ... give each state's own potential."
    )
    return Finding("states_disagree", text, radii)


def _weights(errors: Array, usable: Array) -> Array:
    """Return inverse variances that sum to 1 at each radius, or NaN where no state is usable."""
    errors = np.where(usable, np.maximum(errors, 1e-300), np.inf)
    with np.errstate(invalid="ignore"):
        weights = (errors.min(axis=0) / errors) ** 2
    return weights / weights.sum(axis=0)


class _Shift(NamedTuple):
    """A constant that is added to one state's V and energy, so that it lies on the other states' V."""

    value: float
    error: float


def _shift_onto(potential: Potential, anchor: Potential) -> _Shift | None:
    """Return the weighted mean of anchor - V, or None if the two share no trusted radius."""
    if not (shared := potential.trusted & anchor.trusted).any():
        return None
    errors = (potential.shape_error + anchor.shape_error)[shared]
    weights = _weights(errors, np.isfinite(errors))
    return _Shift(float(weights @ (anchor.V - potential.V)[shared]), float(weights @ errors))


def _shifted(potential: Potential, shift: _Shift | None) -> Potential:
    """Apply a shift. Its error takes the place of the error of the state's own energy."""
    estimate = potential.estimate.without(ENERGY)
    if shift is None:
        return replace(potential, estimate=estimate)
    estimate = estimate.with_modes({DATA: np.full((1, len(potential.r)), shift.error)}) + shift.value
    return replace(potential, estimate=estimate, energy=(potential.energy or 0.0) + shift.value)


def _alignment(potentials: Sequence[Potential], energy_errors: Array) -> list[_Shift | None]:
    """Return each state's shift. The states with the best known energies stay as they are.

    The others are placed one by one, the best determined first. A state is shifted onto those placed already
    if that fixes its constant better than its own energy does, and does not contradict that energy.
    """
    least = energy_errors.min()
    best = np.flatnonzero(energy_errors == least)
    shifts: dict[int, _Shift | None] = dict.fromkeys(best.tolist() if least == 0 else [int(best[0])])
    while waiting := [k for k in range(len(potentials)) if k not in shifts]:
        placed = [_shifted(potentials[k], shift) for k, shift in shifts.items()]
        options = [
            (k, shift) for k in waiting for anchor in placed if (shift := _shift_onto(potentials[k], anchor))
        ]
        if not options and np.isinf(energy_errors[waiting]).all():
            raise InputError(
                f"State {waiting[0] + 1} has an unknown energy and shares no trusted radius with the others, "
                "so its energy cannot be fitted. Give the energy."
            )
        unlinked = waiting[energy_errors[waiting].argmin()], None
        k, shift = min(options, key=lambda option: option[1].error, default=unlinked)
        allowed = _MEASURED.errors * np.hypot(energy_errors[k], least)
        is_better = shift and shift.error < energy_errors[k] and abs(shift.value) < allowed
        shifts[k] = shift if is_better else _Shift(0.0, energy_errors[k])
    return [shifts[k] for k in range(len(potentials))]


def _at_mean_energy(shifts: list[_Shift | None], energy_errors: Array) -> tuple[list[_Shift | None], float]:
    """If no energy is exact, each measures V's constant.

    Return the shifts to their weighted mean, and its error.
    """
    if not 0 < energy_errors.min() < np.inf:
        return shifts, 0.0
    values, errors = np.transpose([shift or (0.0, 0.0) for shift in shifts])
    weights = (errors < energy_errors) / (energy_errors**2 + errors**2)
    mean = weights @ values / weights.sum()
    return list(map(_Shift, values - mean, errors)), float(weights.sum() ** -0.5)


class _Comparison(NamedTuple):
    weights: Array  # of each state at each radius
    mean: Array
    spread: Array  # the largest distance of a state from the mean, where that exceeds the errors; else 0
    is_tested: Array  # where at least two states can contradict each other


def _compared(potentials: Sequence[Potential], tolerance: _Tolerance) -> _Comparison:
    values, errors, trusted, u = (
        np.array([getattr(potential, name) for potential in potentials])
        for name in ("V", "shape_error", "trusted", "u")
    )
    usable = np.where(trusted.any(axis=0), trusted, np.isfinite(values + errors))
    values, errors = np.where(usable, values, 0.0), np.where(usable, errors, 0.0)
    size = np.abs(u) / np.array([[potential.peak] for potential in potentials]) + 1e-300
    counts = trusted & (size > tolerance.faintest)

    def excess(weights: Array) -> Array:
        """Return how far the worst state lies from the mean, beyond what the errors allow."""
        mean, error = np.sum(weights * values, axis=0), np.sum(weights * errors, axis=0)
        beyond = np.abs(values - mean) - tolerance.errors * (errors + error)
        return np.where(counts, np.maximum(beyond, 0), 0).max(axis=0)

    # Where the states disagree, their errors are no guide, and each counts by u^2 as in least squares.
    with np.errstate(over="ignore", invalid="ignore"):
        weights = _weights(
            np.hypot(errors, excess(_weights(errors, usable)) * size.max(axis=0) / size), usable
        )
    mean = np.sum(weights * values, axis=0)
    spread = np.where(counts, np.abs(values - mean) + errors, 0).max(axis=0)
    return _Comparison(weights, mean, np.where(excess(weights) > 0, spread, 0), counts.sum(axis=0) > 1)


def _agreement(potentials: Sequence[Potential], tolerance: _Tolerance) -> Finding | None:
    """Return a finding if the aligned potentials disagree over much of their range."""
    _, mean, spread, is_tested = _compared(potentials, tolerance)
    scaled = spread / potentials[0].scale(mean)
    serious = scaled > tolerance.negligible
    if serious.sum() <= _WIDESPREAD * is_tested.sum():
        return None
    weights = np.sum([potential.u**2 for potential in potentials], axis=0)[serious]
    typical = as_energy(float(np.average(spread[serious], weights=weights + 1e-300)), digits=2)
    agree_only_by_chance = np.median(scaled[is_tested]) > _SHOWS_IN_A_PLOT
    return _disagreement(
        f"their potentials typically differ by {typical}", EVERYWHERE if agree_only_by_chance else ()
    )


def _weighted_mean(potentials: Sequence[Potential], tolerance: _Tolerance) -> Potential:
    weights, mean, spread, _ = _compared(potentials, tolerance)
    pairs, first = list(zip(weights, potentials, strict=True)), potentials[0]

    def weighted(weight: Array, values: Array) -> Array:
        return weight * np.where(weight == 0, 0.0, values)  # a state that has no say may be NaN

    estimate = total([one.estimate.transformed(partial(weighted, weight)) for weight, one in pairs])
    systematic = add_correlated(
        {LATTICE: weighted(weight, one.systematic)} for weight, one in pairs if one.systematic is not None
    )
    return replace(
        first,
        estimate=estimate,
        determined=np.any([one.trusted for one in potentials], axis=0)
        & (spread <= _SHOWS_IN_A_PLOT * first.scale(mean)),
        needs_narrow_band=True,
        method=" and ".join(dict.fromkeys(one.method for one in potentials)),
        states=tuple(state for one in potentials for state in one.states),
        warnings=(),
        misfit=total_misfit(*(one.misfit for one in potentials)),
        alone=tuple(potentials),
        tail=None,
        systematic=systematic.get(LATTICE),
        resamples=None if first.resamples is None else first.resamples[:0],
    ).widened(METHOD, spread)


def average(alone: Sequence[Potential]) -> Potential:
    """Return the inverse-variance mean of the states' potentials.

    Any disagreement beyond the errors joins them.
    """
    energy_errors = np.array([np.inf if one.energy is None else one.energy_error for one in alone])
    shifts, energy_error = _at_mean_energy(_alignment(alone, energy_errors), energy_errors)
    tolerance = _MEASURED if any(one.misfit for one in alone) else _EXACT

    def estimator(r: Array) -> Potential:
        aligned = [_shifted(one.evaluated_at(r), shift) for one, shift in zip(alone, shifts, strict=True)]
        return _weighted_mean(aligned, tolerance).with_energy_error(energy_error)

    mean = Potential.from_estimator(estimator, alone[0].r)
    return mean.warned(_agreement(mean.alone, tolerance))


def compared_with_separate_fits(joint: Potential, alone: Sequence[Potential]) -> Potential:
    """Trust one fit of several tables only if its chi^2 is nearly as low as that of their separate fits."""

    def with_alone(rows: Potential) -> Potential:
        """The joint fit gives an energy to each state that had none, which turns its V - E into V."""
        each = [one.evaluated_at(rows.r) for one in alone]
        placed = [
            one
            if one.energy == state.energy
            else replace(one, estimate=one.estimate + (state.energy or 0.0), energy=state.energy)
            for one, state in zip(each, rows.states, strict=True)
        ]
        return replace(rows, alone=tuple(placed))

    joint, apart = joint.transformed(with_alone), total_misfit(*(one.misfit for one in alone))
    assert apart and joint.misfit
    allowed = (_CHI2_BY_CHANCE + _CHI2_PER_TABLE * (len(alone) - 1)) * max(1.0, apart.per_point)
    if joint.misfit.chi2 - apart.chi2 < allowed or any(one.is_misread for one in alone):
        return joint
    evidence = f"fitting them together raises chi2 from {apart.chi2:.4g} to {joint.misfit.chi2:.4g}"
    return replace(joint, warnings=(_disagreement(evidence, EVERYWHERE),))
