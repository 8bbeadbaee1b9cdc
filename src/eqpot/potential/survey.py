"""From a Potential to its Curve: evaluate V wherever the state determines it, closely enough for a spline."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eqpot.arrays import EPS, Array, Radial, sample
from eqpot.potential.curve import Beyond, Curve, far_radii, holes_in
from eqpot.potential.extrapolation import SIGNIFICANT
from eqpot.potential.potential import Potential
from eqpot.potential.spline import Spline
from eqpot.potential.steps import find_steps, jumping_gaps
from eqpot.potential.tail import with_power_law_error
from eqpot.uncertainty.error_source import METHOD
from eqpot.uncertainty.numbers import number_modes
from eqpot.uncertainty.uncertain import Uncertain, add_correlated, add_independent, smooth_modes, stacked

_FEWEST_ROWS = 4  # for a cubic spline
# The survey's first radius, the end of its first pass and that of its second, over the state's last radius.
_NEAREST, _FAR, _FARTHEST = 1e-6, 2.0, 60.0
_NEGLIGIBLE = 1e-9  # a scaled error that is not worth another row
_IMPENETRABLE = 1e4  # times K; no level reaches past so high a V, which would only strain the solver
_HALVINGS = 6  # of the spacing, at most
# The end rows anchor the extrapolation, so rows are dropped until the scaled error there is under this.
_ANCHOR_IF_EXACT, _ANCHOR_IF_MEASURED = 1e-5, 0.03
_PROBES, _PROBE_ROUNDS = 60, 4  # a step is located to 60^-4 of the spacing, if the inversion is that sharp
_QUADRATURE_POINTS = 4000  # on each side of a step, for <V>
_LEAST_STEP_ERROR = 0.05  # of a step's bracket; it stands for the error of K, which no method states
_BODY = 0.9  # the share of the state that lies inside `Curve.body`
# The share of the state inside the first trusted radius that a power law may cover.
_LARGEST_UNSEEN_CORE = 0.01
_CORE_RADII = np.geomspace(0.02, 1, 48, endpoint=False)  # over that radius
# The rows of a fit with a tail, over its last trusted radius. 1.6 % apart, they follow its sharpest edge.
_TAILED_FROM, _DENSE_FROM, _DENSE_ROWS = 1e-3, 0.02, 250


def _first_radii(potential: Potential) -> tuple[Array, Array]:
    """Return the radii of the survey's two passes.

    They are 1/200 of the states' range apart where the states start, then ever wider, but never over 8 % of
    r. The far ones are a pass of their own, as they are slow for a method that has lost its precision there.
    """
    extents = [state.extent for state in potential.states]
    first, last = min(extent.first for extent in extents), max(extent.last for extent in extents)
    inner, outer = potential.states[0].walls
    finest = min(extent.last - extent.first for extent in extents) / 200
    radii = [max(inner + finest / 20 if inner else 0.0, _NEAREST * last)]
    end = min(outer - finest / 20, _FARTHEST * last)
    while radii[-1] < end:
        radii.append(radii[-1] + min(0.08 * radii[-1], max(finest, 0.025 * abs(radii[-1] - first))))
    # Squeezed a little, so that the last lands on the end.
    r = radii[0] * (np.array(radii) / radii[0]) ** (np.log(end / radii[0]) / np.log(radii[-1] / radii[0]))
    return r[r <= _FAR * last], r[r > _FAR * last]


def _with_more_rows(potential: Potential, r: Array) -> Potential:
    """Evaluate a potential at further radii, and merge them with its own."""
    more, order = potential.evaluated_at(r), np.argsort(np.r_[potential.r, r])
    modes = {
        source: np.hstack([rows, more.estimate.parts[source]])
        for source, rows in potential.estimate.parts.items()
    }
    return potential.with_rows(
        np.r_[potential.r, r],
        np.r_[potential.u, more.u],
        Uncertain(np.r_[potential.V, more.V], modes),
        np.r_[potential.determined, more.determined],
    ).at(order)


def _usable_rows(potential: Potential) -> Array:
    """Return the indices of the trusted rows, less the poor ones at the ends and beside the nodes of u."""
    past_states = potential.r > max(state.extent.last for state in potential.states)
    is_wall = potential.trusted & (potential.scale() > _IMPENETRABLE * potential.mean_kinetic)
    walled_off = np.cumsum(past_states & is_wall) > 0
    kept = np.flatnonzero(potential.trusted & np.isfinite(potential.V + potential.shape_error) & ~walled_off)
    if len(kept) < _FEWEST_ROWS:
        return kept
    error, size = (potential.shape_error / potential.scale())[kept], np.abs(potential.u[kept])
    typical = np.median(error[size >= 0.3 * size.max()])
    good = np.flatnonzero(
        error <= max(_ANCHOR_IF_MEASURED if potential.misfit else _ANCHOR_IF_EXACT, 30 * typical)
    )
    kept, error = kept[good[0] : good[-1] + 1], error[good[0] : good[-1] + 1]
    around = np.median(sliding_window_view(np.pad(error, 7, mode="edge"), 15), axis=1)
    return kept[error <= np.maximum(10 * around, _NEGLIGIBLE)]


def _refined(potential: Potential) -> Potential:
    """Halve the spacing wherever the spline between the rows is worse than the rows themselves."""
    for _ in range(_HALVINGS):
        kept, r = _usable_rows(potential), potential.r
        rows = Spline(r[kept], potential.V[kept], potential.shape_error[kept])
        errors = sliding_window_view(np.pad(rows.V_err, 4, mode="edge"), 9).max(axis=1)
        coarse = rows.interpolation_error > np.maximum(errors, _NEGLIGIBLE * potential.scale()[kept])
        if not coarse.any():
            break
        # Neighbours are halved too: a spline of high degree needs a spacing that changes gently.
        coarse = np.convolve(np.interp(r, rows.r, coarse, left=0, right=0) > 0, np.ones(6), "full")
        gaps = np.flatnonzero(coarse[3 : len(r) + 2])
        potential = _with_more_rows(potential, (r[gaps] + r[gaps + 1]) / 2)
    return potential


def _survey(potential: Potential) -> Potential | None:
    """Evaluate V from near 0 to far past the state, or return None if too little of it is trusted."""
    near, far = _first_radii(potential)
    surveyed = potential.evaluated_at(near)
    if len(kept := _usable_rows(surveyed)) < _FEWEST_ROWS:
        return None
    return _refined(_with_more_rows(surveyed, far) if far.size and kept[-1] >= len(near) - 3 else surveyed)


def _clear_of_steps(potential: Potential, kept: Array) -> Array:
    """Drop the poor rows on the flanks of a step, whose large errors would hide it."""
    good = kept[(potential.shape_error < _ANCHOR_IF_MEASURED * potential.scale())[kept]]
    if len(good) < 2 * _FEWEST_ROWS:
        return kept
    noise = potential.shape_error + _NEGLIGIBLE * potential.scale()
    for gap in jumping_gaps(potential.r[good], potential.V[good], noise[good]):
        kept = kept[(kept <= good[gap]) | (kept >= good[gap + 1])]
    return kept


def _bracket(potential: Potential, rows: Spline, index: int, low: float, high: float) -> tuple[float, float]:
    """Narrow the range in which step `index` lies. Each probe of V sides with the piece that it matches."""
    for _ in range(_PROBE_ROUNDS):
        probes = potential.evaluated_at(np.linspace(low, high, _PROBES + 1)[1:-1])
        left, right = (np.abs(probes.V - rows.piece(k, probes.r)) for k in (index, index + 1))
        margin = SIGNIFICANT * (np.minimum(left, right) + probes.shape_error)
        new_low = probes.r[probes.trusted & (right - left > margin)].max(initial=low)
        new_high = probes.r[probes.trusted & (left - right > margin)].min(initial=high)
        if new_low >= new_high:
            break
        stalled = new_high - new_low > (high - low) / 5
        low, high = new_low, new_high
        if stalled:
            break
    return low, high


def _steps_of(usable: Potential) -> tuple[Array, Array]:
    """Return the radius of each step between some usable rows, and half the width of its bracket."""
    r, V, V_err = usable.r, usable.V, usable.shape_error
    gaps = find_steps(r, V, V_err + _NEGLIGIBLE * usable.scale())
    rows = Spline(r, V, V_err, (r[gaps] + r[gaps + 1]) / 2)
    ends = np.reshape([_bracket(usable, rows, k, r[i], r[i + 1]) for k, i in enumerate(gaps)], (-1, 2))
    return ends.mean(axis=1), (ends[:, 1] - ends[:, 0]) / 2


def _placed_by_energy(curve: Curve, errors: Array, potential: Potential) -> tuple[Spline, Array]:
    """Move the least certain step within its bracket until E = K + <V>. Return rows and steps' errors.

    That relation errs only to second order in the error of u, so it places a step far better than rows do.
    """
    rows, state = curve.rows, potential.states[0]
    if not errors.size or len(potential.states) != 1 or potential.fills_box:
        return rows, errors
    index = int(np.argmax(errors))
    step, half, extent = rows.steps[index], errors[index], state.extent
    if not extent.first < step - half < step + half < extent.last:
        return rows, errors
    edges = np.geomspace(max(extent.first, rows.r[0] / 100), step, _QUADRATURE_POINTS)
    edges = np.r_[edges, np.geomspace(step, extent.last, _QUADRATURE_POINTS)[1:]]
    r = (edges[1:] + edges[:-1]) / 2
    weights = state.u(r) ** 2 * np.diff(edges)
    norm, energy = weights.sum(), (potential.energy or 0.0) - potential.rest
    excess = weights @ curve(r) / norm + potential.mean_kinetic - energy

    # Moving the step outwards puts the inner piece in place of the outer one.
    places = np.linspace(step - half, step + half, 201)
    rate = (rows.piece(index, places) - rows.piece(index + 1, places)) * state.u(places) ** 2 / norm
    change = np.r_[0, np.cumsum((rate[1:] + rate[:-1]) / 2 * np.diff(places))]
    misses = np.abs(excess + change - change[len(places) // 2])
    mean_error = weights @ np.interp(r, rows.r, rows.V_err, left=abs(rows.V[0] - energy) / 10) / norm
    reach = np.ptp(change) / 2  # what the step can add to <V> either way
    if mean_error >= reach / 2 or misses.min() > mean_error + _LEAST_STEP_ERROR * reach:
        return rows, errors
    steps, errors = rows.steps.copy(), errors.copy()
    steps[index] = places[1 + misses[1:-1].argmin()]
    errors[index] = half * np.hypot(mean_error / reach, _LEAST_STEP_ERROR)
    return replace(rows, steps=steps), errors


def _step_modes(rows: Spline, errors: Array, width: float) -> Array:
    """Return a mode for each step's position: jump times distance, spread out so that any mesh sees it."""
    modes = []
    for index, (step, error) in enumerate(zip(rows.steps, errors, strict=True)):
        jump, spread = rows.piece(index + 1, step) - rows.piece(index, step), 0.1 * width * step
        modes.append(
            jump * error * np.exp(-0.5 * ((rows.r - step) / spread) ** 2) / (np.sqrt(2 * np.pi) * spread)
        )
    return np.reshape(modes, (-1, len(rows.r)))


def _with_core(usable: Potential) -> Potential:
    """Add a forward fit's own V inside the trusted rows, if much of the state lies there.

    That V is rough, but unlike a power law it gives the state and its energy back.
    """
    state = usable.states[0]
    r = state.walls[0] + (usable.r[0] - state.walls[0]) * _CORE_RADII
    if not usable.holds_inside or np.trapezoid(state.u(r) ** 2, r) < _LARGEST_UNSEEN_CORE:
        return usable
    whole = _with_more_rows(usable, r)
    return whole if np.isfinite(whole.V + whole.shape_error).all() else usable


def _extrapolated_curve(potential: Potential) -> Curve | None:
    """Return the spline through the trusted part of V, with power laws past its ends."""
    if (surveyed := _survey(potential)) is None:
        return None
    usable = surveyed.at(_clear_of_steps(surveyed, _usable_rows(surveyed)))
    (steps, step_errors), rows = _steps_of(usable), _with_core(usable)
    r = rows.r
    weights = (r * rows.V if potential.fills_box else rows.u) ** 2 * np.gradient(r)
    weights /= weights.sum()
    width = 2 * np.sqrt(weights @ (np.log(r) - weights @ np.log(r)) ** 2)
    # E = <V> + K. A correlator sets no floor, and V is only taken not to sink by more than its own size.
    floor = -potential.mean_kinetic if potential.fills_box else weights @ rows.V + potential.mean_kinetic
    curve = Curve(
        Spline(r, rows.V, rows.shape_error, steps),
        walls=potential.states[0].walls,
        # The rows may miss the deepest part.
        floor=float(min(floor, (potential.energy or 0.0) - potential.rest)),
        kinetic=potential.mean_kinetic,
        body=float(np.interp(_BODY, np.cumsum(weights), r)),
        first_known=float(usable.r[0]),
        holes=holes_in(surveyed.r, surveyed.trusted),
        on_lattice=potential.on_lattice,
    )
    spline, step_errors = _placed_by_energy(curve, step_errors, potential)
    of_spline = np.vstack(
        [smooth_modes(r, spline.interpolation_error, width), _step_modes(spline, step_errors, width)]
    )
    return replace(curve, rows=spline, modes=add_independent([rows.estimate.modes, {METHOD: of_spline}]))


def _tailed_curve(potential: Potential, tail: Radial) -> Curve | None:
    """Tabulate a forward fit that included a tail.

    Its posterior holds at every radius, so nothing is extrapolated.
    """
    state, inner = potential.states[0], potential.states[0].walls[0]
    last = max(each.extent.last for each in potential.states)
    surveyed = potential.evaluated_at(inner + (last - inner) * np.geomspace(_TAILED_FROM, 1, 600))
    if np.count_nonzero(surveyed.trusted) < _FEWEST_ROWS:
        return None
    first, end = surveyed.r[surveyed.trusted][[0, -1]]
    r = inner + np.union1d(
        np.geomspace(_TAILED_FROM * (first - inner), _DENSE_FROM * (end - inner), 40, endpoint=False),
        np.geomspace(_DENSE_FROM, 1, _DENSE_ROWS) * (end - inner),
    )
    far = far_radii(r[-1], end - inner)
    rows, of_tail = potential.evaluated_at(np.r_[r, far]), sample(tail, far)
    remainder = rows.V[len(r) :] - of_tail
    # round-off would read as a long-ranged force.
    remainder[~(np.abs(remainder) > 100 * EPS * np.abs(of_tail))] = 0
    curve = Curve(
        Spline(r, rows.V[: len(r)], rows.shape_error[: len(r)]),
        rows.estimate.modes,
        walls=state.walls,
        floor=(potential.energy or 0.0) - potential.rest,
        kinetic=potential.mean_kinetic,
        body=float(np.interp(_BODY, np.cumsum(state.u(r) ** 2 * np.gradient(r)), r)),
        first_known=float(first),
        holes=holes_in(surveyed.r, surveyed.trusted),
        beyond=Beyond(tail, far, remainder),
    )
    return with_power_law_error(curve)


def _with_number_modes(curve: Curve, potential: Potential) -> Curve | None:
    """Add the errors of uncertain numbers to the central curve, from the curves of the variants."""
    r, rows = curve.radii, curve.rows
    weights = potential.states[0].u(rows.r) ** 2 * np.gradient(rows.r)
    other_error, weights = (np.pad(values, (0, len(r) - len(rows.r))) for values in (rows.V_err, weights))
    modes = number_modes(
        curve(r),
        potential.variants,
        lambda variant: variant(r) if variant.continuation else None,
        other_error,
        weights,
    )
    return (
        replace(curve, modes=add_correlated([curve.modes, modes]))
        if np.isfinite(stacked(modes)).all()
        else None
    )


def curve_of(potential: Potential) -> Curve | None:
    """Return V as a function of r, or None if too little of it is trusted."""
    if potential.unmoved:
        curve = potential.unmoved.continuation
        return curve and _with_number_modes(curve, potential)
    if potential.estimator is None:
        return potential.stored_curve
    return _tailed_curve(potential, potential.tail) if potential.tail else _extrapolated_curve(potential)
