"""One potential from the curves that several states give alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inverse.curve import Curve

DISAGREEMENT = (
    "The states do not share one local potential: {}. A nonlocal or l-dependent interaction, or a wrong "
    "energy, l or mass, has this effect. V_1, V_2, ... give each state's own potential."
)
_UNTRUSTED_ABOVE = 1e-3  # scaled disagreement


def _weights(errors: Array, usable: Array) -> Array:
    """Inverse variances that sum to 1 at each radius, or NaN where no state is usable."""
    errors = np.where(usable, np.maximum(errors, 1e-300), np.inf)
    with np.errstate(invalid="ignore"):
        weights = (errors.min(axis=0) / errors) ** 2
    return weights / weights.sum(axis=0)


def with_fitted_energies(curves: Sequence[Curve]) -> list[Curve]:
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


def _link(k: int, curve: Curve, anchor: Curve) -> tuple[float, int, float] | None:
    shared = curve.trusted & anchor.trusted
    if not shared.any():
        return None
    errors = (curve.V_err + anchor.V_err)[shared]
    weights = _weights(errors, np.isfinite(errors))
    return float(weights @ errors), k, float(weights @ (anchor.V - curve.V)[shared])


def combine(curves: Sequence[Curve], measured: bool) -> Curve:
    """The weighted mean. Its error takes in any disagreement. `measured` errors are standard errors."""
    first = curves[0]
    values, errors, trusted, u = (
        np.array([getattr(curve, name) for curve in curves]) for name in ("V", "V_err", "trusted", "u")
    )
    usable = np.where(trusted.any(axis=0), trusted, np.isfinite(values + errors))
    values, errors = np.where(usable, values, 0.0), np.where(usable, errors, 0.0)
    size = np.abs(u) / np.array([[curve.peak] for curve in curves]) + 1e-300
    # A table's far tail and its nodes carry the errors of the program that wrote it.
    witnesses = trusted & (size > (3e-2 if measured else 1e-6))

    def excess_over(mean: Array, error: Array) -> Array:
        excess = np.abs(values - mean) - (4 if measured else 2) * (errors + error)
        return np.where(witnesses, np.maximum(excess, 0), 0).max(axis=0)

    weights = _weights(errors, usable)
    excess = excess_over(np.sum(weights * values, axis=0), np.sum(weights * errors, axis=0))
    # Where the states disagree, their errors are no guide, and each counts by u^2 as in least squares.
    with np.errstate(over="ignore", invalid="ignore"):
        weights = _weights(np.hypot(errors, excess * size.max(axis=0) / size), usable)
    mean = np.sum(weights * values, axis=0)
    if measured:
        error = np.sqrt(np.sum(weights**2 * errors**2, axis=0))
    else:
        error = np.sum(weights * errors, axis=0)
    clash = excess_over(mean, error) > 0
    spread = np.where(clash, np.where(witnesses, np.abs(values - mean) + errors, 0).max(axis=0), 0)

    scale = first.scale(mean)
    overlap = witnesses.sum(axis=0) > 1
    serious = clash & (spread > (1e-4 if measured else 1e-9) * scale)
    warnings = []
    if serious.sum() > 0.1 * overlap.sum():
        warnings.append(
            DISAGREEMENT.format(f"their potentials typically differ by {np.median(spread[serious]):.2g}")
        )
    sound = trusted.any(axis=0) & ~(spread > _UNTRUSTED_ABOVE * scale)
    if warnings and np.median((spread / scale)[overlap]) > _UNTRUSTED_ABOVE:
        sound[:] = False  # what agreement there is, is by chance
    return replace(first, V=mean, V_err=error + spread, trusted=sound, warnings=tuple(warnings))
