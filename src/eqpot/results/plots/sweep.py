"""A sweep: its potentials overlaid, and each result against the parameter."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from eqpot import layout
from eqpot.results.files import read_rows
from eqpot.results.latex import symbol_in_text
from eqpot.results.outcomes import Outcome, outcomes, varying
from eqpot.results.plots import potential
from eqpot.results.plots.lettering import Quantity, users_text
from eqpot.results.plots.limits import energy_limits, radial_limits
from eqpot.results.plots.panel import UNTRUSTED, Panel, Series
from eqpot.results.plots.sheet import sheet
from eqpot.results.plots.stored import StoredCase
from eqpot.results.plots.style import GREY, colours, marker_style
from eqpot.results.predictions import read_predictions

Values = Mapping[str, float]
_MOST_RESULTS = 8
_MOST_CURVES = 40
_MOST_LABELS = 7  # a gradient of colours tells the curves between them apart


def _spread(count: int, most: int) -> set[int]:
    """At most so many indices, evenly spaced, with the first and the last."""
    return set(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def _label(values: Values) -> str:
    return ", ".join(f"{symbol_in_text(name)} = {value:g}" for name, value in values.items())


def _draw_curves(panel: Panel, points: Mapping[StoredCase, Values]) -> None:
    drawn = _spread(len(points), _MOST_CURVES)
    cases = [case for k, case in enumerate(points) if k in drawn]
    labelled = _spread(len(cases), _MOST_LABELS)
    for k, (case, tint) in enumerate(zip(cases, colours(len(cases)), strict=True)):
        parts, label = potential.by_trust(case.table), _label(points[case]) if k in labelled else None
        if case.on_mesh or case.on_lattice:
            # The first are the largest, so that later points do not cover them.
            size = 5 - 3.5 * k / len(cases)
            potential.draw_points(panel, parts, label, "open-circle", tint, case.on_lattice, size)
        else:
            potential.draw_curve(panel, parts, label, tint, width=1.2)
    if len(references := potential.distinct(cases, "V_exact")) == 1:
        potential.draw_exact(panel, references[0])
    if len(cases) < len(points):
        panel.note(f"{len(cases)} of {len(points)} curves")
    tables = [case.table for case in cases]
    xlim = radial_limits(tables, [case.mesh_radii for case in cases])
    panel.axes.set(xlim=xlim, ylim=energy_limits(tables, xlim, wavefunction=False))
    panel.measures(cases[0].length(), cases[0].energy)


def _draw_result(
    panel: Panel, column: Mapping[str, Outcome], points: Mapping[str, Values], along: str
) -> None:
    """A line for each combination of the other parameters."""
    lines: dict[str, list[str]] = {}
    for point in sorted(column, key=lambda point: points[point][along]):
        others = {name: value for name, value in points[point].items() if name != along}
        lines.setdefault(_label(others), []).append(point)
    labelled = _spread(len(lines), _MOST_LABELS)
    for k, ((label, names), tint) in enumerate(zip(lines.items(), colours(len(lines)), strict=True)):
        x = np.array([points[name][along] for name in names])
        y, error, trusted, reference = (
            np.array([getattr(column[name], field) for name in names], dtype=float)
            for field in ("value", "error", "trusted", "reference")
        )
        good = Series("result", x, np.where(trusted, y, np.nan), error)
        panel.bars(good, tint)
        style = marker_style("circle", tint, size=3.5) | {"linestyle": "-", "linewidth": 0.7}
        panel.plot(good, label if label and k in labelled else None, **style)
        doubtful = Series("result", x, np.where(trusted, np.nan, y), trusted=False)
        panel.plot(doubtful, UNTRUSTED, **marker_style("circle", GREY, size=3.5))
        panel.guide(Series("exact", x, reference), "exact", **marker_style("plus", "black", size=5))

    outcome = next(iter(column.values()))
    y_label = f"{outcome.label} (${outcome.unit.latex}$)" if outcome.unit.powers else outcome.label
    panel.measures(Quantity(along, "", symbol_in_text(along)), Quantity("result", "", y_label))
    if outcome.spans_decades:
        panel.logarithmic()


def plot_sweep(name: str, table: Path, folder: Path, png: Path, swept: Sequence[str]) -> None:
    """`table` is the sweep's own, and `folder` holds a folder of results for each point."""
    rows = read_rows(table)
    points = {
        row.get("point_case") or row["case"]: {parameter: float(row[parameter]) for parameter in swept}
        for row in rows
    }
    finished = {point: at for point, at in points.items() if (folder / point / layout.SUMMARY).exists()}
    predicts = any(column.startswith("rms_radius_n") for column in rows[0])  # each given state has one
    cases = {StoredCase(point, folder / point): values for point, values in finished.items()}
    along = max(swept, key=lambda parameter: len({values[parameter] for values in points.values()}))
    predictions = {case: read_predictions(case.folder) if predicts else [] for case in cases}
    results = varying({case.name: list(outcomes(case.summary, predictions[case], {})) for case in cases})
    with sheet(png, heading=users_text(name)) as drawing:
        overlaid = drawing.panel("The potentials of the sweep, overlaid")
        if cases:
            _draw_curves(overlaid, cases)
        if len(cases) < len(points):
            overlaid.note(f"{len(points) - len(cases)} of {len(points)} points failed")
        for label, column in list(results.items())[:_MOST_RESULTS]:
            words = label.replace("$", "").replace("\\", "")
            _draw_result(drawing.panel(f"{words} against {along}"), column, points, along)
