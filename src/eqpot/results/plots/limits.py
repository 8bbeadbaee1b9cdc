"""Which part of a potential a plot shows, if the user does not say."""

import re
from collections.abc import Sequence

import numpy as np

from eqpot.arrays import Array
from eqpot.results.files import Columns
from eqpot.results.plots.panel import Limits
from eqpot.results.plots.poles import beside_a_pole

_FAINTEST = 1e-3  # of its peak: a smaller u cannot be told from 0 in a plot
_SINGULAR_PART = 1 / 70  # of the r axis: V nearer to 0 may be singular, and does not set the scale
_FEWEST_TRUSTED = 3  # fewer points span no range to speak of


def visible(u: Array) -> Array:
    return np.abs(u) >= _FAINTEST * np.nanmax(np.abs(u))


def radial_limits(tables: Sequence[Columns], also: Sequence[Array] = ()) -> Limits:
    """From 0, or the start of a state far from 0, to a little past the last trusted radius.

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
    """The values that should be seen."""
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
    """With `wavefunction`, an axis that ends near V = 0 is lengthened to leave room for u about that line."""
    values = np.concatenate([_in_view(table, xlim) for table in tables])
    low, high = (values.min(), values.max()) if values.size else (-1.0, 1.0)
    span = max(high - low, 1e-2 * abs(high)) or 1.0
    if wavefunction and -0.3 * span < low < 0.2 * span:
        has_a_trough = any((table["u"] < -0.1 * table["u"].max()).any() for table in tables)
        low = min(low, -0.2 * span if has_a_trough else 0.0)
    elif wavefunction and -0.2 * span < high < 0.3 * span:
        high = max(high, 0.3 * span)
    return low - 0.05 * span, high + 0.06 * span
