"""The parts of a plot of V against r."""

import re
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from eqpot.arrays import Array
from eqpot.results.files import Columns
from eqpot.results.plots.style import GREY, marker_style

Limits = tuple[float, float]
UNTRUSTED = "not trusted"
_FEWEST_FOR_A_LINE = 12


def _once(axes: Axes, label: str) -> str | None:
    return None if label in axes.get_legend_handles_labels()[1] else label


def draw_points(axes: Axes, table: Columns, label: str, marker: str, tint: str, every: int = 1) -> None:
    r, V, trusted = (table[name][::every] for name in ("r", "V", "trusted"))
    axes.plot(r[trusted], V[trusted], label=label, zorder=4, **marker_style(marker, tint))
    if np.isfinite(V[~trusted]).any():
        style = marker_style(marker, GREY)
        axes.plot(r[~trusted], V[~trusted], label=_once(axes, UNTRUSTED), alpha=0.45, **style)


def draw_band(axes: Axes, table: Columns, label: str | None, tint: str) -> None:
    """A line with its error where V is trusted, and a dotted grey one elsewhere."""
    order = np.argsort(table["r"])
    r, V, error, trusted = (table[name][order] for name in ("r", "V", "V_err", "trusted"))
    good = np.where(trusted, V, np.nan)
    if len(r) < _FEWEST_FOR_A_LINE and label is not None:
        axes.errorbar(r[trusted], V[trusted], error[trusted], fmt="none", color=tint)
        draw_points(axes, table, label, "circle", tint)
        return
    axes.fill_between(r, good - error, good + error, color=tint, alpha=0.25, linewidth=0)
    if label is None:
        return
    lonely = trusted & ~np.r_[False, trusted[:-1]] & ~np.r_[trusted[1:], False]
    # Thick enough to show beside the exact line, unless that would hide the band.
    thin = trusted.any() and np.median(error[trusted]) > 1e-3 * np.ptp(V[trusted])
    axes.plot(r, good, color=tint, linewidth=1.3 if thin else 2.6, label=label, solid_capstyle="butt")
    axes.plot(r[lonely], V[lonely], ".", color=tint)
    if np.isfinite(V[~trusted]).any():
        doubtful = np.where(trusted, np.nan, V)
        axes.plot(r, doubtful, ":", color=GREY, marker=".", markersize=1, label=_once(axes, UNTRUSTED))
        axes.fill_between(r, doubtful - error, doubtful + error, color=GREY, alpha=0.12, linewidth=0)


def draw_exact(axes: Axes, curves: Columns, label: str = "exact", tint: str = "black") -> None:
    if np.isfinite(curves["V_exact"]).any():
        axes.plot(curves["r"], curves["V_exact"], color=tint, linewidth=0.9, label=label, zorder=3)


def draw_wavefunction(axes: Axes, curves: Columns, tint: str = "#444444") -> None:
    """u on an arbitrary scale, about V = 0 if there is room there. Set the limits first."""
    (low, high), u = axes.get_ylim(), curves["u"] / np.nanmax(np.abs(curves["u"]))
    span, dip = high - low, max(-np.nanmin(u), 1e-3)
    zero, size = 0.0, min(0.4 * span, 0.85 * high, -0.85 * low / dip)
    if size < 0.15 * span:
        zero, size = low + span * (0.05 + 0.25 * dip), 0.25 * span
    axes.axhline(zero, color=GREY, linewidth=0.4, zorder=0)
    label = _once(axes, "$u(r)$, arbitrary scale")
    axes.plot(curves["r"], zero + size * u, "--", color=tint, linewidth=1.0, label=label, zorder=1)


def same_curve(first: Columns, second: Columns, name: str) -> bool:
    """Whether two cases' dense curves would be drawn on top of each other."""
    shared = (first["r"] > 0.05 * first["r"][-1]) & (first["r"] < second["r"][-1])
    ours, theirs = first[name][shared], np.interp(first["r"][shared], second["r"], second[name])
    return bool(
        np.allclose(ours, theirs, rtol=0.01, atol=0.003 * np.abs(ours).max(initial=0), equal_nan=True)
    )


def radial_limits(tables: Sequence[Columns]) -> Limits:
    """From 0, or the start of a state far from 0, to a little past the last trusted radius."""
    r = np.concatenate([table["r"] for table in tables])
    trusted = r[np.concatenate([table["trusted"] for table in tables])]
    first, last = (trusted.min(), trusted.max()) if trusted.size > 1 else (r.min(), r.max())
    first, last = max(r.min(), first - 0.3 * (last - first)), min(r.max(), last + 0.3 * (last - first))
    margin = 0.03 * (last - first or last)
    return 0.0 if first < 0.3 * last else first - margin, last + margin


def _in_view(table: Columns, xlim: Limits) -> Array:
    """The values that should be seen, leaving out a singularity at 0."""
    r, V = table["r"], table["V"]
    shown = (r >= xlim[0]) & (r <= xlim[1]) & np.isfinite(V)
    if (away := shown & (r > xlim[1] / 70)).sum() > 2:
        shown = away
    if not (chosen := shown & table["trusted"]).any():
        own = [values[shown] for name, values in table.items() if re.fullmatch(r"V(_\d+)?", name)]
        return np.nanpercentile(own, [10, 90]) if shown.any() else np.array([])
    V, error = V[chosen], np.minimum(table["V_err"][chosen], 0.1 * np.ptp(V[chosen]))
    return np.concatenate([V - error, V + error, np.nan_to_num(table["V_exact"][chosen], nan=V[0])])


def energy_limits(tables: Sequence[Columns], xlim: Limits, wavefunction: bool) -> Limits:
    values = np.concatenate([_in_view(table, xlim) for table in tables])
    low, high = (values.min(), values.max()) if values.size else (-1.0, 1.0)
    span = max(high - low, 1e-2 * abs(high)) or 1.0
    if wavefunction and -0.3 * span < low < 0.2 * span:  # leave room for u about V = 0
        low = min(low, -0.2 * span * any((table["u"] < -0.1 * table["u"].max()).any() for table in tables))
    elif wavefunction and -0.2 * span < high < 0.3 * span:
        high = max(high, 0.3 * span)
    return low - 0.05 * span, high + 0.06 * span
