"""Stage 2: the potential, the fit of a formula, and their comparison with the reference."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eqpot import layout
from eqpot.config.case import Case
from eqpot.errors import InputError, under
from eqpot.fitting.form import FittedForm
from eqpot.inversion.input_state import default_radii
from eqpot.inversion.invert import node_count
from eqpot.potential.potential import Potential
from eqpot.results.files import Files
from eqpot.stages.columns import curves_table, potential_table, residuals_table, shifted_onto
from eqpot.stages.draws import draws_file
from eqpot.stages.fit import fit_case, fitted_curve
from eqpot.stages.masses import with_contradictions, with_fitted_masses
from eqpot.stages.mesh import on_fixed_mesh
from eqpot.stages.runs import Run, Runs, moved_runs, with_variants
from eqpot.stages.state import build_states
from eqpot.stages.summary import summarise
from eqpot.uncertainty.numbers import bent_numbers, far_from_linear
from eqpot.uncertainty.trust import EVERY_PREDICTION, Finding
from eqpot.uncertainty.uncertain import labelled


def _wrong_n(case: Case, potential: Potential) -> list[Finding]:
    """Check each state's `n` against its nodes.

    For a formula or a table, `n` selects nothing, and so must agree.
    """
    warnings = []
    for index, (source, alone) in enumerate(zip(case.sources, potential.each, strict=True)):
        if source.has_own_energy or not source.states_n:
            continue
        nodes = node_count(alone)
        if not nodes <= source.n <= max(nodes, alone.states[0].extent.nodes):
            text = f"n = {source.n} counts nodes, but the state has {nodes}. Correct n, or remove it."
            if alone.misfit is None:
                with case.in_state(index):
                    raise InputError(text, "n")
            # Data may end before a node, or hide one in their noise.
            finding = Finding(
                "wrong_n", f"{text} Until then no prediction is trusted.", quantities=EVERY_PREDICTION
            )
            warnings.append(finding.about(f"State {index + 1}: " if len(case.sources) > 1 else ""))
    return warnings


def _inverted_and_fitted(case: Case, prepared: Sequence[Any]) -> tuple[Run, Runs, FittedForm | None]:
    """Invert and fit a case at its states' own radii. The run's potential has all errors and all findings."""
    central = Run.of(case, build_states(case, prepared))
    warnings, radii = _wrong_n(case, central.potential), central.potential.r
    runs, one_sided = moved_runs(central, lambda move: Run.of(case.moved(dict([move])), radii=radii))
    fit = None
    if case.fit:
        with under("fit"):
            fit = fit_case(central, runs, case.fit.form)
        if case.fit.guessed:
            central, runs = with_fitted_masses(central, runs, fit)
        central = with_contradictions(central, runs, fit)
    potential = with_variants(central, runs)
    warnings += one_sided
    if "combine" not in case.written:  # its cases have said so
        warnings += [
            far_from_linear("V", number)
            for number in bent_numbers(potential.estimate.modes)
            if (number, 1) in runs
        ]
    return central._replace(potential=potential.warned(*warnings, *(fit.warnings if fit else ()))), runs, fit


def potential_stage(case: Case, prepared: Sequence[Any], to_store: bool) -> tuple[Potential, Files]:
    """Return the automatic result, and the files. With `to_store` they include the whole potential."""
    run, runs, fit = _inverted_and_fitted(case, prepared)
    case, inputs, mesh = run.case, run.inputs, case.mesh
    radii = default_radii(inputs, mesh.radii[-1] if mesh else 0.0) if case.radii is None else case.radii
    everywhere = run.potential.evaluated_at(np.r_[radii, mesh.radii] if mesh else radii)
    automatic = everywhere.at(slice(len(radii))) if mesh else everywhere

    reference = case.reference(automatic.states[0])
    if automatic.energy is None and reference:
        reference = shifted_onto(reference, run.potential)
    main = automatic
    delta = np.nan
    files: Files = {}
    if mesh:
        main, delta = on_fixed_mesh(case, mesh, everywhere.at(slice(len(radii), None)), reference)
        files[layout.AUTOMATIC] = potential_table(automatic, reference)
    if layout.RESIDUALS in case.extra_files:
        files[layout.RESIDUALS] = residuals_table(inputs, automatic, fit, case.system.kinematics)
    if layout.SAMPLES in case.extra_files:
        files[layout.SAMPLES] = automatic.resamples
    if to_store:
        files[layout.DRAWS] = draws_file(run._replace(potential=automatic), runs, fit)
    curves = curves_table(automatic, everywhere.r.max(), reference, fitted_curve(fit, automatic))
    table = potential_table(main, reference)
    if not case.has_state:  # its u is only a stand-in
        table["u"], curves["u"] = inputs[0].u(table["r"]), inputs[0].u(curves["r"])
    return automatic, files | {
        layout.POTENTIAL: table,
        layout.ERRORS: labelled(main.estimate.modes),
        layout.BUDGET: {"r": main.r, **main.budget},
        layout.CURVES: curves,
        layout.SUMMARY: summarise(run, runs, fit, main, automatic, reference, delta).as_json(),
    }
