"""A plot of delta against h."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from eqpot import layout
from eqpot.results.plots.results import Results
from eqpot.results.plots.style import GREY, colour, marker_style


def draw_scans(
    axes: Axes,
    cases: Sequence[Results],
    labels: Sequence[str | None],
    markers: Sequence[str],
    every: int | None,
) -> None:
    for index, (case, label, marker) in enumerate(zip(cases, labels, markers, strict=True)):
        scan = case.read(layout.SCAN)
        style = marker_style(marker, colour(index))
        style.update(linestyle="-", linewidth=0.5, markersize=3.5)
        delta = np.where(scan["delta_percent"] > 0, scan["delta_percent"], np.nan)
        axes.plot(scan["h"], delta, label=label, markevery=every or max(1, len(delta) // 50), **style)
    chosen = [case for case in cases if case.summary["delta_percent"]]
    if chosen:
        by_rule = all(case.summary["scale_from_paper"] for case in chosen)
        axes.plot(
            [case.h for case in chosen],
            [case.summary["delta_percent"] for case in chosen],
            "s",
            markersize=8,
            markerfacecolor="#b0b0b0",
            markeredgecolor="#333333",
            label="$h$ from the rule" if by_rule else "$h$ of the mesh",
        )
    axes.axhline(1, color=GREY, linewidth=0.8, linestyle=":", label="1 %")
    axes.set(xlabel=cases[0].length_label("h"), ylabel=r"$\delta$ (%)")
