"""Stage 3: predictions from the recovered potential alone, beside the reference's and the fitted form's."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eqpot import layout
from eqpot.arrays import Array
from eqpot.config.case import Case
from eqpot.errors import InputError, under
from eqpot.potential.curve import Curve
from eqpot.potential.potential import Potential
from eqpot.potential.storage import from_arrays
from eqpot.predictions.interaction import Interaction
from eqpot.predictions.prediction import Prediction, Predictions, Request, with_finding
from eqpot.predictions.propagation import with_number_errors
from eqpot.predictions.quantities import OF_A_LEVEL, SEARCH, predict, without_values
from eqpot.predictions.recovered import in_order_of_levels, predict_from_curve
from eqpot.results.files import Files
from eqpot.spelling import as_energy
from eqpot.stages.comparisons import energy_unknown, of_form, of_reference, only_gaps
from eqpot.stages.draws import InvertedLevels, stored_fit, stored_levels
from eqpot.stages.prediction_tables import (
    assumption,
    budget_table,
    described_elements,
    form_columns,
    predictions_table,
    waves_table,
)
from eqpot.uncertainty.error_source import ENERGY
from eqpot.uncertainty.numbers import Move, Variants, run_variants
from eqpot.uncertainty.trust import EVERY_PREDICTION, OF_CONTINUUM, RESONANT, Finding
from eqpot.uncertainty.uncertain import add_correlated

_NO_CURVE = Finding("nothing_predicted", "Too little of V is trusted to predict anything.")
_UNRESOLVED_ORIGIN = Finding(
    "size_undetermined",
    "`R0_squared` is not trusted: a lattice does not resolve V inside one spacing, and a Coulomb term there "
    "makes it come out low. Take it from a fitted form.",
    quantities=["R0_squared"],
)
_ONLY_GAPS = "The energy is unknown, so predicted energies are counted from that of the first state."
_NO_ANC = (
    "V is not seen to vanish, so it has no ANC. If the force has a short range, state `tail: 0`; if it has a "
    'Coulomb term, state that, as in `tail: "1.44/r"`.'
)
_NO_ZERO = "An energy is unknown, so only the differences of the predicted energies have a meaning."
_REJECTED = Finding(
    "form_rejected", "None is trusted, as the data reject the form.", quantities=EVERY_PREDICTION
)
_OUTSIDE_WINDOW = Finding(
    "level_outside",
    "The form is claimed only in a window, and scattering comes from outside it.",
    quantities=OF_CONTINUUM,
)


def _as_inverted(case: Case, inverted: InvertedLevels) -> Case:
    """Return the case with the masses that V was found with."""
    return case.with_parameters(inverted.fitted_masses) if inverted.fitted_masses else case


def _request(case: Case, inverted: InvertedLevels) -> Request:
    """Return what the case asks for, together with the levels that were inverted."""
    assert case.predict
    levels = dict.fromkeys([*case.predict.levels, *((level.n, level.l) for level in inverted.levels)])
    return replace(case.predict, levels=tuple(levels), normalisations=inverted.normalisations)


def _of_stated_force(case: Case, request: Request) -> Predictions:
    """Predict from the formulas of a case that has no state."""
    assert case.system.hamiltonian
    interaction = Interaction(case.system.hamiltonian)
    with under("predict"):
        if not all(map(interaction.channel, request.open_waves)):
            reason = (
                "This potential confines, or falls off more slowly than 1/r, so nothing scatters from it."
            )
            raise InputError(f"{reason} Remove this key, or correct the potential.", request.continuum_key)
        return predict(interaction, request)


def _of_one_run(
    case: Case, curve: Curve | None, inverted: InvertedLevels, leeway: float
) -> tuple[Predictions, list[Finding]]:
    """Predict with each uncertain number at one value.

    V may miss its tail by a constant of the size `leeway`.
    """
    request = _request(case, inverted)
    if case.states_its_force:
        return _of_stated_force(case, request), []
    if curve is None:
        return without_values(request, _NO_CURVE), []
    if leeway and not curve.beyond:
        curve = replace(
            curve, modes=add_correlated([curve.modes, {ENERGY: np.full((1, len(curve.rows.r)), leeway)}])
        )
    kinematics = _as_inverted(case, inverted).system.kinematics
    with under("predict"):
        found, warnings = predict_from_curve(
            curve, kinematics, request, inverted.levels, not energy_unknown(case)
        )
    return with_finding(found, _UNRESOLVED_ORIGIN) if curve.on_lattice else found, warnings


def _shift_far_out(central: Curve | None, moved: Curve | None) -> float:
    """Return how far a move shifts V in the last row, as that of a mass does at a fixed energy."""
    if not (central and moved):
        return 0.0
    end = min(central.span[1], moved.span[1])
    return float(abs(moved(end) - central(end)))


def _of_all_runs(
    case: Case, potential: Potential, inverted: InvertedLevels, variants: Variants[InvertedLevels]
) -> tuple[Predictions, list[Finding], Variants[Predictions]]:
    """Return the central predictions, their warnings, and the predictions of each variant."""
    curve = potential.central.continuation
    curves = {move: variant.continuation if variant else None for move, variant in potential.variants.items()}
    shifts, leeway = {move: _shift_far_out(curve, moved) for move, moved in curves.items()}, 0.0
    try:
        found, warnings = _of_one_run(case, curve, inverted, leeway)
    except InputError:  # V may miss its tail by no more than the numbers' errors explain
        if not (leeway := float(np.linalg.norm(list(shifts.values())) / np.sqrt(2))):
            raise
        found, warnings = _of_one_run(case, curve, inverted, leeway)

    def at(move: Move) -> Predictions | None:
        if (moved := variants[move]) is None:
            return None
        levels = [
            level._replace(n=first.n) for level, first in zip(moved.levels, inverted.levels, strict=True)
        ]
        return _of_one_run(
            case.moved(dict([move])), curves[move], moved._replace(levels=levels), shifts[move] + leeway
        )[0]

    return found, warnings, run_variants(variants, at)


def _of_the_fit(
    case: Case, arrays: Mapping[str, Array], inverted: InvertedLevels, variants: Variants[InvertedLevels]
) -> Predictions:
    """Return the fitted form's predictions, or none if the case has no form that is fixed."""
    if not case.fit or not (fit := stored_fit(arrays, case.fit.form)):
        return {}
    found = of_form(case, _request(case, inverted), fit, inverted, variants)
    if fit.rejected:
        return with_finding(found, _REJECTED)
    return with_finding(found, _OUTSIDE_WINDOW) if fit.form.window else found


def _notes(case: Case, curve: Curve | None, inverted: InvertedLevels, found: Predictions) -> list[str]:
    if case.states_its_force:
        return []
    if only_gaps(case):
        return [_ONLY_GAPS if inverted.levels else _NO_ZERO]
    system = case.system
    may_separate = system.kinematics.local_factor and curve and curve.floor < 0 and system.walls[1] == np.inf
    has_anc = any(name.quantity == "anc" and one.trusted for name, one in found.items())
    return [_NO_ANC] if may_separate and not (has_anc or system.tail) else []


def _no_resonances(request: Request, found: Predictions) -> list[str]:
    """Return a note on the partial waves that have no row, as they have no resonance."""
    resonant = {name.l for name, one in found.items() if name.quantity in RESONANT and np.isfinite(one.value)}
    waves = ", ".join(str(l) for l in request.resonant_waves if l not in resonant)
    return (
        [
            f"No resonance with l = {waves} and a width under its energy was found below "
            f"{as_energy(request.resonances_below)}."
        ]
        if waves
        else []
    )


def predict_stage(case: Case, arrays: Mapping[str, Array]) -> Files:
    """Return the files of a case's predictions. `arrays` is the content of potential_draws.npz."""
    potential, inverted = from_arrays(arrays), stored_levels(arrays)
    assert inverted
    request, variants = (
        _request(case, inverted),
        {move: stored_levels(arrays, move) for move in potential.variants},
    )
    found, warnings, moved = _of_all_runs(case, potential, inverted, variants)
    found, on_numbers = with_number_errors(found, moved)
    fitted = _of_the_fit(case, arrays, inverted, variants)
    # The form may have an ANC where the recovered V has none, and that needs a row.
    more = {
        name: Prediction(name, element=one.element)
        for name, one in fitted.items()
        if name.n is not None and (one.trusted or name.quantity in RESONANT) and name not in found
    }
    found = in_order_of_levels(found | more, request.levels)
    for finding in potential.warnings:
        found = with_finding(found, finding)
        # One on the tail says nothing of the form, which has its own.
        if finding.quantities == EVERY_PREDICTION:
            fitted = with_finding(fitted, finding)

    # The reference is wanted only beside a prediction.
    left_out = frozenset(OF_A_LEVEL) - {name.quantity for name in found}
    references = of_reference(_as_inverted(case, inverted), replace(request, left_out=left_out), inverted)
    doubts = [one.doubt for one in found.values() if one.doubt and one.doubt not in potential.warnings]
    warnings = list(dict.fromkeys([*warnings, *on_numbers, *doubts]))
    on_form = dict.fromkeys(one.doubt for name, one in fitted.items() if one.doubt and name in found)
    found = {name: one for name, one in found.items() if name.quantity != SEARCH}
    return {
        layout.PREDICTIONS: {
            **predictions_table(found, references),
            **(form_columns(found, fitted) if case.fit else {}),
            "assumes": [
                "" if case.states_its_force else assumption(one, request, inverted.levels)
                for one in found.values()
            ],
        },
        layout.PREDICTION_BUDGET: budget_table(found, fitted),
        layout.PREDICTED_WAVES: waves_table(found, moved),
        layout.PREDICTION_WARNINGS: {
            "warnings": list(map(str, warnings)),
            "warning_kinds": [warning.kind for warning in warnings],
            "notes": _notes(case, potential.central.continuation, inverted, found)
            + _no_resonances(request, found)
            + [f"On the fitted form's predictions: {doubt}" for doubt in on_form],
            "matrix_elements": described_elements(case.written, request),
        },
    }
