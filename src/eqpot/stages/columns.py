"""The tables and error measures of an inversion, beside its reference."""

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.inverse.curve import Curve
from eqpot.inverse.inversion import AnyState, Inversion
from eqpot.outputs.files import Columns
from eqpot.states.measurement import Measurement


def _values(function: Radial | None, r: Array) -> Array:
    values = np.full(r.shape, np.nan) if function is None else sample(function, r)
    return np.where(np.isfinite(values), values, np.nan)


def largest(values: Array) -> float | None:
    return float(values[np.isfinite(values)].max()) if np.isfinite(values).any() else None


def potential_table(inversion: Inversion, reference: Radial | None) -> Columns:
    curve = inversion.curve
    columns = {name: getattr(curve, name) for name in ("r", "u", "V", "V_err", "trusted")}
    columns["V_exact"] = _values(reference, curve.r)
    for k, alone in enumerate(inversion.alone if len(inversion.alone) > 1 else (), 1):
        # These have no column to say where they are trusted, so they are left empty where they are not.
        columns |= {f"u_{k}": alone.u, f"V_{k}": np.where(alone.trusted, alone.V, np.nan)}
    return columns


def accuracy(curve: Curve, reference: Radial | None) -> dict[str, float | None]:
    exact = _values(reference, curve.r)
    estimated = (curve.V_err / curve.scale())[curve.trusted]
    return {
        "max_scaled_error": largest((np.abs(curve.V - exact) / curve.scale(exact))[curve.trusted]),
        "median_scaled_V_err": float(np.median(estimated)) if estimated.size else None,
        "trusted_fraction": float(curve.trusted.mean()),
    }


def shifted_onto(reference: Radial, curve: Curve) -> Radial | None:
    """The reference less the energy that suits a curve of V - E best."""
    offsets = _values(reference, curve.r) - curve.V
    usable = curve.trusted & np.isfinite(offsets)
    if not usable.any():
        return None
    energy = np.average(offsets[usable], weights=(curve.V_err[usable].min() / curve.V_err[usable]) ** 2)
    return lambda r: reference(r) - energy


def residuals_table(states: list[AnyState], inversion: Inversion) -> Columns:
    """Each table beside its fitted state, normalised as that is."""
    rows = []
    for k, (table, fitted) in enumerate(zip(states, inversion.states, strict=True), 1):
        if isinstance(table, Measurement):
            smooth, norm = fitted.function(table.r), fitted.extent.norm
            scaled = table.u / norm, table.sigma / abs(norm), smooth / norm
            rows.append((np.full(len(table.r), k), table.r, *scaled, (table.u - smooth) / table.sigma))
    names = "state", "r", "u", "error", "u_fitted", "pull"
    return {name: np.concatenate(parts) for name, parts in zip(names, zip(*rows, strict=True), strict=True)}


def curves_table(
    inversion: Inversion, reach: float, reference: Radial | None, fitted: Radial | None
) -> Columns:
    """Smooth curves on a dense grid, for drawing."""
    state = inversion.states[0]
    body = min(state.extent.last, reach)
    r = np.unique(
        [
            *np.geomspace(body / 1e4, body / 50, 60),
            *np.linspace(0, body, 400)[1:],
            *np.linspace(body, reach, 200),
        ]
    )
    return {"r": r, "u": state.u(r), "V_exact": _values(reference, r), "V_fit": _values(fitted, r)}
