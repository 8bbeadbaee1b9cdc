"""One potential from the curves that several states give alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.potential.potential import Potential, total_misfit
from eqpot.spelling import as_energy
from eqpot.uncertainty.error_source import DATA, ENERGY, LATTICE, METHOD
from eqpot.uncertainty.trust import MISREAD, Caution
from eqpot.uncertainty.uncertain import summed, without


class _Tolerance(NamedTuple):
    errors: float  # curves agree within so many of their errors
    faintest: float  # a state is a witness where |u| is over this share of its peak
    negligible: float  # a scaled disagreement under this is not worth a warning


# A bound holds almost surely, and an exact state is good far into its tail. A standard error is passed
# more often, and a table's tail and nodes carry the errors of the program that wrote it.
_EXACT, _MEASURED = _Tolerance(2, 1e-6, 1e-9), _Tolerance(4, 3e-2, 1e-4)
_SHOWS_IN_A_PLOT = 1e-3  # a scaled disagreement past this ends the trust
_WIDESPREAD = 0.1  # disagreement at more than this share of the shared radii is no local fault
# Sharing a potential costs each further table its dozen or so fitted numbers, and chance may add the rest.
_CHI2_PER_TABLE, _CHI2_BY_CHANCE = 12, 20


def _disagreement(evidence: str) -> Caution:
    return Caution(
        "states_disagree",
        f"The states do not share one local potential: {evidence}. A nonlocal or l-dependent interaction, or "
        "a wrong energy, l or mass, has this effect. V_1, V_2, ... give each state's own potential.",
    )


def _weights(errors: Array, usable: Array) -> Array:
    """Inverse variances that sum to 1 at each radius, or NaN where no state is usable."""
    errors = np.where(usable, np.maximum(errors, 1e-300), np.inf)
    with np.errstate(invalid="ignore"):
        weights = (errors.min(axis=0) / errors) ** 2
    return weights / weights.sum(axis=0)


class _Shift(NamedTuple):
    """What is added to a state's V and energy, so that it lies on the others."""

    value: float
    error: float


def _link(curve: Potential, anchor: Potential) -> _Shift | None:
    if not (shared := curve.trusted & anchor.trusted).any():
        return None
    errors = (curve.shape_error + anchor.shape_error)[shared]
    weights = _weights(errors, np.isfinite(errors))
    return _Shift(float(weights @ (anchor.V - curve.V)[shared]), float(weights @ errors))


def _shifted(curve: Potential, shift: _Shift | None) -> Potential:
    """Without its own energy's error, and with that of the shift."""
    errors = without(ENERGY, curve.errors)
    if shift is None:
        return replace(curve, errors=errors)
    errors = summed([errors, {DATA: np.full((1, len(curve.r)), shift.error)}])
    return replace(curve, V=curve.V + shift.value, errors=errors, energy=(curve.energy or 0.0) + shift.value)


def _shifts(curves: Sequence[Potential], unsure: Array) -> list[_Shift | None]:
    """The states with the best energies stay. Each other is shifted onto them, if that places it better."""
    best = np.flatnonzero(unsure == unsure.min())
    shifts: dict[int, _Shift | None] = dict.fromkeys(best.tolist() if unsure.min() == 0 else [int(best[0])])
    while waiting := [k for k in range(len(curves)) if k not in shifts]:
        placed = [_shifted(curves[k], shift) for k, shift in shifts.items()]
        links = [(k, link) for k in waiting for anchor in placed if (link := _link(curves[k], anchor))]
        if not links and np.isinf(unsure[waiting]).all():
            raise InputError(
                f"State {waiting[0] + 1} has an unknown energy and shares no trusted radius with the others, "
                "so its energy cannot be fitted. Give the energy."
            )
        k, link = min(
            links, key=lambda pair: pair[1].error, default=(waiting[unsure[waiting].argmin()], None)
        )
        allowed = _MEASURED.errors * np.hypot(unsure[k], unsure.min())
        shifts[k] = (
            link if link and link.error < unsure[k] and abs(link.value) < allowed else _Shift(0.0, unsure[k])
        )
    return [shifts[k] for k in range(len(curves))]


def _at_mean_energy(shifts: list[_Shift | None], unsure: Array) -> tuple[list[_Shift | None], float]:
    """Each uncertain energy that was linked to the best one measures V's constant too. Also its error."""
    if not 0 < unsure.min() < np.inf:
        return shifts, 0.0
    links = [shift or _Shift(0.0, 0.0) for shift in shifts]
    weights = np.array(
        [(own.error < size) / (size**2 + own.error**2) for own, size in zip(links, unsure, strict=True)]
    )
    mean = weights @ [own.value for own in links] / weights.sum()
    return [own._replace(value=own.value - mean) for own in links], float(weights.sum() ** -0.5)


class Average:
    """V = sum of w_k V_k, with inverse-variance weights. Disagreement beyond the errors joins them."""

    def __init__(self, curves: Sequence[Potential]) -> None:
        """From the states' curves at radii that show whether they agree."""
        unsure = np.array([np.inf if curve.energy is None else curve.energy_error for curve in curves])
        self._shifts, self._energy_error = _at_mean_energy(_shifts(curves, unsure), unsure)
        self._tolerance = _MEASURED if any(curve.misfit for curve in curves) else _EXACT
        curves = list(map(_shifted, curves, self._shifts))
        _, mean, spread, overlap = self._compared(curves)
        scaled = spread / curves[0].scale(mean)
        serious = scaled > self._tolerance.negligible
        self._warnings: tuple[Caution, ...] = ()
        self._agree = True
        if serious.sum() > _WIDESPREAD * overlap.sum():
            weights = np.sum([curve.u**2 for curve in curves], axis=0)[serious]
            typical = as_energy(float(np.average(spread[serious], weights=weights + 1e-300)), digits=2)
            self._warnings = (_disagreement(f"their potentials typically differ by {typical}"),)
            # Otherwise what agreement there is, is by chance.
            self._agree = bool(np.median(scaled[overlap]) <= _SHOWS_IN_A_PLOT)

    def _compared(self, curves: Sequence[Potential]) -> tuple[Array, Array, Array, Array]:
        """The weights, the mean, the spread where the states clash, and where several bear witness."""
        values, errors, trusted, u = (
            np.array([getattr(curve, name) for curve in curves])
            for name in ("V", "shape_error", "trusted", "u")
        )
        usable = np.where(trusted.any(axis=0), trusted, np.isfinite(values + errors))
        values, errors = np.where(usable, values, 0.0), np.where(usable, errors, 0.0)
        size = np.abs(u) / np.array([[curve.peak] for curve in curves]) + 1e-300
        witnesses = trusted & (size > self._tolerance.faintest)

        def excess(weights: Array) -> Array:
            """How far the worst witness lies from the mean, beyond what the errors allow."""
            mean, error = np.sum(weights * values, axis=0), np.sum(weights * errors, axis=0)
            beyond = np.abs(values - mean) - self._tolerance.errors * (errors + error)
            return np.where(witnesses, np.maximum(beyond, 0), 0).max(axis=0)

        # Where the states disagree, their errors are no guide, and each counts by u^2 as in least squares.
        with np.errstate(over="ignore", invalid="ignore"):
            weights = _weights(
                np.hypot(errors, excess(_weights(errors, usable)) * size.max(axis=0) / size), usable
            )
        mean = np.sum(weights * values, axis=0)
        spread = np.where(witnesses, np.abs(values - mean) + errors, 0).max(axis=0)
        return weights, mean, np.where(excess(weights) > 0, spread, 0), witnesses.sum(axis=0) > 1

    def of(self, curves: Sequence[Potential]) -> Potential:
        curves = list(map(_shifted, curves, self._shifts))
        weights, mean, spread, _ = self._compared(curves)

        def weighted(weight: Array, values: Array) -> Array:
            return weight * np.where(weight == 0, 0.0, values)

        errors = summed(
            {source: weighted(weight, rows) for source, rows in curve.errors.items()}
            for weight, curve in zip(weights, curves, strict=True)
        )
        systematic = summed(
            {LATTICE: weighted(weight, curve.systematic)}
            for weight, curve in zip(weights, curves, strict=True)
            if curve.systematic is not None
        )
        average = replace(
            curves[0],
            V=mean,
            errors=errors,
            trusted=np.any([curve.trusted for curve in curves], axis=0),
            method=" and ".join(dict.fromkeys(curve.method for curve in curves)),
            states=tuple(state for curve in curves for state in curve.states),
            warnings=self._warnings,
            misfit=total_misfit(*(curve.misfit for curve in curves)),
            alone=tuple(curves),
            tail=None,
            systematic=systematic.get(LATTICE),
            resamples=None if curves[0].resamples is None else curves[0].resamples[:0],
        )
        sound = self._agree & (spread <= _SHOWS_IN_A_PLOT * average.scale())
        return average.widened(METHOD, spread).trusted_only(sound).with_energy_error(self._energy_error)


def judged_together(joint: Potential, alone: Sequence[Potential]) -> Potential:
    """One fit of several tables, trusted only if it is nearly as good as their separate fits."""
    apart = total_misfit(*(curve.misfit for curve in alone))
    assert apart and joint.misfit
    placed = [
        own if own.energy == state.energy else replace(own, V=own.V + state.energy, energy=state.energy)
        for own, state in zip(alone, joint.states, strict=True)
    ]
    if any(own.is_discredited_by(MISREAD) for own in alone):
        return replace(joint.trusted_only(False), alone=tuple(placed))
    allowed = (_CHI2_BY_CHANCE + _CHI2_PER_TABLE * (len(alone) - 1)) * max(1.0, apart.per_point)
    if joint.misfit.chi2 - apart.chi2 < allowed:
        return replace(joint, alone=tuple(placed))
    warning = _disagreement(
        f"fitting them together raises chi2 from {apart.chi2:.4g} to {joint.misfit.chi2:.4g}"
    )
    return replace(joint.trusted_only(False), warnings=(warning,), alone=tuple(placed))
