"""Stage 3: predictions from the recovered potential alone, beside the reference's and the fitted form's."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqpot import layout
from eqpot.arrays import Array, under_prefix
from eqpot.cautions import Caution
from eqpot.config.case import Case
from eqpot.errors import InputError, under
from eqpot.inversion.numbers import Move
from eqpot.inversion.stored import moves_in, prefix_of
from eqpot.inversion.uncertainty import ENERGY, summed
from eqpot.observables.fitted import propagated
from eqpot.observables.force import Force
from eqpot.observables.kinds import OF_A_LEVEL, estimates, undetermined
from eqpot.observables.moved import with_numbers
from eqpot.observables.recovered import FROM_AFAR, predictions
from eqpot.observables.request import Estimate, Estimates, Name, Request
from eqpot.observables.waves import wave_functions
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.results.files import Columns, Files
from eqpot.stages.draws import Stored

_FIT_TOLERANCE = 1e-6  # far below the errors of any fit
_NO_CURVE = Caution("nothing_predicted", "Too little of V is trusted to predict anything.")
_ONLY_GAPS = "The energy is unknown, so predicted energies are counted from that of the first state."


def _energy_unknown(case: Case) -> bool:
    return all(source.energy_unknown for source in case.sources)


def _only_gaps(case: Case) -> bool:
    """Neither an energy nor a tail fixes V's constant."""
    return _energy_unknown(case) and not (case.predict and case.predict.tail)


def _of_stated(force: Force, request: Request, case: Case, stored: Stored) -> Estimates:
    """With an unknown energy, its levels too are counted from the first state's."""
    try:
        found = estimates(force, request)
    except InputError:  # its scattering is beyond reach; that of the recovered V need not be
        found = estimates(force, replace(request, waves=()))
    if not _only_gaps(case):
        return found
    if not stored.inputs:  # a sum has no first state
        return {}
    zero = found[Name("energy", *stored.inputs[0][:2])].value
    return {
        name: own._replace(value=own.value - zero) if name.quantity == "energy" else own
        for name, own in found.items()
        if name.quantity != "anc"
    }


def _with_given_norms(found: Estimates, stored: Stored) -> Estimates:
    """Each inverted level's ANC is followed by the same in the normalisation that its state was given in."""
    sizes = {(own.n, own.l): np.sqrt(own.norm) for own in reversed(stored.inputs) if np.isfinite(own.norm)}
    both = {}
    for name, own in found.items():
        both[name] = own
        if name.quantity == "anc" and (size := sizes.get((name.n or 0, name.l))):
            budget = {source: size * error for source, error in own.budget.items()}
            both[name._replace(quantity="anc_as_given")] = Estimate(
                size * own.value, size * own.error, own.doubt, budget
            )
    return both


def _references(case: Case, request: Request, stored: Stored) -> dict[Name, float]:
    system = case.system
    hamiltonian = system.model.hamiltonian if system.model else system.hamiltonian
    if hamiltonian is None or not {"model", "potential", "kernel"} & set(case.written):
        return {}
    force = Force(hamiltonian, system.table.span) if system.table else Force(hamiltonian)
    # Past a table's end there is no reference to scatter from.
    found = _of_stated(force, replace(request, waves=()) if system.table else request, case, stored)
    return {name: own.value for name, own in _with_given_norms(found, stored).items() if own.doubt is None}


def _of_form(case: Case, request: Request, stored: Stored) -> Estimates:
    if stored.fit_values is None or not (stored.fit_has_constant or _only_gaps(case)):
        return {}
    assert case.fit
    form = case.fit.form

    def predict(values: Array) -> Estimates:
        named = dict(zip(form.start, values.tolist(), strict=True))
        force = Force(
            lambda l: Hamiltonian(*form.build(named, l), None, l, case.system.walls),
            form.window or (0.0, np.inf),
            _FIT_TOLERANCE,
        )
        return _with_given_norms(_of_stated(force, request, case, stored), stored)

    return propagated(predict, stored.fit_values, stored.fit_errors)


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
    of_form: Estimates
    warnings: list[Caution]


def _predicted(case: Case, stored: Stored, levels: tuple[tuple[int, int], ...]) -> _Predicted:
    assert case.predict
    request = replace(case.predict, levels=levels)
    masses = {name: value for name, value in stored.fitted.items() if case.fit and name in case.fit.guessed}
    inverted_with = case.with_parameters(masses) if masses else case
    with under("predict"):
        if stored.curve is None:
            found, warnings = undetermined(request, _NO_CURVE), list[Caution]()
        else:
            kinematics, known = inverted_with.system.kinematics, not _energy_unknown(case)
            found, warnings = predictions(stored.curve, kinematics, request, stored.inputs, known)
    # The reference and the form are wanted only beside a prediction.
    request = replace(request, left_out=frozenset(OF_A_LEVEL) - {name.quantity for name in found})
    of_form = _of_form(case, request, stored) if case.fit else {}
    return _Predicted(inverted_with, request, _with_given_norms(found, stored), of_form, warnings)


def _variant(
    case: Case, central: Stored, arrays: Mapping[str, Array], move: Move, levels: tuple[tuple[int, int], ...]
) -> _Predicted | None:
    if "inputs" not in (own := under_prefix(prefix_of(move), arrays)):
        return None
    stored = Stored.from_arrays(own)
    if stored.curve and central.curve:
        # A number may shift V far out, as a mass does at a fixed energy. The tail is then met at that level.
        end = min(stored.curve.span[1], central.curve.span[1])
        shift = np.full((1, len(stored.curve.rows.r)), stored.curve(end) - central.curve(end))
        stored = replace(
            stored, curve=replace(stored.curve, errors=summed([stored.curve.errors, {ENERGY: shift}]))
        )
    inputs = [level._replace(n=first.n) for level, first in zip(stored.inputs, central.inputs, strict=True)]
    try:
        return _predicted(case.moved(move), replace(stored, inputs=inputs), levels)
    except InputError:
        return None


def _budget_table(found: Estimates, of_form: Estimates) -> Columns:
    rows = [
        (*name, source, own.budget.get(source, np.nan), fitted.budget.get(source, np.nan))
        for name, own in found.items()
        for fitted in [of_form.get(name, Estimate())]
        for source in {**own.budget, **fitted.budget}
    ]
    return {
        key: [row[k] for row in rows] for k, key in enumerate((*Name._fields, "source", "error", "fit_error"))
    }


def predict_stage(case: Case, arrays: Mapping[str, Array]) -> Files:
    """`arrays` is the content of potential_draws.npz."""
    assert case.predict
    stored = Stored.from_arrays(arrays)
    levels = tuple(dict.fromkeys([*case.predict.levels, *((level.n, level.l) for level in stored.inputs)]))
    inverted_with, request, found, of_form, warnings = _predicted(case, stored, levels)
    variants = {move: _variant(case, stored, arrays, move, levels) for move in moves_in(arrays)}
    moved = {move: own.recovered if own else {} for move, own in variants.items()}
    found, curved = with_numbers(found, moved)
    of_form, _ = with_numbers(of_form, {move: own.of_form if own else {} for move, own in variants.items()})
    table = _table(found, _references(inverted_with, request, stored))

    if case.fit:
        fitted = [of_form.get(name, Estimate()) for name in found]
        # A form that is claimed only in a window says nothing of the waves, which come from outside it.
        windowed = case.fit.form.window is not None
        table |= {
            "fit_value": [own.value for own in fitted],
            "fit_error": [own.error for own in fitted],
            "fit_trusted": [
                own.trusted and not stored.fit_rejected and not (windowed and name.n is None)
                for name, own in zip(found, fitted, strict=True)
            ],
        }
    table["assumes"] = [_assumes(name, request, stored) for name in found]
    warnings = list(dict.fromkeys([*warnings, *curved, *(own.doubt for own in found.values() if own.doubt)]))
    return {
        layout.PREDICTIONS: table,
        layout.PREDICTION_BUDGET: _budget_table(found, of_form),
        layout.PREDICTED_WAVES: wave_functions(found, moved),
        layout.PREDICTION_WARNINGS: {
            "warnings": list(map(str, warnings)),
            "warning_kinds": [warning.kind for warning in warnings],
            "notes": [_ONLY_GAPS] if _only_gaps(case) else [],
        },
    }
