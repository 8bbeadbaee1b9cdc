"""From an inversion to its Curve."""

from dataclasses import replace

import numpy as np

from eqpot.arrays import EPS, Array, sample
from eqpot.potential.curve import Beyond, Curve, far_radii, holes_in
from eqpot.potential.potential import Estimator, Potential
from eqpot.potential.spline import Spline
from eqpot.potential.steps import placed
from eqpot.potential.survey import FEWEST_ROWS, Surveyed, survey
from eqpot.uncertainty.error_source import METHOD
from eqpot.uncertainty.uncertain import independent, of_unknown_shape

_BODY = 0.9  # the rows that hold this share of the state are never replaced by a tail
_UNSEEN_CORE = (
    0.01  # a share of the state inside the first trusted radius that no plain extrapolation may fill
)
_CORE_RADII = np.geomspace(0.02, 1, 48, endpoint=False)  # over that radius
_NEAREST, _DENSE_FROM, _DENSE_ROWS = 1e-3, 0.02, 250  # rows 1.6 % apart follow the sharpest edge of a fit


def _with_core(found: Surveyed, estimator: Estimator, potential: Potential) -> Surveyed:
    """The forward fit's own V inside the trusted rows. It is rough, but it gives the state and its energy."""
    rows, wall = found.rows, potential.states[0].walls[0]
    r = wall + (rows.r[0] - wall) * _CORE_RADII
    if not potential.holds_inside or np.trapezoid(potential.states[0].u(r) ** 2, r) < _UNSEEN_CORE:
        return found
    if not np.isfinite((core := estimator(r)).V + core.shape_error).all():
        return found
    both = found.potential.merged(core)
    return replace(found, rows=replace(rows, r=both.r, V=both.V, V_err=both.shape_error), potential=both)


def _of_steps(found: Surveyed, width: float) -> Array:
    """Moving a step adds an area of jump times distance, which is spread so that any mesh can see it."""
    rows, changes = found.rows, []
    for index, (step, error) in enumerate(zip(rows.steps, found.step_errors, strict=True)):
        jump, spread = rows.piece(index + 1, step) - rows.piece(index, step), 0.1 * width * step
        changes.append(
            jump * error * np.exp(-0.5 * ((rows.r - step) / spread) ** 2) / (np.sqrt(2 * np.pi) * spread)
        )
    return np.reshape(changes, (-1, len(rows.r)))


def _of_a_tailed_fit(estimator: Estimator, potential: Potential) -> Curve | None:
    """Its posterior holds at every radius, and so needs no continuation."""
    assert potential.tail
    state, inner = potential.states[0], potential.states[0].walls[0]
    last = max(own.extent.last for own in potential.states)
    surveyed = estimator(inner + (last - inner) * np.geomspace(_NEAREST, 1, 600))
    if np.count_nonzero(surveyed.trusted) < FEWEST_ROWS:
        return None
    first, end = surveyed.r[surveyed.trusted][[0, -1]]
    r = inner + np.union1d(
        np.geomspace(_NEAREST * (first - inner), _DENSE_FROM * (end - inner), 40, endpoint=False),
        np.geomspace(_DENSE_FROM, 1, _DENSE_ROWS) * (end - inner),
    )
    far = far_radii(r[-1], end - inner)
    rows, tail = estimator(np.r_[r, far]), sample(potential.tail, far)
    remainder = rows.V[len(r) :] - tail
    remainder[~(np.abs(remainder) > 100 * EPS * np.abs(tail))] = 0
    return Curve(
        Spline(r, rows.V[: len(r)], rows.shape_error[: len(r)]),
        rows.errors,
        walls=state.walls,
        floor=(potential.energy or 0.0) - potential.rest,
        kinetic=potential.mean_kinetic,
        body=float(np.interp(_BODY, np.cumsum(state.u(r) ** 2 * np.gradient(r)), r)),
        first_known=float(first),
        holes=holes_in(surveyed.r, surveyed.trusted),
        beyond=Beyond(potential.tail, far, remainder),
    ).with_power_law_error()


def continued(estimator: Estimator, potential: Potential) -> Curve | None:
    """`potential` is what the estimator gave at any radii. None if too little of V is trusted."""
    if potential.tail:
        return _of_a_tailed_fit(estimator, potential)
    if (found := survey(estimator, potential)) is None:
        return None
    first_known, found = float(found.rows.r[0]), _with_core(found, estimator, potential)
    rows = found.rows
    weights = (rows.r * rows.V if potential.fills_box else found.potential.u) ** 2 * np.gradient(rows.r)
    weights /= weights.sum()
    logs = np.log(rows.r)
    width = 2 * np.sqrt(weights @ (logs - weights @ logs) ** 2)
    # E = <V> + K. A correlator sets no floor, and V is only taken not to sink by more than its own size.
    floor = -potential.mean_kinetic if potential.fills_box else weights @ rows.V + potential.mean_kinetic
    floor = min(floor, (potential.energy or 0.0) - potential.rest)  # the rows may miss the deepest part
    curve = Curve(
        rows,
        walls=potential.states[0].walls,
        floor=float(floor),
        kinetic=potential.mean_kinetic,
        first_known=first_known,
        holes=holes_in(found.everywhere.r, found.everywhere.trusted),
        on_lattice=potential.on_lattice,
        body=float(np.interp(_BODY, np.cumsum(weights), rows.r)),
    )
    found = placed(found, curve, potential)
    between_rows = of_unknown_shape(rows.r, found.rows.interpolation_error, width)
    of_curve = {METHOD: np.vstack([between_rows, _of_steps(found, width)])}
    return replace(curve, rows=found.rows, errors=independent([found.potential.errors, of_curve]))
