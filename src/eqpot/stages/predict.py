"""Stage 3: predictions from the recovered potential alone, beside the reference's and the fitted form's."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eqpot import layout
from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.config.case import Case
from eqpot.errors import InputError, under
from eqpot.observables.fitted import propagated
from eqpot.observables.force import Force
from eqpot.observables.kinds import OF_A_LEVEL, estimates, undetermined
from eqpot.observables.recovered import FROM_AFAR, predictions
from eqpot.observables.request import Estimate, Estimates, Name, Request
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.results.files import Columns, Files
from eqpot.stages.draws import Stored

_FIT_TOLERANCE = 1e-6  # far below the errors of any fit
_NO_CURVE = Caution("nothing_predicted", "Too little of V is trusted to predict anything.")
_ONLY_GAPS = Caution(
    "only_gaps", "The energy is unknown, so predicted energies are counted from that of the first state."
)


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
    zero = found[Name("energy", *stored.inputs[0][:2])].value
    return {
        name: own._replace(value=own.value - zero) if name.quantity == "energy" else own
        for name, own in found.items()
        if name.quantity != "anc"
    }


def _references(case: Case, request: Request, stored: Stored) -> dict[Name, float]:
    system = case.system
    hamiltonian = system.model.hamiltonian if system.model else system.hamiltonian
    if hamiltonian is None or not {"model", "potential", "kernel"} & set(case.written):
        return {}
    force = Force(hamiltonian, system.table.span) if system.table else Force(hamiltonian)
    # Past a table's end there is no reference to scatter from.
    found = _of_stated(force, replace(request, waves=()) if system.table else request, case, stored)
    return {name: own.value for name, own in found.items() if own.doubt is None}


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
        return _of_stated(force, request, case, stored)

    return propagated(predict, stored.fit_values, stored.fit_changes)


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


def predict_stage(case: Case, arrays: Mapping[str, Array]) -> Files:
    """`arrays` is the content of potential_draws.npz."""
    assert case.predict
    stored = Stored.from_arrays(arrays)
    levels = dict.fromkeys([*case.predict.levels, *(level[:2] for level in stored.inputs)])
    request = replace(case.predict, levels=tuple(levels))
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
    table = _table(found, _references(inverted_with, request, stored))

    if case.fit:
        of_form = _of_form(case, request, stored)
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
    if _only_gaps(case):
        warnings.append(_ONLY_GAPS)
    warnings = list(dict.fromkeys([*warnings, *(own.doubt for own in found.values() if own.doubt)]))
    notes = {"warnings": list(map(str, warnings)), "warning_kinds": [warning.kind for warning in warnings]}
    return {layout.PREDICTIONS: table, layout.PREDICTION_WARNINGS: notes}
