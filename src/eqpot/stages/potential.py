"""Stage 2: the potential, the fit of a formula, and their comparison with the reference."""

from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from eqpot import layout
from eqpot.cautions import Caution
from eqpot.config.case import Case
from eqpot.errors import InputError
from eqpot.inversion.potential import Potential
from eqpot.inversion.radii import default_radii
from eqpot.inversion.states import Inversion, invert_states, node_count
from eqpot.results.files import Files
from eqpot.stages.columns import curves_table, potential_table, residuals_table, shifted_onto
from eqpot.stages.draws import draws_file
from eqpot.stages.fit import fit_case
from eqpot.stages.mesh import on_fixed_mesh
from eqpot.stages.state import build_states
from eqpot.stages.summary import summarise


def _unknown_energy(has_reference: bool) -> Caution:
    shifted = ", and V_exact is shifted onto it" if has_reference else ""
    return Caution("unknown_energy", f"The energy is unknown, so the result is V - E{shifted}.")


def _wrong_n(case: Case, potential: Inversion) -> list[Caution]:
    """A formula's or a table's `n` sets nothing, and so must agree with its nodes."""
    warnings = []
    for index, (source, own) in enumerate(zip(case.sources, potential.each, strict=True)):
        if source.has_own_energy or not source.states_n:
            continue
        nodes = node_count(own, potential.estimator)
        if not nodes <= source.n <= max(nodes, own.states[0].extent.nodes):
            text = f"n = {source.n} counts nodes, but the state has {nodes}. Correct n, or remove it."
            if own.misfit is None:
                with case.in_state(index):
                    raise InputError(text, "n")
            # Data may end before a node, or hide one in their noise.
            warnings.append(Caution("wrong_n", text).about_state(index, len(case.sources)))
    return warnings


def potential_stage(case: Case, prepared: Sequence[Any], extras: Container[str]) -> tuple[Inversion, Files]:
    """The automatic result, and the files. `extras` is the whole case's `extra_files`."""
    built, mesh = build_states(case, prepared), case.mesh
    givens = [state.given for state in built]
    radii = givens[0].radii if case.sources[0].fixes_radii else case.radii
    if radii is None:
        radii = default_radii(givens, mesh.radii[-1] if mesh else 0.0)
    everywhere = invert_states(givens, case.system.kinematics, np.r_[radii, mesh.radii] if mesh else radii)
    everywhere = everywhere.warned(*_wrong_n(case, everywhere))
    case, everywhere, fit, fitted_curve = fit_case(case, givens, everywhere, slice(len(radii)))
    automatic = everywhere.at(slice(len(radii))) if mesh else everywhere

    reference = case.reference(automatic.states[0])
    if automatic.energy is None and reference:
        reference = shifted_onto(reference, automatic)
    main: Potential = automatic
    delta = np.nan
    files: Files = {}
    if mesh:
        main, delta = on_fixed_mesh(case, mesh, everywhere.at(slice(len(radii), None)), reference)
        files[layout.AUTOMATIC] = potential_table(automatic, reference)
    if automatic.energy is None:
        main = main.warned(_unknown_energy(reference is not None))
    if layout.RESIDUALS in extras:
        files[layout.RESIDUALS] = residuals_table(givens, automatic, fit, case.system.kinematics.hbarc)
    if layout.SAMPLES in extras:
        files[layout.SAMPLES] = automatic.resamples
    if layout.DRAWS in extras:
        files[layout.DRAWS] = draws_file(case, automatic, fit)
    readings = [state.reading for state in built if state.reading]
    return automatic, files | {
        layout.POTENTIAL: potential_table(main, reference),
        layout.ERRORS: dict(main.errors),
        layout.CURVES: curves_table(automatic, everywhere.r.max(), reference, fitted_curve),
        layout.SUMMARY: summarise(case, main, automatic, reference, delta, fit, readings).as_json(),
    }
