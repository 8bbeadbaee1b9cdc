"""From an inversion to its Curve."""

from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.curve import Curve
from eqpot.inversion.potential import Estimator, Potential
from eqpot.inversion.step_position import placed
from eqpot.inversion.survey import Survey, survey
from eqpot.inversion.uncertainty import METHOD, independent, of_unknown_shape

_BODY = 0.9  # the rows that hold this share of the state are never replaced by a tail


def _of_steps(found: Survey, width: float) -> Array:
    """Moving a step adds an area of jump times distance, which is spread so that any mesh can see it."""
    rows, changes = found.rows, []
    for index, (step, error) in enumerate(zip(rows.steps, found.step_errors, strict=True)):
        jump, spread = rows.piece(index + 1, step) - rows.piece(index, step), 0.1 * width * step
        changes.append(
            jump * error * np.exp(-0.5 * ((rows.r - step) / spread) ** 2) / (np.sqrt(2 * np.pi) * spread)
        )
    return np.reshape(changes, (-1, len(rows.r)))


def continued(estimator: Estimator, potential: Potential) -> Curve | None:
    """`potential` is what the estimator gave at any radii. None if too little of V is trusted."""
    if (found := survey(estimator, potential)) is None:
        return None
    rows = found.rows
    weights = (rows.r * rows.V if potential.fills_box else found.potential.u) ** 2 * np.gradient(rows.r)
    weights /= weights.sum()
    logs = np.log(rows.r)
    width = 2 * np.sqrt(weights @ (logs - weights @ logs) ** 2)
    # E = <V> + K. A correlator sets no floor, and V is only taken not to sink by more than its own size.
    floor = -potential.mean_kinetic if potential.fills_box else weights @ rows.V + potential.mean_kinetic
    curve = Curve(
        rows,
        walls=potential.states[0].walls,
        floor=float(floor),
        kinetic=potential.mean_kinetic,
        body=float(np.interp(_BODY, np.cumsum(weights), rows.r)),
    )
    found = placed(found, curve, potential)
    between_rows = of_unknown_shape(rows.r, found.rows.interpolation_error, width)
    of_curve = {METHOD: np.vstack([between_rows, _of_steps(found, width)])}
    return replace(curve, rows=found.rows, errors=independent([found.potential.errors, of_curve]))
