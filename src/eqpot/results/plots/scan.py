"""A plot of delta against h."""

from collections.abc import Sequence

import numpy as np

from eqpot import layout
from eqpot.results.plots.lettering import Quantity
from eqpot.results.plots.panel import Panel, Series
from eqpot.results.plots.stored import PlottedCase
from eqpot.results.plots.style import THRESHOLD, YELLOW, colours, marker_style

DELTA = Quantity("delta", "%", "\N{MATHEMATICAL ITALIC SMALL DELTA} (%)")
_MOST_MARKERS = 50  # the line still runs through every point


def draw_scans(
    panel: Panel,
    cases: Sequence[PlottedCase],
    labels: Sequence[str | None],
    markers: Sequence[str],
    every: int | None = None,
) -> None:
    for case, label, marker, tint in zip(cases, labels, markers, colours(len(cases)), strict=True):
        scan = case.read(layout.SCAN)
        series = Series("scan", scan["h"], scan["delta_percent"], case=case.name)
        panel.without_value += int(np.isnan(series.y).sum())
        style = marker_style(marker, tint) | {"linestyle": "-", "linewidth": 0.5, "markersize": 3.5}
        panel.plot(series, label, markevery=every or max(1, len(series.x) // _MOST_MARKERS), **style)
    by_rule = all(case.summary.scale_from_paper for case in cases)
    for case in cases:
        if case.summary.delta_percent is not None:
            own = Series("mesh", np.array([case.h]), np.array([case.summary.delta_percent]), case=case.name)
            box = marker_style("square", "black", size=7) | {"markerfacecolor": YELLOW}
            panel.plot(own, "$h$ from the rule" if by_rule else "$h$ of the mesh", **box)
    panel.name(panel.axes.axhline(1, **THRESHOLD), "1 %")
    panel.measures(cases[0].length("h"), DELTA)
