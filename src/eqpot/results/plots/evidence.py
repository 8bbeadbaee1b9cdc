"""The two pictures that back the verdicts on the paper."""

from pathlib import Path

import numpy as np

from eqpot.results.files import read_numbers, read_rows
from eqpot.results.plots.style import GREY, colour, drawing, logarithmic, marker_style

_MARKERS = "circle", "open-square", "triangle"


def plot_mesh_errors(table: Path, png: Path) -> None:
    systems: dict[str, dict[str, list[float]]] = {}
    for row in read_rows(table):
        systems.setdefault(row["system"], {}).setdefault(row["trial"], []).append(float(row["error_percent"]))
    with drawing(png, 9, 6.2) as figure:
        for axes, (system, trials) in zip(figure.subplots(2, 2).flat, systems.items(), strict=True):
            for index, (trial, percents) in enumerate(trials.items()):
                i, size = np.arange(1, len(percents) + 1), np.abs(percents)
                counted, style = (i >= 3) & (i <= len(i) - 3), marker_style(_MARKERS[index], colour(index))
                axes.plot(i[counted], size[counted], label=trial, **style)
                axes.plot(i[~counted], size[~counted], alpha=0.3, **style)
            axes.axhline(1, color=GREY, linewidth=0.8, linestyle=":", label="1 %")
            axes.set(title=system, xlabel="mesh point $i$", ylabel="relative error (%)")
            logarithmic(axes)
            axes.legend()


def plot_salpeter_tail(table: Path, png: Path) -> None:
    tail = read_numbers(table)
    r, exact, scale = tail["r"], tail["V_exact"], tail["error_scale"]
    methods = {
        "V_paper": {"label": "the paper's mesh", **marker_style("open-circle", colour(1))},
        "V_auto": {"label": "automatic mesh", **marker_style("triangle", colour(0))},
    }
    with drawing(png, 9, 3.4) as figure:
        potentials, errors = figure.subplots(1, 2)
        potentials.plot(r, exact, color="black", linewidth=0.9, label="exact")
        for name, style in methods.items():
            potentials.plot(r, tail[name], **style)
            errors.plot(r, np.abs(tail[name] - exact) / scale, **style)
        errors.plot(r, tail["V_auto_err"] / scale, color=colour(0), linewidth=0.8, label="V_err, automatic")
        potentials.set_ylabel(r"$V\,/\,(4\Omega)^{1/3}$")
        errors.set_ylabel("scaled error")
        logarithmic(errors)
        for axes in potentials, errors:
            axes.set_xlabel(r"$(\Omega/2)^{1/3}\,r$")
            axes.legend()
