"""Which part of a curve a plot shows, if the user does not say. Poles and lone, wild values set no axis."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eqpot.arrays import Array
from eqpot.results.files import Columns
from eqpot.results.plots.panel import Limits

_SMALLEST_JUMP = 0.02  # of the curve's usual range; a smaller zigzag cannot be seen
_CLEAR_OF_NOISE = 5  # errors; noise zigzags too
_LEAST_APPROACH = 0.1  # of the inner bends; beside 1/x an outer one is at least a fifth, and beside a step 0
_LEAST_STEEPENING = (
    1.3  # of the ratio of successive bends, inwards; 1.9 or more beside 1/x^2, 1 beside a cusp
)
_POINTS = 6  # three on each side show how the curve bends there


def _odd_poles(bends: Array) -> Array:
    """Return which gaps hold a pole like that of 1/x.

    Its two branches bend ever more steeply away from each other, and a line between them would turn back
    sharply at both ends. So four bends in a row alternate in sign, and the inner two are the sharpest. A
    step, a cusp or a narrow well has no such zigzag.
    """
    bends = bends[:, 2:6]
    inner, outer = np.abs(bends[:, [1, 2]]), np.abs(bends[:, [0, 3]])
    zigzag = (bends[:, :-1] * bends[:, 1:] < 0).all(axis=1) & (inner > outer).all(axis=1)
    return zigzag & (outer.max(axis=1) > _LEAST_APPROACH * inner.max(axis=1))


def _even_poles(bends: Array) -> Array:
    """Return which gaps hold a pole like that of 1/x^2, whose branches steepen faster than any peak's."""
    near, middle, far = bends[:, [2, 5]], bends[:, [1, 6]], bends[:, [0, 7]]
    steepens = (middle / far > 1) & (near / middle > _LEAST_STEEPENING * middle / far)
    return steepens.all(axis=1) & (near.prod(axis=1) > 0)


def poles(x: Array, y: Array, error: Array | None = None) -> Array:
    """Return each k for which a pole lies between x[k] and x[k + 1], for x in rising order."""
    if np.isfinite(y).sum() < _POINTS:
        return np.array([], dtype=int)
    usual_range = np.ptp(np.nanpercentile(y, [10, 90]))
    noise = 0.0 if error is None else np.nan_to_num(error[:-1] + error[1:])
    least_jump = np.maximum(_SMALLEST_JUMP * usual_range, _CLEAR_OF_NOISE * noise)
    with np.errstate(all="ignore"):  # a gap in y, or a repeated x, gives NaN and so no pole
        # For each gap between points, the change of slope at the four points before it and the four after.
        bends = sliding_window_view(np.pad(np.diff(np.diff(y) / np.diff(x)), 4, constant_values=np.nan), 8)
        jumps = np.abs(bends) * np.diff(x)[:, None]
        odd = _odd_poles(bends) & (jumps[:, [3, 4]].min(axis=1) > least_jump)
        even = _even_poles(bends) & (jumps[:, [2, 5]].min(axis=1) > least_jump)
    return np.flatnonzero(odd | even)


def beside_a_pole(x: Array, y: Array, error: Array | None = None) -> Array:
    """Whether each point is next to one. How far out it lies is an accident of the grid."""
    order = np.argsort(x)
    k = poles(x[order], y[order], None if error is None else error[order])
    return np.isin(np.arange(len(x)), order[np.r_[k, k + 1]])


_FARTHEST = 5  # times the others' range; an axis that held it would leave them a sixth of its length
_FEWEST = 4  # fewer values do not show what is usual


def wild(values: Array) -> Array:
    """Whether each value is a lone one, far above or below all the others."""
    ordered = np.sort(values[np.isfinite(values)])
    if len(ordered) < _FEWEST:
        return np.zeros(values.shape, dtype=bool)
    lowest, low, high, highest = ordered[[0, 1, -2, -1]]
    too_high = highest - high > _FARTHEST * (high - lowest) > 0
    too_low = low - lowest > _FARTHEST * (highest - low) > 0
    return (too_high & (values == highest)) | (too_low & (values == lowest))


_FAINTEST = 1e-3  # of its peak: a smaller u cannot be told from 0 in a plot
_SINGULAR_PART = 1 / 70  # of the r axis: V nearer to 0 may be singular, and does not set the scale
_FEWEST_TRUSTED = 3  # fewer points span no range to speak of


def visible(u: Array) -> Array:
    return np.abs(u) >= _FAINTEST * np.nanmax(np.abs(u))


def radial_limits(tables: Sequence[Columns], also: Sequence[Array] = ()) -> Limits:
    """Return limits from 0, or from a shell's start, to a little past the last trusted radius.

    The radii in `also` are in view, trusted or not.
    """
    r = np.concatenate([*(table["r"] for table in tables), *also])
    wanted = np.concatenate([*(table["r"][table["trusted"]] for table in tables), *also])
    first, last = (wanted.min(), wanted.max()) if wanted.size > 1 else (r.min(), r.max())
    beyond = 0.3 * (last - first)  # shows how the trust ends
    first, last = max(r.min(), first - beyond), min(r.max(), last + beyond)
    margin = 0.03 * (last - first or last)
    return 0.0 if first < 0.3 * last else first - margin, last + margin


def _in_view(table: Columns, xlim: Limits) -> Array:
    """Return the values that should be seen."""
    r, V = table["r"], table["V"]
    shown = (r >= xlim[0]) & (r <= xlim[1]) & np.isfinite(V) & ~beside_a_pole(r, V, table["V_err"])
    if (away := shown & (r > _SINGULAR_PART * xlim[1])).sum() > 2:
        shown = away
    if (chosen := shown & table["trusted"]).sum() < _FEWEST_TRUSTED:
        own = [values[shown] for name, values in table.items() if re.fullmatch(r"V(_\d+)?", name)]
        return np.nanpercentile(own, [10, 90]) if shown.any() else np.array([])
    V = V[chosen]
    error = np.fmin(table["V_err"][chosen], 0.1 * np.ptp(V))  # a wide band must not flatten the curve
    return np.concatenate([V - error, V + error, np.nan_to_num(table["V_exact"][chosen], nan=V[0])])


def energy_limits(tables: Sequence[Columns], xlim: Limits, wavefunction: bool) -> Limits:
    """Return the limits of V. With `wavefunction`, they leave room for u about the line V = 0."""
    values = np.concatenate([_in_view(table, xlim) for table in tables])
    low, high = (values.min(), values.max()) if values.size else (-1.0, 1.0)
    span = max(high - low, 1e-2 * abs(high)) or 1.0
    if wavefunction and -0.3 * span < low < 0.2 * span:
        has_a_trough = any((table["u"] < -0.1 * table["u"].max()).any() for table in tables)
        low = min(low, -0.2 * span if has_a_trough else 0.0)
    elif wavefunction and -0.2 * span < high < 0.3 * span:
        high = max(high, 0.3 * span)
    return low - 0.05 * span, high + 0.06 * span
