"""Ask an inversion for V wherever the state fixes it, closely enough to draw a curve through the answers."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eqpot.arrays import Array
from eqpot.potential.potential import Estimator, Potential
from eqpot.potential.spline import Spline, abrupt_gaps, jumping_gaps

FEWEST_ROWS = 4
_NEAREST, _FAR, _FARTHEST = 1e-6, 2.0, 60.0  # in units of the last radius where u is visible
_NEGLIGIBLE = 1e-9  # a scaled error that is not worth another row
_IMPENETRABLE = 1e4  # times K: no level reaches past so high a V, which would only strain the solver
_HALVINGS = 6
_PROBES, _PROBE_ROUNDS = 60, 4  # a step is located to 60^-4 of the spacing, if the inversion allows
# The ends anchor the continuation, so they are cut back to where the scaled error is under this.
_ANCHOR_IF_EXACT, _ANCHOR_IF_MEASURED = 1e-5, 0.03


@dataclass(frozen=True, eq=False)
class Surveyed:
    rows: Spline
    potential: Potential  # at the rows
    step_errors: Array  # of the positions of the steps
    everywhere: Potential  # at all radii that were tried, trusted or not


def _first_radii(potential: Potential) -> tuple[Array, Array]:
    """Spaced by 1/200 of the states' range where they start, then ever wider, but never over 8 % of r.

    The far ones come apart, as they are slow for a method that has lost its precision there.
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


def _sound(curve: Potential) -> Array:
    """The indices of the trusted rows, less the poor ones at the ends and beside the nodes."""
    past_states = curve.r > max(state.extent.last for state in curve.states)
    is_wall = curve.trusted & (curve.scale() > _IMPENETRABLE * curve.mean_kinetic)
    walled_off = np.cumsum(past_states & is_wall) > 0
    kept = np.flatnonzero(curve.trusted & np.isfinite(curve.V + curve.shape_error) & ~walled_off)
    if len(kept) < FEWEST_ROWS:
        return kept
    error = (curve.shape_error / curve.scale())[kept]
    typical = np.median(error[np.abs(curve.u[kept]) >= 0.3 * np.abs(curve.u[kept]).max()])
    good = np.flatnonzero(
        error <= max(_ANCHOR_IF_MEASURED if curve.misfit else _ANCHOR_IF_EXACT, 30 * typical)
    )
    kept, error = kept[good[0] : good[-1] + 1], error[good[0] : good[-1] + 1]
    around = np.median(sliding_window_view(np.pad(error, 7, mode="edge"), 15), axis=1)
    return kept[error <= np.maximum(10 * around, _NEGLIGIBLE)]


def _clear_of_steps(curve: Potential, kept: Array) -> Array:
    """Less the poor rows on the flanks of a step, whose large errors would hide it."""
    good = kept[(curve.shape_error < _ANCHOR_IF_MEASURED * curve.scale())[kept]]
    if len(good) < 2 * FEWEST_ROWS:
        return kept
    noise = curve.shape_error + _NEGLIGIBLE * curve.scale()
    for gap in jumping_gaps(curve.r[good], curve.V[good], noise[good]):
        kept = kept[(kept <= good[gap]) | (kept >= good[gap + 1])]
    return kept


def _refined(curve: Potential, estimator: Estimator) -> Potential:
    """Halve the spacing wherever the curve through the rows is worse than the rows themselves."""
    for _ in range(_HALVINGS):
        kept = _sound(curve)
        rows = Spline(curve.r[kept], curve.V[kept], curve.shape_error[kept])
        errors = sliding_window_view(np.pad(rows.V_err, 4, mode="edge"), 9).max(axis=1)
        coarse = rows.interpolation_error > np.maximum(errors, _NEGLIGIBLE * curve.scale()[kept])
        if not coarse.any():
            break
        # Neighbours are halved too: a spline of high degree needs a spacing that changes gently.
        coarse = np.convolve(np.interp(curve.r, rows.r, coarse, left=0, right=0) > 0, np.ones(6), "full")
        gaps = np.flatnonzero(coarse[3 : len(curve.r) + 2])
        curve = curve.merged(estimator((curve.r[gaps] + curve.r[gaps + 1]) / 2))
    return curve


def _narrowed(rows: Spline, index: int, low: float, high: float, estimator: Estimator) -> tuple[float, float]:
    """Two closer radii between which step `index` lies. Each probe sides with the piece that it matches."""
    for _ in range(_PROBE_ROUNDS):
        probes = estimator(np.linspace(low, high, _PROBES + 1)[1:-1])
        left, right = (np.abs(probes.V - rows.piece(k, probes.r)) for k in (index, index + 1))
        clear = probes.trusted & (np.abs(left - right) > 3 * (np.minimum(left, right) + probes.shape_error))
        new_low = probes.r[clear & (left < right)].max(initial=low)
        new_high = probes.r[clear & (left > right)].min(initial=high)
        if new_low >= new_high:
            break
        stalled = new_high - new_low > (high - low) / 5
        low, high = new_low, new_high
        if stalled:
            break
    return low, high


def survey(estimator: Estimator, potential: Potential) -> Surveyed | None:
    """None if too little of V is trusted to draw a curve."""
    radii, far = _first_radii(potential)
    curve = estimator(radii)
    if len(kept := _sound(curve)) < FEWEST_ROWS:
        return None
    if far.size and kept[-1] >= len(radii) - 3:
        curve = curve.merged(estimator(far))
    curve = _refined(curve, estimator)
    kept = _clear_of_steps(curve, _sound(curve))
    r, V, V_err = curve.r[kept], curve.V[kept], curve.shape_error[kept]
    noise = V_err + _NEGLIGIBLE * curve.scale()[kept]
    gaps = np.union1d(abrupt_gaps(r, V, noise), jumping_gaps(r, V, noise))
    rows = Spline(r, V, V_err, (r[gaps] + r[gaps + 1]) / 2)
    ends = np.reshape([_narrowed(rows, k, r[i], r[i + 1], estimator) for k, i in enumerate(gaps)], (-1, 2))
    return Surveyed(
        replace(rows, steps=ends.mean(axis=1)) if len(gaps) else rows,
        curve.at(kept),
        (ends[:, 1] - ends[:, 0]) / 2,
        curve,
    )
