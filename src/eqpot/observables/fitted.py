"""The predictions of a fitted form."""

from collections.abc import Callable

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.inversion.uncertainty import Errors
from eqpot.observables.kinds import judged
from eqpot.observables.request import Estimate, Estimates

# Of one error. The parameters often lie in a curved valley, which a whole step along its tangent would leave.
_STEP = 0.1
_LOST = Caution("fit_undetermined", "Within the errors of the fit, this level may not exist.")


def propagated(predict: Callable[[Array], Estimates], values: Array, errors: Errors) -> Estimates:
    """The predictions at the fitted values, with the first-order error from each row of their errors."""
    found = predict(values)
    for source, change in ((source, change) for source, rows in errors.items() for change in rows):
        up, down = (predict(values + sign * _STEP * change) for sign in (1, -1))
        for name, own in found.items():
            slope = (up.get(name, Estimate()).value - down.get(name, Estimate()).value) / (2 * _STEP)
            found[name] = own.widened(source, abs(slope))
    return {
        name: judged(name, own._replace(doubt=own.doubt or (_LOST if np.isnan(own.error) else None)))
        for name, own in found.items()
    }
