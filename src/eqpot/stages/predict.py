"""Stage 3: predictions from the recovered potential alone, beside the reference's and the fitted form's."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqpot import layout
from eqpot.arrays import Array, under_prefix
from eqpot.config.case import Case
from eqpot.errors import InputError, under
from eqpot.potential.storage import moves_in, prefix_of
from eqpot.predictions.kinds import OF_A_LEVEL, undetermined
from eqpot.predictions.moved import with_numbers
from eqpot.predictions.recovered import FROM_AFAR, doubted, predictions
from eqpot.predictions.request import Estimate, Estimates, Name, Request
from eqpot.predictions.waves import wave_functions
from eqpot.results.files import Columns, Files
from eqpot.stages.comparisons import energy_unknown, of_form, of_reference, only_gaps
from eqpot.stages.draws import Stored
from eqpot.uncertainty.error_source import ENERGY
from eqpot.uncertainty.numbers import Move
from eqpot.uncertainty.trust import Caution
from eqpot.uncertainty.uncertain import summed

_NO_CURVE = Caution("nothing_predicted", "Too little of V is trusted to predict anything.")
_UNRESOLVED_ORIGIN = Caution(
    "size_undetermined",
    "`R0_squared` is not trusted: a lattice does not resolve V inside one spacing, and a Coulomb term there "
    "makes it come out low. Take it from a fitted form.",
)
_WRONG_N = Caution("wrong_n", "No prediction is trusted while a state's `n` disagrees with its nodes.")
_ONLY_GAPS = "The energy is unknown, so predicted energies are counted from that of the first state."
_NO_ANC = (
    "V is not seen to vanish, so it has no ANC. If the force has a short range, state `tail: 0`; if it has a "
    'Coulomb term, state that, as in `tail: "1.44/r"`.'
)
_NO_ZERO = "An energy is unknown, so only the differences of the predicted energies have a meaning."


def _table(found: Estimates, references: Mapping[Name, float]) -> Columns:
    return {
        **{key: [getattr(name, key) for name in found] for key in Name._fields},
        **{key: [getattr(own, key) for own in found.values()] for key in ("value", "error", "trusted")},
        "reference": [references.get(name, np.nan) for name in found],
    }


def _assumes(name: Name, request: Request, stored: Stored) -> str:
    """What a number rests on, past the radii that the states fix. An inverted level lies within them."""
    is_inverted = any((own.n, own.l) == (name.n, name.l) for own in stored.inputs)
    if is_inverted and name.quantity in ("energy", "rms_radius"):
        return ""
    if request.tail is not None:
        return "stated tail"
    return "V dies out" if name.quantity in FROM_AFAR else "smooth continuation"


class _Predicted(NamedTuple):
    """With each uncertain number at one value."""

    case: Case  # with the masses that V was found with
    request: Request
    recovered: Estimates
    warnings: list[Caution]


def _predicted(case: Case, stored: Stored, levels: tuple[tuple[int, int], ...]) -> _Predicted:
    assert case.predict
    request = replace(case.predict, levels=levels, normalisations=stored.normalisations)
    inverted_with = case.with_parameters(stored.fitted) if stored.fitted else case
    with under("predict"):
        if stored.curve is None:
            found, warnings = undetermined(request, _NO_CURVE), list[Caution]()
        else:
            kinematics, known = inverted_with.system.kinematics, not energy_unknown(case)
            found, warnings = predictions(stored.curve, kinematics, request, stored.inputs, known)
    if stored.curve and stored.curve.on_lattice:
        found = doubted(found, _UNRESOLVED_ORIGIN, ("R0_squared",))
    return _Predicted(inverted_with, request, found, warnings)


def _loosened(stored: Stored, shift: float) -> Stored:
    """A number may shift V far out, as a mass does at a fixed energy. A tail is then met at that level."""
    if stored.curve is None or stored.curve.beyond or not shift:
        return stored
    errors = summed([stored.curve.errors, {ENERGY: np.full((1, len(stored.curve.rows.r)), shift)}])
    return replace(stored, curve=replace(stored.curve, errors=errors))


def _shift_far_out(central: Stored, moved: Stored) -> float:
    if not (central.curve and moved.curve):
        return 0.0
    end = min(central.curve.span[1], moved.curve.span[1])
    return float(abs(moved.curve(end) - central.curve(end)))


def _with_variants(
    case: Case, stored: Stored, moved: Mapping[Move, Stored], levels: tuple[tuple[int, int], ...]
) -> tuple[_Predicted, dict[Move, _Predicted]]:
    variants = {}
    shifts = {move: _shift_far_out(stored, own) for move, own in moved.items()}
    try:
        central, leeway = _predicted(case, stored, levels), 0.0
    except InputError:  # V may miss its tail by no more than the numbers' errors explain
        if not (leeway := float(np.linalg.norm(list(shifts.values())) / np.sqrt(2))):
            raise
        central = _predicted(case, _loosened(stored, leeway), levels)
    for move, own in moved.items():
        inputs = [level._replace(n=first.n) for level, first in zip(own.inputs, stored.inputs, strict=True)]
        with suppress(InputError):
            loose = _loosened(replace(own, inputs=inputs), shifts[move] + leeway)
            variants[move] = _predicted(case.moved(dict([move])), loose, levels)
    return central, variants


def _with_rows_for(fitted: Estimates, found: Estimates) -> Estimates:
    """The form may have an ANC where the recovered V has none. Its row follows the others of its level."""
    levels = list(dict.fromkeys((name.n, name.l) for name in found))
    more = {
        name: Estimate()
        for name, own in fitted.items()
        if name not in found and name.n is not None and own.trusted
    }
    return dict(sorted((found | more).items(), key=lambda entry: levels.index((entry[0].n, entry[0].l))))


def _notes(case: Case, stored: Stored, found: Estimates) -> list[str]:
    if only_gaps(case):
        return [_ONLY_GAPS if stored.inputs else _NO_ZERO]
    may_separate = case.system.kinematics.local_factor and stored.curve and stored.curve.floor < 0
    has_anc = any(name.quantity == "anc" and own.trusted for name, own in found.items())
    return (
        [_NO_ANC]
        if may_separate and not (has_anc or case.system.tail or case.system.walls[1] < np.inf)
        else []
    )


def _budget_table(found: Estimates, fitted: Estimates) -> Columns:
    rows = []
    for name, own in found.items():
        of_the_form = fitted.get(name, Estimate()).budget
        for source in {**own.budget, **of_the_form}:
            rows.append((*name, source, own.budget.get(source, np.nan), of_the_form.get(source, np.nan)))
    columns = *Name._fields, "source", "error", "fit_error"
    return {column: [row[k] for row in rows] for k, column in enumerate(columns)}


def predict_stage(case: Case, arrays: Mapping[str, Array]) -> Files:
    """`arrays` is the content of potential_draws.npz."""
    assert case.predict
    stored = Stored.from_arrays(arrays)
    levels = tuple(dict.fromkeys([*case.predict.levels, *((level.n, level.l) for level in stored.inputs)]))
    groups = {move: under_prefix(prefix_of(move), arrays) for move in moves_in(arrays)}
    stored_variants = {move: Stored.from_arrays(own) for move, own in groups.items() if "inputs" in own}
    (inverted_with, request, found, warnings), variants = _with_variants(
        case, stored, stored_variants, levels
    )
    moved = {move: variants[move].recovered if move in variants else {} for move in groups}
    found, curved = with_numbers(found, moved)
    fitted = of_form(case, request, stored, stored_variants) if case.fit else {}
    found = _with_rows_for(fitted, found)
    for warning in stored.warnings:
        if warning.kind == "wrong_n":
            found, fitted = (doubted(own, _WRONG_N) for own in (found, fitted))
        if warning.kind == "tail_differs":
            found = doubted(found, warning, (*FROM_AFAR, *(["energy"] if energy_unknown(case) else [])))
    # The reference is wanted only beside a prediction.
    left_out = frozenset(OF_A_LEVEL) - {name.quantity for name in found}
    table = _table(found, of_reference(inverted_with, replace(request, left_out=left_out), stored))

    if case.fit:
        beside = [fitted.get(name, Estimate()) for name in found]
        # A form that is claimed only in a window says nothing of the waves, which come from outside it.
        windowed = case.fit.form.window is not None
        table |= {
            "fit_value": [own.value for own in beside],
            "fit_error": [own.error for own in beside],
            "fit_trusted": [
                own.trusted and not stored.fit_rejected and not (windowed and name.n is None)
                for name, own in zip(found, beside, strict=True)
            ],
        }
    table["assumes"] = [_assumes(name, request, stored) for name in found]
    doubts = [own.doubt for own in found.values() if own.doubt and own.doubt not in stored.warnings]
    warnings = list(dict.fromkeys([*warnings, *curved, *doubts]))
    return {
        layout.PREDICTIONS: table,
        layout.PREDICTION_BUDGET: _budget_table(found, fitted),
        layout.PREDICTED_WAVES: wave_functions(found, moved),
        layout.PREDICTION_WARNINGS: {
            "warnings": list(map(str, warnings)),
            "warning_kinds": [warning.kind for warning in warnings],
            "notes": _notes(case, stored, found),
        },
    }
