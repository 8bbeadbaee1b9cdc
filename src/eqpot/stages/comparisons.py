"""What stands beside a prediction: the same quantity from the reference, and from the fitted form."""

from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.config.case import Case
from eqpot.errors import InputError
from eqpot.fitting.form import FittedForm
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.potential.potential import Normalisation
from eqpot.predictions.interaction import Interaction
from eqpot.predictions.prediction import Name, Predictions, Request
from eqpot.predictions.propagation import with_fit_errors
from eqpot.predictions.quantities import SEARCH, predict
from eqpot.stages.draws import InvertedLevels
from eqpot.uncertainty.numbers import Steps, Variants

_FIT_TOLERANCE = 1e-6  # of the solver; far below the errors of any fit


def energy_unknown(case: Case) -> bool:
    return all(source.energy_unknown for source in case.sources)


def only_gaps(case: Case) -> bool:
    """Whether neither an energy nor a tail fixes V's constant, so that only level gaps are known."""
    return energy_unknown(case) and not (case.predict and case.predict.tail)


def _of_stated(
    interaction: Interaction, request: Request, case: Case, inverted: InvertedLevels
) -> Predictions:
    """Predict from a stated interaction.

    If only gaps are known, its levels too are counted from the first state.
    """
    try:
        found = predict(interaction, request)
    except InputError:  # its scattering is beyond reach; that of the recovered V need not be
        found = predict(interaction, request.without_continuum())
    if not only_gaps(case):
        return found
    if not inverted.levels:  # a sum has no first state
        return {}
    zero = found[Name("energy", *inverted.levels[0][:2])].value
    return {
        name: replace(one, estimate=one.estimate + -zero) if name.quantity == "energy" else one
        for name, one in found.items()
        if name.quantity not in ("anc", "anc_as_given", SEARCH)
    }


def of_reference(case: Case, request: Request, inverted: InvertedLevels) -> dict[Name, float]:
    """Return the values that the case's own model, potential or kernel gives."""
    system = case.system
    hamiltonian = system.model.hamiltonian if system.model else system.hamiltonian
    if hamiltonian is None or not case.has_reference:
        return {}
    interaction = Interaction(hamiltonian, system.table.span) if system.table else Interaction(hamiltonian)
    # Past a table's end there is no reference to scatter from.
    found = _of_stated(interaction, request.without_continuum() if system.table else request, case, inverted)
    return {name: one.value for name, one in found.items() if one.doubt is None}


def _normalisations_at(
    steps: Steps, inverted: InvertedLevels, variants: Variants[InvertedLevels]
) -> dict[tuple[int, int], Normalisation]:
    """Interpolate each level's normalisation, a linear functional of u, to some steps of the numbers."""
    found = {}
    for level, central in inverted.normalisations.items():
        terms = [(1.0, central)]
        for number, step in steps.items():
            if step and (moved := variants.get((number, 1))) and level in moved.normalisations:
                terms += [(step, moved.normalisations[level]), (-step, central)]
        r, weights = np.hstack([[term.r, factor * term.weights] for factor, term in terms])
        found[level] = central._replace(r=r, weights=weights)
    return found


def of_form(
    case: Case,
    request: Request,
    fit: FittedForm,
    inverted: InvertedLevels,
    variants: Variants[InvertedLevels],
) -> Predictions:
    """Return the predictions of a fitted form, which has its own tail and its own norm."""
    form = fit.form
    if fit.degenerate and not only_gaps(case):
        return {}

    def at(x: Array) -> Predictions:
        steps = form.steps_in(x)
        walls = case.moved(steps).system.walls if steps and "walls" in case.written else case.system.walls
        interaction = Interaction(
            lambda l: Hamiltonian(*form.at(x, l), None, l, walls),
            form.window or (0.0, np.inf),
            _FIT_TOLERANCE,
        )
        return _of_stated(
            interaction,
            replace(request, normalisations=_normalisations_at(steps, inverted, variants)),
            case,
            inverted,
        )

    return with_fit_errors(
        at, fit.estimate, held=[Name("energy", level.n, level.l) for level in inverted.levels]
    )
