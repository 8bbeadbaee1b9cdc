"""A case's own plot: its potential and error, and its data, scan and predictions if it has them."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from eqpot import layout
from eqpot.results.files import Columns
from eqpot.results.plots import potential
from eqpot.results.plots.budget import draw_budget
from eqpot.results.plots.errors import draw_errors
from eqpot.results.plots.lattice import draw_departures, draw_directions
from eqpot.results.plots.lettering import Quantity, users_text
from eqpot.results.plots.limits import energy_limits, radial_limits, visible
from eqpot.results.plots.panel import Limits, Panel, Series
from eqpot.results.plots.predictions import draw_predictions
from eqpot.results.plots.residuals import MOST_LABELLED, draw_residuals
from eqpot.results.plots.scan import draw_scans
from eqpot.results.plots.sheet import Sheet, sheet
from eqpot.results.plots.stored import PlottedCase
from eqpot.results.plots.style import BLUE, COLOURS, DASHES, GREEN, RED, house_style


def _radial_limits(case: PlottedCase, automatic: Columns) -> Limits:
    low, high = radial_limits([automatic], also=[case.mesh_radii])
    if case.summary.tables and not (case.on_lattice or case.on_mesh):  # a file may go on far past its state
        seen = np.any([visible(u) for name, u in automatic.items() if name.startswith("u")], axis=0)
        high = min(high, 1.2 * automatic["r"][seen].max())
    return low, high


def _draw_potential(panel: Panel, case: PlottedCase, automatic: Columns, xlim: Limits) -> None:
    if case.on_lattice:
        draw_directions(panel, automatic)
    else:
        label = "automatic mesh" if case.on_mesh else "from the state" if case.summary.states else "as stated"
        if case.summary.tables:
            label = "from the data, with its error"
        potential.draw_curve(panel, potential.by_trust(automatic), label, BLUE)
    if case.on_mesh:
        potential.draw_points(panel, potential.by_trust(case.table), case.mesh_label, "open-circle", RED)
    for k, state in enumerate(case.summary.states, 1):
        if f"V_{k}" in automatic:
            own = np.where(visible(automatic[f"u_{k}"]), automatic[f"V_{k}"], np.nan)
            alone = f"{state} alone" if k <= MOST_LABELLED else None
            series = potential.cut_at_poles(Series("alone", automatic["r"], own))
            panel.guide(series, alone, color=COLOURS[1 + k % 5], linewidth=0.7, linestyle=DASHES[1 + k % 5])
    potential.draw_exact(panel, case)
    potential.draw_fit(panel, case, "fitted form", RED)
    potential.draw_window(panel, case)
    low, high = energy_limits([automatic], xlim, wavefunction=bool(case.summary.states))
    if not case.summary.states and (depth := automatic["V"][-1] - np.nanmin(automatic["V"])) > 0:
        # No state shows how far into a core V matters, so the well sets the scale.
        low, high = max(low, automatic["V"][-1] - 1.2 * depth), min(high, automatic["V"][-1] + 3 * depth)
    panel.axes.set(xlim=xlim, ylim=(low, high))
    panel.measures(case.length(), case.energy)
    potential.draw_wavefunction(panel, potential.wavefunction(case))


def _draw_tensor(panel: Panel, case: PlottedCase, xlim: Limits) -> None:
    rows = potential.tensor_rows(case.table)
    potential.draw_curve(panel, potential.by_trust(rows), "tensor potential, with its error", GREEN)
    panel.axes.set(xlim=xlim, ylim=energy_limits([rows], xlim, wavefunction=True))
    panel.measures(case.length(), Quantity.with_unit("V_T", "$V_T$", case.summary.units.energy))
    order = np.argsort(rows["r"])
    potential.draw_wavefunction(panel, Series("w", rows["r"][order], rows["u"][order]))


def _draw(drawing: Sheet, case: PlottedCase) -> None:
    automatic = case.read(layout.AUTOMATIC) if case.on_mesh else case.table
    xlim = _radial_limits(case, automatic)
    _draw_potential(drawing.panel("The potential"), case, automatic, xlim)
    if case.has_tensor:
        _draw_tensor(drawing.panel("The tensor potential"), case, xlim)
    if case.summary.states:
        draw_errors(drawing.panel("The error of the potential"), case, automatic, xlim)
    if case.has(layout.SCAN):
        panel = drawing.panel("delta against the scale h")
        draw_scans(panel, [case], [None], ["circle"])
        panel.logarithmic()
    if case.on_lattice:
        draw_departures(drawing, case)
    elif case.has(layout.RESIDUALS):
        draw_residuals(drawing, case)
    draw_predictions(drawing, case)
    draw_budget(drawing, case, xlim)


def plot_case(name: str, folder: Path, png: Path) -> None:
    """Draw all that a case's folder holds, as this PNG and as a PDF beside it."""
    with sheet(png, heading=users_text(name)) as drawing:
        _draw(drawing, PlottedCase(name, folder))


def draw_on_figure(figure: Figure, folder: Path) -> Figure:
    """Draw all that a case's folder holds on a figure of the caller's."""
    with house_style():
        drawing = Sheet(figure)
        _draw(drawing, PlottedCase("", folder))
        drawing.arrange(None)
        figure.draw_without_rendering()  # its ticks are made now, and so in this style
    return figure
