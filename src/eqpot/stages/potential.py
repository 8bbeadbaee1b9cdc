"""Stage 2: the potential, its comparison with the reference, and the summary."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.errors import under
from eqpot.inputs.build import Description, build_states, reference_potential
from eqpot.inputs.definition import Definition
from eqpot.inverse.curve import Curve
from eqpot.inverse.fixed import delta_percent
from eqpot.inverse.inversion import AnyState, Inversion, covering_radii, invert_states
from eqpot.limits import MAX_RADII
from eqpot.outputs import layout
from eqpot.outputs.files import Columns, write_csv, write_json
from eqpot.stages.mesh import invert_on_mesh
from eqpot.stages.summary import settings_entries
from eqpot.states.measurement import Measurement


@dataclass(frozen=True)
class Outcome:
    tables: dict[str, Columns]  # by file name
    summary: dict[str, Any]

    def write(self, folder: Path) -> None:
        for name, columns in self.tables.items():
            write_csv(folder / name, columns)
        write_json(folder / layout.SUMMARY, self.summary)


def _values(function: Radial | None, r: Array) -> Array:
    values = np.full(r.shape, np.nan) if function is None else sample(function, r)
    return np.where(np.isfinite(values), values, np.nan)


def _largest(values: Array) -> float | None:
    return float(values[np.isfinite(values)].max()) if np.isfinite(values).any() else None


def _table(inversion: Inversion, reference: Radial | None) -> Columns:
    curve = inversion.curve
    columns = {name: getattr(curve, name) for name in ("r", "u", "V", "V_err", "trusted")}
    columns["V_exact"] = _values(reference, curve.r)
    for k, alone in enumerate(inversion.alone if len(inversion.alone) > 1 else (), 1):
        # These have no column to say where they are trusted, so they are left empty where they are not.
        columns |= {f"u_{k}": alone.u, f"V_{k}": np.where(alone.trusted, alone.V, np.nan)}
    return columns


def _accuracy(curve: Curve, reference: Radial | None) -> dict[str, float | None]:
    exact = _values(reference, curve.r)
    estimated = (curve.V_err / curve.scale())[curve.trusted]
    return {
        "max_scaled_error": _largest((np.abs(curve.V - exact) / curve.scale(exact))[curve.trusted]),
        "median_scaled_V_err": float(np.median(estimated)) if estimated.size else None,
        "trusted_fraction": float(curve.trusted.mean()),
    }


def _shifted_onto(reference: Radial, curve: Curve) -> Radial | None:
    """The reference less the energy that suits a curve of V - E best."""
    offsets = _values(reference, curve.r) - curve.V
    usable = curve.trusted & np.isfinite(offsets)
    if not usable.any():
        return None
    energy = np.average(offsets[usable], weights=(curve.V_err[usable].min() / curve.V_err[usable]) ** 2)
    return lambda r: reference(r) - energy


def _residuals(states: list[AnyState], inversion: Inversion) -> Columns:
    """Each table beside its fitted state, normalised as that is."""
    rows = []
    for k, (table, fitted) in enumerate(zip(states, inversion.states, strict=True), 1):
        if isinstance(table, Measurement):
            smooth, norm = fitted.function(table.r), fitted.extent.norm
            scaled = table.u / norm, table.sigma / abs(norm), smooth / norm
            rows.append((np.full(len(table.r), k), table.r, *scaled, (table.u - smooth) / table.sigma))
    names = "state", "r", "u", "error", "u_fitted", "pull"
    return {name: np.concatenate(parts) for name, parts in zip(names, zip(*rows, strict=True), strict=True)}


def _curves(inversion: Inversion, reach: float, reference: Radial | None, fitted: Radial | None) -> Columns:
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


def reconstruct_case(definition: Definition, description: Description) -> Outcome:
    built = build_states(definition, description)
    states, kinematics, mesh = built.states, definition.kinematics, definition.mesh
    radii = definition.lengths("radii", MAX_RADII)
    if radii is None:
        radii = covering_radii(states, mesh.radii[-1] if mesh else 0.0)
    everywhere = invert_states(states, kinematics, np.concatenate([radii, mesh.radii]) if mesh else radii)
    automatic = main = everywhere.at(slice(len(radii)))
    warnings = [*built.warnings, *automatic.warnings]
    if not automatic.curve.trusted.any() and not any("is trusted" in warning for warning in warnings):
        warnings.append("No radius is trusted: V is not determined at any of them.")
    if mesh:
        main, precise_errors = invert_on_mesh(definition, mesh, everywhere.at(slice(len(radii), None)))
        warnings += main.warnings

    with under("kernel"):
        reference = reference_potential(definition, automatic.states[0])
    curve = main.curve
    if curve.energy is None:
        warnings.append(
            "The energy is unknown, so the result is V - E"
            + ", and V_exact is shifted onto it" * bool(reference)
            + "."
        )
        reference = _shifted_onto(reference, automatic.curve) if reference else None
    tables = {layout.POTENTIAL: _table(main, reference)}
    summary = {
        "energies": [None if alone.energy is None else float(alone.energy) for alone in main.alone],
        "points": mesh.points if mesh else None,
        "scale": float(mesh.scale) if mesh else None,
        "delta_percent": None,
        "chi2_per_point": automatic.chi2_per_point,
        "fit": None,
        "fit_quality": None,
        **_accuracy(curve, reference),
        "automatic": _accuracy(automatic.curve, reference) if mesh else None,
        "quantity": "V - E" if curve.energy is None else "V",
        "mean_kinetic_energy": curve.mean_kinetic,
        "method": main.method,
        "tables": built.tables,
        **settings_entries(definition),
    }
    if mesh:
        tables[layout.AUTOMATIC] = _table(automatic, reference)
    if mesh and reference:
        exact = tables[layout.POTENTIAL]["V_exact"]
        errors = curve.V - exact if precise_errors is None else precise_errors
        summary["delta_percent"] = _largest(delta_percent(errors, exact))
        if summary["delta_percent"] is None:
            warnings.append("delta is undefined: Eq. (12) has no term, or one with no V or with V_exact = 0.")
    measured = [state for state in states if isinstance(state, Measurement)]
    fitted = None
    if measured:
        tables[layout.RESIDUALS] = _residuals(states, automatic)
    if "fit" in definition.spec:
        from eqpot.stages.fit import fit_case  # scipy.optimize loads only for fits

        entries, fitted, fit_warnings = fit_case(definition, measured, automatic.curve)
        summary |= entries
        warnings += fit_warnings
    tables[layout.CURVES] = _curves(automatic, everywhere.curve.r.max(), reference, fitted)
    return Outcome(tables, summary | {"warnings": warnings})
