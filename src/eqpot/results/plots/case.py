"""A case's own plot: its potential and error, and its data or scan if it has them."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from eqpot import layout
from eqpot.arrays import Array
from eqpot.results.files import Columns
from eqpot.results.plots import potential
from eqpot.results.plots.results import Results
from eqpot.results.plots.scan import draw_scans
from eqpot.results.plots.style import GREY, colour, drawing, literal, logarithmic, marker_style, unit_text

_MOST_POINTS = 1500
_MOST_LABELLED = 6


def _visible(u: Array) -> Array:
    return np.abs(u) >= 1e-3 * np.nanmax(np.abs(u))


def _draw_potential(axes: Axes, case: Results, automatic: Columns, xlim: potential.Limits) -> None:
    label = r"from the data, $\pm 1\sigma$" if case.summary["tables"] else "automatic mesh"
    potential.draw_band(axes, automatic, label, colour(0))
    if case.on_mesh:
        potential.draw_points(axes, case.table, case.mesh_label, "open-circle", colour(1))
    states = case.summary["states"]
    for k, state in enumerate(states if len(states) > 1 else (), 1):
        alone = f"{state} alone" if k <= _MOST_LABELLED else None
        own = np.where(_visible(automatic[f"u_{k}"]), automatic[f"V_{k}"], np.nan)
        axes.plot(automatic["r"], own, color=colour(1 + k % 5), linewidth=0.7, label=alone)
    potential.draw_exact(axes, case.curves)
    if np.isfinite(case.curves["V_fit"]).any():
        rejected = " (rejected)" * case.summary["fit_quality"]["rejected"]
        axes.plot(
            case.curves["r"], case.curves["V_fit"], "-.", color=colour(1), label=f"fitted form{rejected}"
        )
    ylim = potential.energy_limits([automatic], xlim, wavefunction=True)
    axes.set(xlim=xlim, ylim=ylim, xlabel=case.length_label(), ylabel=case.energy_label)
    potential.draw_wavefunction(axes, case.curves)


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)


def _draw_errors(axes: Axes, case: Results, automatic: Columns, xlim: potential.Limits) -> None:
    tables = {"": automatic} | ({", fixed mesh": case.table} if case.on_mesh else {})
    for index, (suffix, table) in enumerate(tables.items()):
        order = np.argsort(table["r"])
        rows = {name: values[order][table["r"][order] <= xlim[1]] for name, values in table.items()}
        shown = rows["trusted"] if rows["trusted"].any() else True
        estimate = _positive(np.where(shown, rows["V_err"], np.nan))
        axes.plot(rows["r"], estimate, color=colour(index), linewidth=1, label=f"V_err{suffix}")
        actual = _positive(np.where(shown, np.abs(rows["V"] - rows["V_exact"]), np.nan))
        if np.isfinite(actual).any():
            style = marker_style("open-circle", colour(1)) if index else {"color": colour(0), "markersize": 2}
            axes.plot(
                rows["r"], actual, **{"marker": "o", "linestyle": "none"} | style, label=f"actual{suffix}"
            )
    axes.set(
        xlim=xlim, xlabel=case.length_label(), ylabel=f"error ({unit_text(case.summary['units']['energy'])})"
    )
    if any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        logarithmic(axes)


def _draw_data(data: Axes, pulls: Axes, case: Results) -> None:
    residuals = case.read(layout.RESIDUALS)
    states = np.unique(residuals["state"]).astype(int)
    for index, state in enumerate(states):
        rows = np.flatnonzero(residuals["state"] == state)
        rows = rows[:: 1 + len(rows) // _MOST_POINTS]
        r, u, error, fitted, pull = (
            residuals[name][rows] for name in ("r", "u", "error", "u_fitted", "pull")
        )
        label = "data" if len(states) == 1 else f"state {state}" if index < _MOST_LABELLED else None
        dots: dict[str, Any] = {"color": colour(index), "markersize": 3 if len(r) < 200 else 1.5}
        bars = error if error.max() > 1e-3 * np.abs(u).max() else None
        data.errorbar(r, u, bars, fmt="o", elinewidth=0.6, label=label, **dots)
        data.plot(r, fitted, color="black", linewidth=0.7, zorder=3, label=None if index else "fitted state")
        pulls.plot(r, pull, "o", **dots)
    seen = residuals["r"][_visible(residuals["u_fitted"])]
    data.set_xlim(right=min(data.get_xlim()[1], 1.2 * seen.max()))
    data.set_xlim(left=max(data.get_xlim()[0], 0))
    pulls.axhspan(-2, 2, color=GREY, alpha=0.15, linewidth=0, label=r"$\pm 2\sigma$")
    data.set(xlabel=case.length_label(), ylabel="$u(r)$, normalised")
    pulls.set(xlabel=case.length_label(), ylabel=r"(data $-$ fit) / $\sigma$")


def plot_case(name: str, folder: Path, png: Path, with_scan: bool = False) -> None:
    case = Results(name, folder)
    automatic = case.read(layout.AUTOMATIC) if case.on_mesh else case.table
    xlim = potential.radial_limits([automatic])
    with_data = bool(case.summary["tables"])
    if with_data:  # a file may go on far past its state
        seen = np.any([_visible(u) for name, u in automatic.items() if name.startswith("u")], axis=0)
        xlim = xlim[0], min(xlim[1], 1.2 * automatic["r"][seen].max())
    rows, columns = 1 + with_data, 2 + with_scan
    with drawing(png, 3.3 * columns + 2.4 * (columns == 2), 0.3 + 3.1 * rows) as figure:
        grid = figure.subplots(rows, columns, squeeze=False)
        _draw_potential(grid[0, 0], case, automatic, xlim)
        _draw_errors(grid[0, 1], case, automatic, xlim)
        if with_scan:
            draw_scans(grid[0, 2], [case], [None], ["circle"], None)
            logarithmic(grid[0, 2])
        if with_data:
            _draw_data(grid[1, 0], grid[1, 1], case)
        if with_data and with_scan:
            grid[1, 2].remove()
        for axes in figure.axes:
            axes.legend(fontsize=8).set_in_layout(False)
        figure.suptitle(literal(name), fontsize=11)
