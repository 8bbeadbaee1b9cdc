"""The errors that predictions get from uncertain numbers, and from a formula's fitted values."""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np

from eqpot.arrays import Array
from eqpot.predictions.prediction import Name, Predictions, value_in
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.numbers import SIDES, Variants, bent_numbers, far_from_linear, number_modes
from eqpot.uncertainty.trust import Finding
from eqpot.uncertainty.uncertain import Uncertain

# Of an error mode of a fit. Its parameters often lie in a curved valley, which a whole mode would leave.
_STEP = 0.1
_LOST = Finding("fit_undetermined", "Within the errors of the fit, this level may not exist.")


def with_number_errors(
    central: Predictions, variants: Variants[Predictions]
) -> tuple[Predictions, list[Finding]]:
    """Add each uncertain number's error, from the predictions at its moved values, and any warnings."""
    found, bent = dict(central), dict[ErrorSource, Name]()
    for name, prediction in central.items() if variants else ():
        if not np.isfinite(prediction.value):
            continue
        modes = number_modes(
            prediction.estimate.mean, variants, partial(value_in, name=name), prediction.error
        )
        prediction = prediction.with_modes(modes)
        for number in modes:
            # A side on which the whole case fails has its own warning, and the other side gives the error.
            sides = [value_in(moved, name) for side in SIDES if (moved := variants[number, side])]
            if not prediction.doubt and (not sides or np.isnan(sides).any()):
                text = f"Some predictions are not trusted: one error of {number.name} leaves them no value."
                prediction = prediction.doubted(Finding("far_from_linear", text))
        found[name] = prediction
        for number in bent_numbers(modes) if prediction.trusted else ():
            bent.setdefault(number, name)
    subjects = {
        number: f"The predicted {found[name].kind.replace('_', ' ')}" for number, name in bent.items()
    }
    return found, [far_from_linear(subject, number) for number, subject in subjects.items()]


def with_fit_errors(
    predict: Callable[[Array], Predictions], values: Uncertain, held: Collection[Name] = ()
) -> Predictions:
    """Return the predictions at a fit's values, with the error from each of its modes.

    A prediction near its extremum has no slope, so its curvature counts too: for a standard normal x, the
    mean square of b x + c x^2 is b^2 + 3 c^2. Predictions that the input has `held`, as it does the state's
    energy, stay fixed along the valley. Their curvature along its tangent is not counted.
    """
    found = predict(values.mean)
    for source, mode in ((source, mode) for source, modes in values.modes.items() for mode in modes):
        up, down = (predict(values.mean + side * _STEP * mode) for side in SIDES)
        for name, prediction in found.items():
            above, below = value_in(up, name) - prediction.value, value_in(down, name) - prediction.value
            b, c = (above - below) / (2 * _STEP), 0.0 if name in held else (above + below) / (2 * _STEP**2)
            found[name] = prediction.with_modes({source: np.array([b, np.sqrt(3) * c])})
    return {
        name: prediction.doubted(_LOST if np.isnan(prediction.error) and not prediction.findings else None)
        for name, prediction in found.items()
    }
