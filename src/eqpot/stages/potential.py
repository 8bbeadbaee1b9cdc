"""Stage 2: the potential, its comparison with the reference, and the summary."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from eqpot.errors import under
from eqpot.inputs.build import Description, build_states, reference_potential
from eqpot.inputs.definition import Definition
from eqpot.inverse.fixed import delta_percent
from eqpot.inverse.inversion import covering_radii, invert_states
from eqpot.limits import MAX_RADII
from eqpot.mesh.kinetic import Kinematics
from eqpot.outputs import layout
from eqpot.outputs.files import Columns, write_csv, write_json
from eqpot.stages.columns import (
    accuracy,
    curves_table,
    largest,
    potential_table,
    residuals_table,
    shifted_onto,
)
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


def _reconstruct(
    definition: Definition, description: Description, shifted: Sequence[Kinematics] = ()
) -> Outcome:
    """`shifted` are the kinematics with each uncertain parameter moved by its error."""
    built = build_states(definition, description)
    states, kinematics, mesh = built.states, definition.kinematics, definition.mesh
    radii = definition.lengths("radii", MAX_RADII)
    if radii is None:
        radii = covering_radii(states, mesh.radii[-1] if mesh else 0.0)
    everywhere = invert_states(states, kinematics, np.concatenate([radii, mesh.radii]) if mesh else radii)
    for other in shifted:
        curve = everywhere.curve
        change = invert_states(states, other, curve.r).curve.V - curve.V
        everywhere = replace(everywhere, curve=replace(curve, V_err=np.hypot(curve.V_err, change)))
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
        reference = shifted_onto(reference, automatic.curve) if reference else None
    tables = {layout.POTENTIAL: potential_table(main, reference)}
    summary = {
        "energies": [None if alone.energy is None else float(alone.energy) for alone in main.alone],
        "points": mesh.points if mesh else None,
        "scale": float(mesh.scale) if mesh else None,
        "delta_percent": None,
        "chi2_per_point": automatic.chi2_per_point,
        "fit": None,
        "fit_quality": None,
        **accuracy(curve, reference),
        "automatic": accuracy(automatic.curve, reference) if mesh else None,
        "quantity": "V - E" if curve.energy is None else "V",
        "mean_kinetic_energy": curve.mean_kinetic,
        "method": main.method,
        "tables": built.tables,
        **settings_entries(definition),
    }
    if mesh:
        tables[layout.AUTOMATIC] = potential_table(automatic, reference)
    if mesh and reference:
        exact = tables[layout.POTENTIAL]["V_exact"]
        errors = curve.V - exact if precise_errors is None else precise_errors
        summary["delta_percent"] = largest(delta_percent(errors, exact))
        if summary["delta_percent"] is None:
            warnings.append("delta is undefined: Eq. (12) has no term, or one with no V or with V_exact = 0.")
    measured = [state for state in states if isinstance(state, Measurement)]
    fitted = None
    if measured:
        tables[layout.RESIDUALS] = residuals_table(states, automatic)
    if "fit" in definition.spec:
        from eqpot.stages.fit import fit_case  # scipy.optimize loads only for fits

        entries, fitted, fit_warnings = fit_case(definition, measured, automatic.curve)
        summary |= entries
        warnings += fit_warnings
    tables[layout.CURVES] = curves_table(automatic, everywhere.curve.r.max(), reference, fitted)
    return Outcome(tables, summary | {"warnings": warnings})


def reconstruct_case(definition: Definition, description: Description) -> Outcome:
    outcome = _reconstruct(definition, description)
    if not (guessed := definition.guessed_names):
        return outcome
    # V depends on the masses, and a first guess at them would give a smooth, wrong curve.
    fit, names = outcome.summary["fit"], ", ".join(guessed)
    values = {name: fit[name]["value"] for name in guessed}
    if None in values.values():
        warning = f"V was found with the start value of {names}, and is only as good as that guess."
    else:
        moved = (values | {name: values[name] + fit[name]["error"]} for name in guessed)
        shifted = [definition.with_parameters(other).kinematics for other in moved]
        outcome = _reconstruct(definition.with_parameters(values), description, shifted)
        warning = f"V was found with the fitted {names}, and so rests on the fitted form."
    outcome.summary["warnings"].append(warning)
    return outcome
