"""The parts of a plot of V against r."""

from dataclasses import replace
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.results.files import Columns
from eqpot.results.plots.limits import beside_a_pole, poles
from eqpot.results.plots.panel import UNTRUSTED, Panel, Series
from eqpot.results.plots.stored import PlottedCase
from eqpot.results.plots.style import GREY, THRESHOLD, YELLOW, marker_style

FEWEST_FOR_A_LINE = 12
_MARKS_ON_A_LINE = 8


def by_trust(table: Columns, case: str = "", role: str = "result") -> tuple[Series, Series]:
    """Return the trusted rows and the others, in the order of r. Each has gaps where the other is."""
    order = np.argsort(table["r"], kind="stable")
    r, V, error, trusted = (table[name][order] for name in ("r", "V", "V_err", "trusted"))
    return (
        Series(role, r, np.where(trusted, V, np.nan), error, case),
        Series(role, r, np.where(trusted, np.nan, V), error, case, trusted=False),
    )


def tensor_rows(table: Columns) -> Columns:
    """Return a table of two channels with V_T and w in the places of V and u, to be drawn as they are."""
    exact = table.get("V_T_exact", np.full(len(table["r"]), np.nan))
    moved = {"V": table["V_T"], "V_err": table["V_T_err"], "u": table["w"], "V_exact": exact}
    return {"r": table["r"], "trusted": table["trusted"]} | moved


def cut_at_poles(series: Series) -> Series:
    """Put a gap at each pole, since a line across one would show values that V never takes."""
    return cut_at(series, poles(series.x, series.y, series.error))


def cut_at(series: Series, k: Array) -> Series:
    """Put a gap after each of these points."""
    x = np.insert(series.x, k + 1, (series.x[k] + series.x[k + 1]) / 2)
    error = None if series.error is None else np.insert(series.error, k + 1, np.nan)
    return replace(series, x=x, y=np.insert(series.y, k + 1, np.nan), error=error)


def draw_points(
    panel: Panel,
    parts: tuple[Series, Series],
    label: str | None,
    marker: str,
    tint: str,
    bars: bool = False,
    size: float = 4.5,
) -> None:
    good, doubtful = parts if bars else (replace(part, error=None) for part in parts)
    panel.without_value += int((np.isnan(good.y) & np.isnan(doubtful.y)).sum())
    if bars:
        panel.bars(good, tint)
    panel.plot(good, label, zorder=4, **marker_style(marker, tint, size))
    panel.plot(replace(doubtful, error=None), UNTRUSTED, **marker_style(marker, GREY, size))


def draw_curve(
    panel: Panel,
    parts: tuple[Series, Series],
    label: str | None,
    tint: str,
    width: float = 2.6,
    marker: str | None = None,
) -> None:
    """Draw a line with its band where it is trusted, and a dotted grey one elsewhere.

    A few of the `marker` along it tell it from other curves where colours cannot be seen.
    """
    good, doubtful = parts
    if len(good.x) < FEWEST_FOR_A_LINE:
        draw_points(panel, parts, label, marker or "circle", tint, bars=True)
        return
    panel.without_value += int((np.isnan(good.y) & np.isnan(doubtful.y)).sum())
    pole_radii = [good.x[k : k + 2].mean() for k in poles(good.x, good.y, good.error)]
    good, doubtful = cut_at_poles(good), cut_at_poles(doubtful)
    has = np.isfinite(good.y)
    if has.any():
        assert good.error is not None
        # A band too narrow to see leaves a line that is thick enough to show beside the exact one.
        band_shows = np.median(good.error[has]) > 1e-3 * np.ptp(good.y[has])
        lonely = has & ~np.r_[False, has[:-1]] & ~np.r_[has[1:], False]  # a line would skip these
        dots: dict[str, Any] = {"marker": ".", "markevery": list(lonely)} if lonely.any() else {}
        if marker:
            marked = lonely | (np.arange(len(has)) % max(len(has) // _MARKS_ON_A_LINE, 1) == 0)
            dots = marker_style(marker, tint) | {"linestyle": "-", "markevery": list(marked)}
            del dots["color"]
        panel.band(good, tint)
        panel.plot(good, label, color=tint, lw=1.2 if band_shows else width, solid_capstyle="butt", **dots)
    if np.isfinite(doubtful.y).any():
        panel.band(doubtful, GREY, alpha=0.12)
        panel.plot(doubtful, UNTRUSTED, color=GREY, linestyle=":", marker=".", markersize=1)
    for r in pole_radii:
        panel.name(panel.axes.axvline(r, **THRESHOLD), "pole")


def draw_exact(panel: Panel, case: PlottedCase, label: str = "exact", tint: str = "black") -> None:
    """Draw the reference. Beside a pole it uses the result's radii too, or the two would seem to part."""
    steep = beside_a_pole(case.table["r"], case.table["V_exact"])
    r, V = (np.r_[case.curves[name], case.table[name][steep]] for name in ("r", "V_exact"))
    r, order = np.unique(r, return_index=True)
    series = cut_at_poles(Series("exact", r, V[order], case=case.name))
    panel.guide(series, label, color=tint, linewidth=0.9, zorder=3)


def draw_fit(panel: Panel, case: PlottedCase, label: str, tint: str) -> None:
    """Draw the fitted form, where it is claimed."""
    quality = case.summary.fit_quality
    if quality is None:
        return
    r, V = case.curves["r"], case.curves["V_fit"]
    if quality.window:
        low, high = quality.window
        V = np.where((r >= (low or 0)) & (r <= (high or np.inf)), V, np.nan)
    label = f"{label} (rejected)" if quality.rejected else label
    series = cut_at_poles(Series("fit", r, V, case=case.name))
    panel.guide(series, label, color=tint, linestyle="-.", zorder=5)


def draw_window(panel: Panel, case: PlottedCase) -> None:
    if (quality := case.summary.fit_quality) and quality.window:
        low, high = quality.window[0] or 0, quality.window[1] or 2 * case.table["r"].max()
        shade = panel.axes.axvspan(low, high, color=YELLOW, alpha=0.2, linewidth=0, zorder=0)
        panel.name(shade, "the fit's window")


def wavefunction(case: PlottedCase) -> Series:
    return Series("u", case.curves["r"], case.curves["u"], case=case.name)


def draw_wavefunction(panel: Panel, state: Series, tint: str = "black") -> None:
    """Draw u on an arbitrary scale, about V = 0 if there is room there. Set the limits first."""
    if np.isnan(state.y).all():  # the case has no state
        return
    (low, high), u = panel.axes.get_ylim(), state.y / (np.nanmax(np.abs(state.y)) or 1.0)
    span, trough = high - low, max(-np.nanmin(u), 1e-3)
    zero, size = 0.0, min(0.4 * span, 0.85 * high, -0.85 * low / trough)
    if size < 0.15 * span:  # too flat to read, so it gets a base line of its own
        zero, size = low + span * (0.05 + 0.25 * trough), 0.25 * span
    panel.axes.axhline(zero, color="black", linewidth=0.3, zorder=0)
    series = replace(state, role=f"{state.role}, arbitrary scale", y=zero + size * u)
    panel.guide(
        series, f"${state.role}$, arbitrary scale", color=tint, linestyle="--", linewidth=0.8, zorder=1
    )


def same_curve(first: Columns, second: Columns, name: str) -> bool:
    """Whether two cases' dense curves would be drawn on top of each other."""
    shared = (first["r"] > 0.05 * first["r"][-1]) & (first["r"] < second["r"][-1])
    ours, theirs = first[name][shared], np.interp(first["r"][shared], second["r"], second[name])
    return bool(
        np.allclose(ours, theirs, rtol=0.01, atol=0.003 * np.abs(ours).max(initial=0), equal_nan=True)
    )


def distinct(cases: list[PlottedCase], name: str) -> list[PlottedCase]:
    """Return the cases with a curve `name` that no other draws as far or farther."""
    kept: list[PlottedCase] = []
    for case in sorted(cases, key=lambda case: -case.curves["r"][-1]):
        has_one = np.isfinite(case.curves[name]).any()
        if has_one and not any(same_curve(case.curves, other.curves, name) for other in kept):
            kept.append(case)
    return [case for case in cases if case in kept]
