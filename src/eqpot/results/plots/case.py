"""A case's own plot: its potential and error, and its data, scan and predictions if it has them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from eqpot import layout
from eqpot.results.files import Columns
from eqpot.results.plots import potential
from eqpot.results.plots.lattice import draw_departures, draw_directions
from eqpot.results.plots.lettering import Quantity, users_text
from eqpot.results.plots.limits import energy_limits, radial_limits, visible
from eqpot.results.plots.panel import UNTRUSTED, Limits, Panel, Series
from eqpot.results.plots.predictions import draw_predictions
from eqpot.results.plots.residuals import MOST_LABELLED, draw_residuals
from eqpot.results.plots.scan import draw_scans
from eqpot.results.plots.sheet import sheet
from eqpot.results.plots.stored import StoredCase
from eqpot.results.plots.style import BLUE, COLOURS, GREEN, GREY, RED, marker_style


def _radial_limits(case: StoredCase, automatic: Columns) -> Limits:
    low, high = radial_limits([automatic], also=[case.mesh_radii])
    if case.summary.tables and not (case.on_lattice or case.on_mesh):  # a file may go on far past its state
        seen = np.any([visible(u) for name, u in automatic.items() if name.startswith("u")], axis=0)
        high = min(high, 1.2 * automatic["r"][seen].max())
    return low, high


def _draw_potential(panel: Panel, case: StoredCase, automatic: Columns, xlim: Limits) -> None:
    if case.on_lattice:
        draw_directions(panel, automatic)
    else:
        label = "from the data, with its error" if case.summary.tables else "automatic mesh"
        potential.draw_curve(panel, potential.by_trust(automatic), label, BLUE)
    if case.on_mesh:
        potential.draw_points(panel, potential.by_trust(case.table), case.mesh_label, "open-circle", RED)
    for k, state in enumerate(case.summary.states, 1):
        if f"V_{k}" in automatic:
            own = np.where(visible(automatic[f"u_{k}"]), automatic[f"V_{k}"], np.nan)
            alone = f"{state} alone" if k <= MOST_LABELLED else None
            panel.guide(Series("alone", automatic["r"], own), alone, color=COLOURS[1 + k % 5], linewidth=0.7)
    potential.draw_exact(panel, case)
    potential.draw_fit(panel, case, "fitted form", RED)
    potential.draw_window(panel, case)
    panel.axes.set(xlim=xlim, ylim=energy_limits([automatic], xlim, wavefunction=True))
    panel.measures(case.length(), case.energy)
    potential.draw_wavefunction(panel, potential.wavefunction(case))


def _draw_tensor(panel: Panel, case: StoredCase, xlim: Limits) -> None:
    rows = potential.tensor_rows(case.table)
    potential.draw_curve(panel, potential.by_trust(rows), "tensor potential, with its error", GREEN)
    panel.axes.set(xlim=xlim, ylim=energy_limits([rows], xlim, wavefunction=True))
    panel.measures(case.length(), Quantity.with_unit("V_T", "$V_T$", case.summary.units.energy))
    order = np.argsort(rows["r"])
    potential.draw_wavefunction(panel, Series("w", rows["r"][order], rows["u"][order]))


def _draw_errors(panel: Panel, case: StoredCase, automatic: Columns, xlim: Limits) -> None:
    """The error bar as a line, and the actual error as points."""
    methods = [("", automatic, BLUE, marker_style("circle", BLUE, size=1.6))]
    if case.on_mesh:
        methods.append((", fixed mesh", case.table, RED, marker_style("open-circle", RED)))
    scale = []
    for suffix, table, tint, dots in methods:
        errors = table | {"bar": table["V_err"], "actual": np.abs(table["V"] - table["V_exact"])}
        styles = {"bar": (f"error bar{suffix}", {"color": tint, "linewidth": 1})}
        if "V_sys" in table:  # a lattice, whose sites at one radius differ
            styles["bar"] = "statistical error", marker_style("circle", GREEN, size=1.6)
            styles["V_sys"] = "systematic error", marker_style("plus", RED, size=2)
        if "V_T_err" in table:
            styles["V_T_err"] = "error bar of $V_T$", {"color": GREEN, "linewidth": 1}
        styles["actual"] = f"actual error{suffix}", dots
        for column, (label, style) in styles.items():
            good, doubtful = potential.by_trust(errors | {"V": errors[column]})
            panel.plot(replace(good, error=None), label, **style)
            grey = style | {"color": GREY, "markerfacecolor": "none" if suffix else GREY}
            panel.plot(replace(doubtful, error=None), UNTRUSTED, **grey)
            # Far past the trust, errors grow by many decades. Only those of a fixed mesh are of interest.
            scale += [good.y, doubtful.y] if suffix or not table["trusted"].any() else [good.y]
    panel.axes.set_xlim(xlim)
    panel.measures(case.length(), Quantity.with_unit("error", "error", case.summary.units.energy))
    sizes = np.concatenate(scale)
    if (sizes := sizes[np.isfinite(sizes) & (sizes > 0)]).size:
        low, high = np.log10([sizes.min(), sizes.max()])
        margin = 0.1 + 0.03 * (high - low)  # in decades
        decades = np.clip([np.floor(low - margin), np.ceil(high + margin)], -300, 300)  # of a double
        panel.logarithmic(list(10**decades))


def plot_case(
    name: str, folder: Path, png: Path, with_scan: bool = False, with_predictions: bool = False
) -> None:
    """The flags say which files to draw: the folder may hold some from an earlier config."""
    case = StoredCase(name, folder)
    automatic = case.read(layout.AUTOMATIC) if case.on_mesh else case.table
    xlim = _radial_limits(case, automatic)
    with sheet(png, heading=users_text(name)) as drawing:
        _draw_potential(drawing.panel("The potential"), case, automatic, xlim)
        if case.has_tensor:
            _draw_tensor(drawing.panel("The tensor potential"), case, xlim)
        _draw_errors(drawing.panel("The error of the potential"), case, automatic, xlim)
        if with_scan:
            panel = drawing.panel("delta against the scale h")
            draw_scans(panel, [case], [None], ["circle"])
            panel.logarithmic()
        if case.on_lattice:
            draw_departures(drawing, case)
        elif case.summary.tables and (folder / layout.RESIDUALS).exists():
            draw_residuals(drawing, case)
        if with_predictions:
            draw_predictions(drawing, case)
