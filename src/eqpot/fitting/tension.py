"""Priors and uncertain numbers that the fit contradicts."""

from dataclasses import replace

import numpy as np

from eqpot.fitting.form import FittedForm, Tension
from eqpot.uncertainty.error_source import MISFIT, PRIORS
from eqpot.uncertainty.trust import Finding

DISAGREE = 3.0  # standard errors, which chance exceeds in 0.3 % of fits
# The share of a value's weight that the data must have, before they can contradict its prior.
_LEAST_SAY = 0.05


def _tensions(fit: FittedForm) -> list[Tension]:
    """Compare each prior with the value that the fit would give without it, which follows from linearity."""
    if not fit.converged:
        return []
    form, modes, variances = fit.form, fit.estimate.modes, fit.estimate.error**2
    priors = [
        (name, PRIORS, modes[PRIORS][k], fit.names.index(name), *prior)
        for k, (name, prior) in enumerate(form.priors.items())
    ]
    priors += [
        (number.name, number, modes[number][0], k, 0, 1)
        for k, number in enumerate(form.numbers, len(fit.names))
    ]
    tensions = []
    for name, source, response, column, value, error in priors:
        # In units of the prior's error, x = (1 - say) prior + say measured.
        say, distance = 1 - response[column] / error, (fit.values[column] - value) / error
        if say > _LEAST_SAY:
            pull = abs(distance) / np.sqrt(variances[column] / error**2 - (1 - say) ** 2 + say**2)
            tensions.append(Tension(name, source, float(pull), response * distance / say))
    return [tension for tension in tensions if tension.pull > DISAGREE]


def _warning(tension: Tension) -> Finding:
    stated = f"The stated {tension.name}" if tension.source.is_number else f"The prior on {tension.name}"
    return Finding(
        "prior_disagrees",
        f"{stated} lies {tension.pull:.3g} errors from the value that the fit would give it. Either it or "
        "the form is wrong, and the errors are widened to reach the fit without it.",
    )


def with_tensions(fit: FittedForm) -> FittedForm:
    """Warn of each prior that the fit contradicts, and widen the errors to reach the fit without it."""
    if not (tensions := _tensions(fit)):
        return fit
    widened = fit.with_modes({MISFIT: np.array([tension.shift for tension in tensions])})
    return replace(widened, tensions=tuple(tensions), remarks=(*fit.remarks, *map(_warning, tensions)))
