"""A table's rows beside the states that were fitted to them."""

import re
from itertools import cycle

import numpy as np

from eqpot import layout
from eqpot.results.files import Columns
from eqpot.results.plots.lettering import Quantity
from eqpot.results.plots.limits import visible
from eqpot.results.plots.panel import Panel, Series
from eqpot.results.plots.sheet import Sheet
from eqpot.results.plots.stored import PlottedCase
from eqpot.results.plots.style import RED, SHAPES, THRESHOLD, colours, marker_style

MOST_LABELLED = 6  # states
_FREE_FIT = "free fit (any smooth $V$)"


def _pull_panel(sheet: Sheet, along: Quantity, fit: str) -> Panel:
    panel = sheet.panel(f"The residuals of the {fit}")
    panel.measures(along, Quantity("pull", "errors", f"(data \N{MINUS SIGN} {fit}) / error"))
    for edge in -2, 2:
        panel.name(panel.axes.axhline(edge, **THRESHOLD), "two errors")
    return panel


def _normalised_together(residuals: Columns, potential: Columns) -> Columns:
    """Give both channels their true sizes and signs from potential.csv.

    residuals.csv normalises each alone.
    """
    factors = np.ones(len(residuals["r"]))
    for state, wave in enumerate("uw", 1):
        rows = residuals["state"] == state
        alone = np.interp(potential["r"], residuals["r"][rows], residuals["u_fitted"][rows])
        largest = np.nanargmax(np.abs(potential[wave]))
        factors[rows] = potential[wave][largest] / alone[largest]
    scaled = {name: factors * residuals[name] for name in ("u", "u_fitted")}
    return residuals | scaled | {"error": np.abs(factors) * residuals["error"]}


def draw_residuals(sheet: Sheet, case: PlottedCase) -> None:
    """Draw the data with their fitted states, and a panel of residuals for the free fit and for the form."""
    table, quality = case.read(layout.RESIDUALS), case.summary.fit_quality
    data = sheet.panel("The data, and the states fitted to them")
    along, function = case.length(), "$u$,"
    if case.has_tensor:
        table, function = _normalised_together(table, case.table), "$u$ and $w$, jointly"
    if "p" in table:  # a table in momentum space is drawn as it stands
        along, function = Quantity.with_unit("p", "$p$", case.summary.units.energy), r"$\phi$,"
        table = {re.sub("^phi", "u", name): values for name, values in table.items()} | {"r": table["p"]}
    data.measures(along, Quantity("u", "", f"{function} normalised"))
    pulls = {"pull": (_pull_panel(sheet, along, "free fit"), _FREE_FIT)}
    form = "fitted form (rejected)" if quality and quality.rejected else "fitted form"
    if "pull_form" in table:
        pulls["pull_form"] = _pull_panel(sheet, along, "form"), form

    states = np.unique(table["state"]).astype(int)
    for state, tint, shape in zip(states, colours(len(states)), cycle(SHAPES)):
        rows = {name: values[table["state"] == state] for name, values in table.items()}
        r, dots = rows["r"], marker_style(shape, tint, size=2.5 if len(rows["r"]) < 200 else 1.2)
        measured = Series("data", r, rows["u"], rows["error"])
        if rows["error"].max() > 1e-3 * np.abs(rows["u"]).max():  # else the bars hide under the dots
            data.bars(measured, tint)
        label = "data" if len(states) == 1 else f"state {state}"
        if case.has_tensor:
            label = "$u$" if state == 1 else "$w$"
        data.plot(measured, label if state <= MOST_LABELLED else None, **dots)
        data.guide(Series("free fit", r, rows["u_fitted"]), _FREE_FIT, color="black", lw=0.7, zorder=3)
        if "u_form" in rows:
            data.guide(Series("form", r, rows["u_form"]), form, color=RED, linestyle="-.", lw=1, zorder=3)
        for column, (panel, name) in pulls.items():
            of = f"{label}, " if len(states) > 1 else ""
            panel.plot(
                Series(column, r, rows[column]),
                f"{of}from the {name}" if state <= MOST_LABELLED else None,
                **dots,
            )

    if "p" in table:  # its far rows are small, but decide V at short range
        return
    left, right = data.axes.get_xlim()
    state_ends = table["r"][visible(table["u_fitted"])].max()  # a file may go on far past its state
    data.axes.set_xlim(max(left, 0), min(right, 1.2 * state_ends))
