"""Stage 2: the potential, the fit of a formula, and their comparison with the reference."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eqpot import layout
from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.config.case import Case
from eqpot.errors import InputError
from eqpot.inversion.curve_fit import with_priors
from eqpot.inversion.numbers import Move, bent_in, far_from_linear
from eqpot.inversion.potential import Potential
from eqpot.inversion.radii import default_radii
from eqpot.inversion.result import Inversion
from eqpot.inversion.states import invert_states, node_count
from eqpot.notation.uncertain import uncertain
from eqpot.results.files import Files
from eqpot.sources.source import Built
from eqpot.stages.columns import curves_table, potential_table, residuals_table, shifted_onto
from eqpot.stages.draws import draws_file
from eqpot.stages.fit import Run, fit_case, fitted_curve, mass_warnings
from eqpot.stages.mesh import on_fixed_mesh
from eqpot.stages.state import build_states, prepare_states
from eqpot.stages.summary import summarise
from eqpot.stages.variants import Runs, fit_with_numbers, moved_runs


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


def _subtractions(case: Case) -> list[Caution]:
    """Inside a formula, +- has always subtracted. With spaces around it, it was hardly meant to."""
    written = case.written
    values = [*written.get("parameters", {}).values(), *written.get("kinematics", {}).values()]
    values += [state.get("energy") for state in written["state"]]
    return [
        Caution(
            "read_as_subtraction",
            f"In '{value}', +- was read as a minus sign. An uncertain number has one plain value and one "
            "error, as in 1.03 +- 0.13. If you meant to subtract, write only the minus.",
        )
        for value in values
        if " +- " in str(value) and not uncertain(value)
    ]


def _run(case: Case, built: Sequence[Built], radii: Array, rows: slice) -> Run:
    """`rows` of the radii are the case's own, and the others its mesh's."""
    potential = invert_states([state.given for state in built], case.system.kinematics, radii)
    run = fit_case(case, built, potential.warned(*_wrong_n(case, potential)), rows)
    return run._replace(potential=replace(run.potential, units=case.system.scope.units))


def _with_numbers(case: Case, central: Run, rows: slice) -> tuple[Run, Runs]:
    """The run with the errors of the uncertain numbers, and with all warnings; and the runs behind that."""

    def run(move: Move) -> Run:
        moved = case.moved(move)
        if moved.fit and central.fit and central.fit.converged:  # it must find the same minimum
            moved = replace(
                moved, fit=replace(moved.fit, form=replace(moved.fit.form, near=central.fit.values))
            )
        built = build_states(moved, prepare_states(moved))
        # A lattice is compared site by site, also if its spacing moves.
        radii = built[0].given.radii if case.sources[0].fixes_radii else None
        own = _run(moved, built, central.potential.r if radii is None else radii, rows)
        if central.potential.trusted.any() and not own.potential.trusted.any():
            raise InputError("no radius is trusted")
        return own

    sources = list(dict.fromkeys([*case.numbers, *central.built[0].given.numbers]))
    runs, warnings = moved_runs(sources, run)
    potential = central.potential.with_variants({move: own and own.potential for move, own in runs.items()})
    if "combine" not in case.written:  # its cases have said so
        warnings += far_from_linear("V", bent_in({source: potential.errors[source] for source in sources}))
    if (fit := central.fit) and case.fit:
        fit = fit_with_numbers(fit, runs)
        fit = fit if case.fits_data else with_priors(fit, case.fit.form)
        warnings += fit.warnings + mass_warnings(fit, [case, *(own.case for own in runs.values() if own)])
    return central._replace(potential=potential.warned(*_subtractions(case), *warnings), fit=fit), runs


def potential_stage(case: Case, prepared: Sequence[Any], extras: Container[str]) -> tuple[Inversion, Files]:
    """The automatic result, and the files. `extras` is the whole case's `extra_files`."""
    built, mesh = build_states(case, prepared), case.mesh
    givens = [state.given for state in built]
    radii = givens[0].radii if case.sources[0].fixes_radii else case.radii
    if radii is None:
        radii = default_radii(givens, mesh.radii[-1] if mesh else 0.0)
    rows = slice(len(radii))
    central = _run(case, built, np.r_[radii, mesh.radii] if mesh else radii, rows)
    run, runs = _with_numbers(case, central, rows)
    case, _, everywhere, fit = run
    automatic = everywhere.at(rows) if mesh else everywhere

    reference = case.reference(automatic.states[0])
    if automatic.energy is None and reference:
        reference = shifted_onto(reference, automatic)
    main: Potential = automatic
    delta = np.nan
    files: Files = {}
    if mesh:
        main, delta = on_fixed_mesh(case, mesh, everywhere.at(slice(len(radii), None)), reference)
        files[layout.AUTOMATIC] = potential_table(automatic, reference)
    if layout.RESIDUALS in extras:
        files[layout.RESIDUALS] = residuals_table(givens, automatic, fit, case.system.kinematics.hbarc)
    if layout.SAMPLES in extras:
        files[layout.SAMPLES] = automatic.resamples
    if layout.DRAWS in extras:
        files[layout.DRAWS] = draws_file(run._replace(potential=automatic), runs)
    curves = curves_table(automatic, everywhere.r.max(), reference, fitted_curve(case, fit, automatic))
    return automatic, files | {
        layout.POTENTIAL: potential_table(main, reference),
        layout.ERRORS: dict(main.errors),
        layout.BUDGET: {"r": main.r, **main.budget},
        layout.CURVES: curves,
        layout.SUMMARY: summarise(run, main, automatic, reference, delta).as_json(),
    }
