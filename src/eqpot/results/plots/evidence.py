"""The pictures that back the verdicts on the paper."""

from pathlib import Path

import numpy as np

from eqpot.physics.models.yamaguchi import EPSILON
from eqpot.results.files import read_numbers, read_rows
from eqpot.results.plots.lettering import Quantity
from eqpot.results.plots.panel import Series
from eqpot.results.plots.sheet import sheet
from eqpot.results.plots.style import BLUE, COLOURS, RED, THRESHOLD, marker_style

_MARKERS = "circle", "square", "triangle"


def plot_mesh_errors(table: Path, png: Path) -> None:
    """Draw a panel of errors for each system, in the order of the table."""
    systems: dict[str, dict[str, list[float]]] = {}
    for row in read_rows(table):
        systems.setdefault(row["system"], {}).setdefault(row["trial"], []).append(float(row["error_percent"]))
    with sheet(png) as drawing:
        for system, trials in systems.items():
            panel = drawing.panel(f"{system}: the relative error at each mesh point")
            for (trial, percents), marker, tint in zip(trials.items(), _MARKERS, COLOURS, strict=False):
                i, size = np.arange(1, len(percents) + 1), np.abs(percents)
                counted = (i >= 3) & (i <= len(i) - 3)  # by Eq. (12)
                label = f"{system}, {trial}".replace("N =", "$N$ =").replace(" E", " $E$")
                panel.plot(Series(trial, i[counted], size[counted]), label, **marker_style(marker, tint, 3.5))
                panel.plot(Series(trial, i[~counted], size[~counted]), **marker_style(f"open-{marker}", tint))
            panel.name(panel.axes.axhline(1, **THRESHOLD), "1 %")
            panel.measures(Quantity("i", "", "mesh point $i$"), Quantity("error", "%", "relative error (%)"))
            panel.logarithmic()


def plot_salpeter_tail(table: Path, png: Path) -> None:
    tail = read_numbers(table)
    r, exact, scale = tail["r"], tail["V_exact"], tail["error_scale"]
    radius = Quantity("r", "", r"$(\Omega/2)^{1/3}\,r$")
    methods = {
        "V_paper": ("the paper's mesh", marker_style("open-circle", RED)),
        "V_auto": ("automatic mesh", marker_style("triangle", BLUE, 3.5)),
    }
    with sheet(png) as drawing:
        potentials = drawing.panel("The Salpeter potential by both methods")
        errors = drawing.panel("The scaled error of both methods")
        for name, (label, style) in methods.items():
            potentials.plot(Series(name, r, tail[name]), label, **style)
            errors.plot(Series(name, r, np.abs(tail[name] - exact) / scale), label, **style)
        potentials.guide(Series("exact", r, exact), "exact", color="black", linewidth=0.9)
        errors.plot(Series("bar", r, tail["V_auto_err"] / scale), "its error bar", color=BLUE, linewidth=0.8)
        potentials.measures(radius, Quantity("V", "", r"$V\,/\,(4\Omega)^{1/3}$"))
        errors.measures(radius, Quantity("error", "", "scaled error"))
        errors.logarithmic()


def plot_phase_shifts(table: Path, png: Path) -> None:
    shifts = read_numbers(table)
    curves = {
        "nonlocal_degrees": ("Yamaguchi's nonlocal force", "black"),
        "local_degrees": ("its recovered local equivalent", BLUE),
    }
    with sheet(png) as drawing:
        panel = drawing.panel("The S-wave phase shifts of the Yamaguchi force and of its local equivalent")
        for name, (label, tint) in curves.items():
            panel.plot(Series(name, shifts["energy_MeV"], shifts[name]), label, color=tint)
        panel.axes.set(xlim=(0, shifts["energy_MeV"][-1]), ylim=(0, 180), yticks=range(0, 181, 45))
        energy = Quantity.with_unit("energy", "centre-of-mass energy", "MeV")
        panel.measures(energy, Quantity("phase_shift", "deg", "phase shift (degrees)"))


def plot_yamaguchi_reach(table: Path, png: Path) -> None:
    reach = read_numbers(table)
    curves = {
        "R_over_R0": ("$R(r)/R(0)$", marker_style("circle", BLUE, 3.5)),
        "u_over_R0_per_GeV": ("the same without the $1/r$", marker_style("triangle", RED, 3.5)),
    }
    with sheet(png) as drawing:
        panel = drawing.panel("How far the Yamaguchi state has fallen at each mesh point")
        for name, (label, style) in curves.items():
            panel.plot(Series(name, reach["r_per_GeV"], reach[name]), label, **style)
        panel.name(panel.axes.axhline(EPSILON, **THRESHOLD), r"$\epsilon$")
        panel.measures(Quantity.with_unit("r", "$r$", "1/GeV"), Quantity("ratio", "", "ratio to $R(0)$"))
        panel.logarithmic()


def plot_evidence(results: Path, figures: Path) -> None:
    """Draw each table in the results' paper/ as the picture of the same name in the figures' paper/."""
    plots = {
        "mesh_errors": plot_mesh_errors,
        "salpeter_tail": plot_salpeter_tail,
        "phase_shifts": plot_phase_shifts,
        "yamaguchi_reach": plot_yamaguchi_reach,
    }
    for name, plot in plots.items():
        plot(results / "paper" / f"{name}.csv", figures / "paper" / f"{name}.png")
