"""Priors and uncertain numbers that the fit contradicts."""

from dataclasses import replace

import numpy as np

from eqpot.fitting.form import FittedForm, Tension
from eqpot.uncertainty.error_source import MISFIT, PRIORS
from eqpot.uncertainty.trust import Caution
from eqpot.uncertainty.uncertain import independent, size_of, stacked

DISAGREE = 3.0  # standard errors
_LEAST_SAY = (
    0.05  # the share of a value's weight that the data must have, before they can contradict its prior
)


def _tensions(fit: FittedForm) -> list[Tension]:
    if not fit.converged:
        return []
    form, variances = fit.form, size_of(stacked(fit.errors)) ** 2
    priors = [
        (name, PRIORS, fit.errors[PRIORS][k], fit.names.index(name), *prior)
        for k, (name, prior) in enumerate(form.priors.items())
    ]
    priors += [
        (own.name, own, fit.errors[own][0], k, 0, 1) for k, own in enumerate(form.numbers, len(fit.names))
    ]
    found = []
    for name, source, response, column, value, error in priors:
        # In units of the prior's error, x = (1 - say) prior + say measured.
        say, distance = 1 - response[column] / error, (fit.values[column] - value) / error
        if say > _LEAST_SAY:
            pull = abs(distance) / np.sqrt(variances[column] / error**2 - (1 - say) ** 2 + say**2)
            found.append(Tension(name, source, float(pull), response * distance / say))
    return [own for own in found if own.pull > DISAGREE]


def _warning(tension: Tension) -> Caution:
    stated = f"The stated {tension.name}" if tension.source.is_number else f"The prior on {tension.name}"
    return Caution(
        "prior_disagrees",
        f"{stated} lies {tension.pull:.3g} errors from the value that the fit would give it. Either it or "
        "the form is wrong, and the errors are widened to reach the fit without it.",
    )


def with_tensions(fit: FittedForm) -> FittedForm:
    if not (found := _tensions(fit)):
        return fit
    errors = independent([fit.errors, {MISFIT: np.array([own.shift for own in found])}])
    return replace(fit, errors=errors, tensions=tuple(found), remarks=(*fit.remarks, *map(_warning, found)))
