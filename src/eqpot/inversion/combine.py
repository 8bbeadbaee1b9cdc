"""One potential from the curves that several states give alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.errors import InputError
from eqpot.inversion.potential import Misfit, Potential
from eqpot.spelling import as_energy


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


def _total_misfit(curves: Sequence[Potential]) -> Misfit | None:
    misfits = [curve.misfit for curve in curves if curve.misfit]
    return Misfit(sum(m.chi2 for m in misfits), sum(m.count for m in misfits)) if misfits else None


def _with_fitted_energies(curves: Sequence[Potential]) -> list[Potential]:
    """Shift each curve of unknown energy onto those of known energy, or else onto the first."""
    placed = {k: curve for k, curve in enumerate(curves) if curve.energy is not None} or {0: curves[0]}
    while waiting := [k for k in range(len(curves)) if k not in placed]:
        links = [link for k in waiting for anchor in placed.values() if (link := _link(k, curves[k], anchor))]
        if not links:
            raise InputError(
                f"State {waiting[0] + 1} has an unknown energy and shares no trusted radius with the others, "
                "so its energy cannot be fitted. Give the energy, or radii that the states share."
            )
        error, k, shift = min(links)
        placed[k] = replace(curves[k], V=curves[k].V + shift, V_err=curves[k].V_err + error, energy=shift)
    return [placed[k] for k in range(len(curves))]


def _link(k: int, curve: Potential, anchor: Potential) -> tuple[float, int, float] | None:
    """The error of the shift that takes curve k onto the anchor, k, and that shift."""
    shared = curve.trusted & anchor.trusted
    if not shared.any():
        return None
    errors = (curve.V_err + anchor.V_err)[shared]
    weights = _weights(errors, np.isfinite(errors))
    return float(weights @ errors), k, float(weights @ (anchor.V - curve.V)[shared])


def averaged(curves: Sequence[Potential]) -> Potential:
    """V = sum of w_k V_k, with inverse-variance weights. Disagreement beyond the errors joins V_err."""
    curves, misfit = _with_fitted_energies(curves), _total_misfit(curves)
    tolerance = _MEASURED if misfit else _EXACT
    values, errors, trusted, u = (
        np.array([getattr(curve, name) for curve in curves]) for name in ("V", "V_err", "trusted", "u")
    )
    usable = np.where(trusted.any(axis=0), trusted, np.isfinite(values + errors))
    values, errors = np.where(usable, values, 0.0), np.where(usable, errors, 0.0)
    size = np.abs(u) / np.array([[curve.peak] for curve in curves]) + 1e-300
    witnesses = trusted & (size > tolerance.faintest)

    def excess_over(mean: Array, error: Array) -> Array:
        """How far the worst witness lies from the mean, beyond what the errors allow."""
        excess = np.abs(values - mean) - tolerance.errors * (errors + error)
        return np.where(witnesses, np.maximum(excess, 0), 0).max(axis=0)

    weights = _weights(errors, usable)
    excess = excess_over(np.sum(weights * values, axis=0), np.sum(weights * errors, axis=0))
    # Where the states disagree, their errors are no guide, and each counts by u^2 as in least squares.
    with np.errstate(over="ignore", invalid="ignore"):
        weights = _weights(np.hypot(errors, excess * size.max(axis=0) / size), usable)
    mean = np.sum(weights * values, axis=0)
    # Standard errors add in quadrature, and bounds add up.
    error = np.sqrt(np.sum(weights**2 * errors**2, axis=0)) if misfit else np.sum(weights * errors, axis=0)
    clash = excess_over(mean, error) > 0
    spread = np.where(clash, np.where(witnesses, np.abs(values - mean) + errors, 0).max(axis=0), 0)

    scale, overlap = curves[0].scale(mean), witnesses.sum(axis=0) > 1
    serious = spread > tolerance.negligible * scale
    sound, warnings = trusted.any(axis=0) & ~(spread > _SHOWS_IN_A_PLOT * scale), []
    if serious.sum() > _WIDESPREAD * overlap.sum():
        typical = np.median(spread[serious])
        warnings.append(_disagreement(f"their potentials typically differ by {as_energy(typical, digits=2)}"))
        if np.median((spread / scale)[overlap]) > _SHOWS_IN_A_PLOT:
            sound[:] = False  # what agreement there is, is by chance

    def deviations(count: int, random: np.random.Generator) -> Array:
        parts = np.zeros((len(curves), count, len(mean)))
        for part, weight, curve in zip(parts, weights, curves, strict=True):
            if curve.deviations:
                part += weight * np.nan_to_num(curve.deviations(count, random), posinf=0, neginf=0)
        return parts.sum(axis=0)

    return replace(
        curves[0],
        V=mean,
        V_err=error + spread,
        trusted=sound,
        method=" and ".join(dict.fromkeys(curve.method for curve in curves)),
        states=tuple(state for curve in curves for state in curve.states),
        warnings=tuple(warnings),
        misfit=misfit,
        deviations=deviations if misfit else None,
        alone=tuple(curves),
    )


def judged_together(joint: Potential, alone: Sequence[Potential]) -> Potential:
    """One fit of several tables, trusted only if it is nearly as good as their separate fits."""
    apart = _total_misfit(alone)
    assert apart and joint.misfit
    placed = [
        own if own.energy == state.energy else replace(own, V=own.V + state.energy, energy=state.energy)
        for own, state in zip(alone, joint.states, strict=True)
    ]
    allowed = (_CHI2_BY_CHANCE + _CHI2_PER_TABLE * (len(alone) - 1)) * max(1.0, apart.per_point)
    if joint.misfit.chi2 - apart.chi2 < allowed:
        return replace(joint, alone=tuple(placed))
    warning = _disagreement(
        f"fitting them together raises chi2 from {apart.chi2:.4g} to {joint.misfit.chi2:.4g}"
    )
    return replace(joint, trusted=np.zeros_like(joint.trusted), warnings=(warning,), alone=tuple(placed))
