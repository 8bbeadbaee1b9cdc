"""What stands beside a prediction: the same from the reference, and from the fitted form."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.config.case import Case
from eqpot.errors import InputError
from eqpot.fitting.form import FittedForm
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.potential.potential import Normalisation
from eqpot.predictions.fitted import propagated
from eqpot.predictions.force import Force
from eqpot.predictions.kinds import estimates
from eqpot.predictions.request import Estimates, Name, Request
from eqpot.stages.draws import Stored
from eqpot.uncertainty.numbers import Move, Steps

_FIT_TOLERANCE = 1e-6  # far below the errors of any fit


def energy_unknown(case: Case) -> bool:
    return all(source.energy_unknown for source in case.sources)


def only_gaps(case: Case) -> bool:
    """Neither an energy nor a tail fixes V's constant."""
    return energy_unknown(case) and not (case.predict and case.predict.tail)


def _of_stated(force: Force, request: Request, case: Case, stored: Stored) -> Estimates:
    """With an unknown energy, its levels too are counted from the first state's."""
    try:
        found = estimates(force, request)
    except InputError:  # its scattering is beyond reach; that of the recovered V need not be
        found = estimates(force, replace(request, waves=()))
    if not only_gaps(case):
        return found
    if not stored.inputs:  # a sum has no first state
        return {}
    zero = found[Name("energy", *stored.inputs[0][:2])].value
    return {
        name: own._replace(value=own.value - zero) if name.quantity == "energy" else own
        for name, own in found.items()
        if name.quantity not in ("anc", "anc_as_given")
    }


def of_reference(case: Case, request: Request, stored: Stored) -> dict[Name, float]:
    system = case.system
    hamiltonian = system.model.hamiltonian if system.model else system.hamiltonian
    if hamiltonian is None or not {"model", "potential", "kernel"} & set(case.written):
        return {}
    force = Force(hamiltonian, system.table.span) if system.table else Force(hamiltonian)
    # Past a table's end there is no reference to scatter from.
    found = _of_stated(force, replace(request, waves=()) if system.table else request, case, stored)
    return {name: own.value for name, own in found.items() if own.doubt is None}


def _normalisations_at(
    steps: Steps, stored: Stored, variants: Mapping[Move, Stored]
) -> dict[Any, Normalisation]:
    """Each is a linear functional of u, and is taken as linear in the steps too."""
    found = {}
    for level, own in stored.normalisations.items():
        terms = [(1.0, own)]
        for source, step in steps.items():
            if step and (moved := variants.get((source, 1))) and level in moved.normalisations:
                terms += [(step, moved.normalisations[level]), (-step, own)]
        r, weights = np.hstack([[term.r, factor * term.weights] for factor, term in terms])
        found[level] = own._replace(r=r, weights=weights)
    return found


def of_form(case: Case, request: Request, stored: Stored, variants: Mapping[Move, Stored]) -> Estimates:
    """The form has its own tail, and its own norm."""
    if stored.fit_values is None or not (stored.fit_has_constant or only_gaps(case)):
        return {}
    assert case.fit
    form = replace(case.fit.form, numbers=stored.fit_numbers)

    def predict(values: Array) -> Estimates:
        steps = FittedForm(form, values).steps
        walls = case.moved(steps).system.walls if steps and "walls" in case.written else case.system.walls
        force = Force(
            lambda l: Hamiltonian(*form.at(values, l), None, l, walls),
            form.window or (0.0, np.inf),
            _FIT_TOLERANCE,
        )
        own = replace(request, normalisations=_normalisations_at(steps, stored, variants))
        return _of_stated(force, own, case, stored)

    input_energies = [Name("energy", level.n, level.l) for level in stored.inputs]
    return propagated(predict, stored.fit_values, stored.fit_errors, held=input_energies)
