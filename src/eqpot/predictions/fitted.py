"""The predictions of a fitted form."""

from collections.abc import Callable, Collection

import numpy as np

from eqpot.arrays import Array
from eqpot.predictions.kinds import judged
from eqpot.predictions.request import Estimate, Estimates, Name
from eqpot.uncertainty.trust import Caution
from eqpot.uncertainty.uncertain import Errors

# Of one error. The parameters often lie in a curved valley, which a whole step along its tangent would leave.
_STEP = 0.1
_LOST = Caution("fit_undetermined", "Within the errors of the fit, this level may not exist.")


def propagated(
    predict: Callable[[Array], Estimates], values: Array, errors: Errors, held: Collection[Name] = ()
) -> Estimates:
    """The predictions at the fitted values, with the error from each row of their errors.

    A prediction near its extremum has no slope, so its curvature counts too: over a normal t, the mean square
    of slope t + curvature t^2/2 is slope^2 + 3/4 curvature^2. The predictions that are `held` by the input
    stay fixed along the valley, and curve only along its tangent.
    """
    found = predict(values)
    for source, change in ((source, change) for source, rows in errors.items() for change in rows):
        up, down = (predict(values + sign * _STEP * change) for sign in (1, -1))
        for name, own in found.items():
            above, below = (side.get(name, Estimate()).value - own.value for side in (up, down))
            slope = (above - below) / (2 * _STEP)
            curvature = 0.0 if name in held else (above + below) / _STEP**2
            found[name] = own.widened(source, np.sqrt(slope**2 + 3 / 4 * curvature**2))
    return {
        name: judged(name, own._replace(doubt=own.doubt or (_LOST if np.isnan(own.error) else None)))
        for name, own in found.items()
    }
