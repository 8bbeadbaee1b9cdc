"""An entry of the config's `figures`."""

from collections.abc import Sequence
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from eqpot.results.plots import potential
from eqpot.results.plots.results import Results
from eqpot.results.plots.scan import draw_scans
from eqpot.results.plots.style import MARKERS, colour, drawing, literal, logarithmic

_MOST_IN_LEGEND = 14


def _labels(spec: dict[str, Any], cases: Sequence[Results]) -> list[str]:
    """The user's, or else what tells the cases apart."""
    if "labels" in spec:
        return [literal(label) for label in spec["labels"]]
    states = [case.summary["states"][0] for case in cases]
    if spec["kind"] == "scan" and len(set(states)) == len(cases):
        return states
    if all(case.on_mesh and potential.same_curve(cases[0].curves, case.curves, "u") for case in cases):
        meshes = [case.mesh_label for case in cases]
        if len(set(meshes)) == len(cases):
            return meshes
    return [literal(case.name) for case in cases]


def _limits(given: Sequence[float | None], automatic: potential.Limits) -> potential.Limits:
    low, high = (default if limit is None else limit for limit, default in zip(given, automatic, strict=True))
    if low < high:
        return low, high
    span = automatic[1] - automatic[0]
    return (low, low + span) if given[1] is None else (high - span, high)


def _distinct(cases: Sequence[Results], name: str) -> list[int]:
    """The cases whose curve `name` is not already drawn, as far or farther, by another."""
    kept: list[int] = []
    for index in sorted(range(len(cases)), key=lambda k: -cases[k].curves["r"][-1]):
        if not any(potential.same_curve(cases[index].curves, cases[k].curves, name) for k in kept):
            kept.append(index)
    return sorted(kept)


def _draw_potentials(
    axes: Axes, spec: dict[str, Any], cases: Sequence[Results], labels: list[str], markers: list[str]
) -> None:
    mixed = len({case.summary["quantity"] for case in cases}) > 1
    for index, (case, label, marker) in enumerate(zip(cases, labels, markers, strict=True)):
        label += " ($V - E$)" * (mixed and case.summary["quantity"] != "V")
        as_points = case.on_mesh or "markers" in spec
        if not case.on_mesh:
            potential.draw_band(axes, case.table, None if as_points else label, colour(index))
        if as_points:
            every = spec.get("every", 1 if case.on_mesh else max(1, len(case.table["r"]) // 40))
            potential.draw_points(axes, case.table, label, marker, colour(index), every)
    with_reference = [case for case in cases if np.isfinite(case.curves["V_exact"]).any()]
    references = [with_reference[k] for k in _distinct(with_reference, "V_exact")]
    for case in references:
        own = (
            () if len(references) == 1 else (f"exact, {labels[cases.index(case)]}", colour(cases.index(case)))
        )
        potential.draw_exact(axes, case.curves, *own)

    tables, wavefunction = [case.table for case in cases], spec.get("wavefunction", True)
    xlim = _limits(spec.get("xlim", (None, None)), potential.radial_limits(tables))
    ylim = _limits(spec.get("ylim", (None, None)), potential.energy_limits(tables, xlim, wavefunction))
    plain = min(cases, key=lambda case: len(case.summary["quantity"]))
    axes.set(xlim=xlim, ylim=ylim, xlabel=plain.length_label(), ylabel=plain.energy_label)
    states = _distinct(cases, "u") if wavefunction else []
    for index in states:
        potential.draw_wavefunction(axes, cases[index].curves, *[colour(index)] * (len(states) > 1))


def plot_figure(spec: dict[str, Any], folder: Path, png: Path) -> None:
    """`folder` holds a folder of results for each case."""
    cases = [Results(name, folder / name, spec.get("axes") == "dimensionless") for name in spec["cases"]]
    labels, markers = _labels(spec, cases), spec.get("markers") or list(islice(cycle(MARKERS), len(cases)))
    with drawing(png, 4.8, 3.6, dpi=250) as figure:
        axes = figure.subplots()
        if spec["kind"] == "scan":
            draw_scans(axes, cases, labels, markers, spec.get("every"))
            axes.set_xlim(*spec.get("xlim", (None, None)))
            logarithmic(axes, spec.get("ylim", (None, None)))
        else:
            _draw_potentials(axes, spec, cases, labels, markers)
        if "title" in spec:
            axes.set_title(literal(spec["title"]))
        entries = len(axes.get_legend_handles_labels()[0])
        axes.legend(**({"ncols": 2, "fontsize": 6} if entries > _MOST_IN_LEGEND else {})).set_in_layout(False)
