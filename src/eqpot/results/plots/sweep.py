"""A sweep: its potentials overlaid, and each result against the parameter."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.results.dimensions import parameter_units
from eqpot.results.files import Columns, read_rows
from eqpot.results.latex import symbol_in_text
from eqpot.results.outcomes import Outcome, outcomes, varying
from eqpot.results.plots import potential
from eqpot.results.plots.lettering import Quantity, users_text
from eqpot.results.plots.limits import energy_limits, radial_limits, wild
from eqpot.results.plots.panel import UNTRUSTED, Limits, Panel, Series
from eqpot.results.plots.sheet import sheet
from eqpot.results.plots.stored import PlottedCase
from eqpot.results.plots.style import GREY, gradient, marker_style
from eqpot.results.units import Unit

Values = Mapping[str, float]
Units = Mapping[str, Unit]
_MOST_RESULTS = 8
_MOST_CURVES = 40
_MOST_NAMED = 3  # of the points that failed, or that lie outside a panel
_MOST_LABELS = 7  # a gradient of colours tells the curves between them apart


def _spread(count: int, most: int) -> set[int]:
    """Return at most so many evenly spaced indices, with the first and the last."""
    return set(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def _label(values: Values, units: Units) -> str:
    def with_unit(name: str) -> str:
        return f" ${units[name].latex}$" if units[name].powers else ""

    return ", ".join(f"{symbol_in_text(name)} = {value:g}{with_unit(name)}" for name, value in values.items())


def _axis(name: str, label: str, unit: Unit) -> Quantity:
    return Quantity(name, "", f"{label} (${unit.latex}$)" if unit.powers else label)


def _shared_limits(tables: Sequence[Columns], limits_of: Callable[[Sequence[Columns]], Limits]) -> Limits:
    """Return the limits of all tables, less one that would ask for far more room than the others."""
    ends = wild(np.array([limits_of([table]) for table in tables]))
    return limits_of([table for table, is_wild in zip(tables, ends, strict=True) if not is_wild.any()])


def _draw_curves(panel: Panel, points: Mapping[PlottedCase, Values], units: Units) -> None:
    drawn = _spread(len(points), _MOST_CURVES)
    cases = [case for k, case in enumerate(points) if k in drawn]
    labelled = _spread(len(cases), _MOST_LABELS)
    for k, (case, tint) in enumerate(zip(cases, gradient(len(cases)), strict=True)):
        parts, label = potential.by_trust(case.table), _label(points[case], units) if k in labelled else None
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
    tables = [case.table for case in cases if case.table["trusted"].any()] or [case.table for case in cases]
    xlim = _shared_limits(tables, radial_limits)
    ylim = _shared_limits(tables, partial(energy_limits, xlim=xlim, wavefunction=False))
    panel.axes.set(xlim=xlim, ylim=ylim)
    panel.measures(cases[0].length(), cases[0].energy)


def _draw_line(panel: Panel, x: Array, results: Sequence[Outcome], label: str | None, tint: str) -> None:
    y, error, trusted, reference, leaves_out = (
        np.array([getattr(result, field) for result in results], dtype=float)
        for field in ("value", "error", "trusted", "reference", "leaves_out_points")
    )
    good = Series("result", x, np.where(trusted, y, np.nan), error)
    panel.bars(good, tint)
    line = replace(good, role="line")
    if any(result.may_diverge for result in results):
        line = potential.cut_at(line, np.flatnonzero(line.y[:-1] * line.y[1:] < 0))
    if not any(result.spans_decades for result in results):  # errors zigzag, but have no poles
        line = potential.cut_at_poles(line)
    panel.guide(line, label, color=tint, linewidth=0.7)
    panel.plot(replace(good, y=np.where(leaves_out, np.nan, good.y)), **marker_style("circle", tint, 3.5))
    panel.plot(
        replace(good, y=np.where(leaves_out, good.y, np.nan)),
        "leaves out untrusted points",
        **marker_style("open-square", tint),
    )
    doubtful = Series("result", x, np.where(trusted, np.nan, y), trusted=False)
    panel.plot(doubtful, UNTRUSTED, **marker_style("circle", GREY, size=3.5))
    panel.guide(Series("exact", x, reference), "exact", **marker_style("plus", "black", size=5))


def _scale_result(panel: Panel, results: Sequence[Outcome]) -> None:
    values = np.array([result.value for result in results], dtype=float)
    if results[0].spans_decades:
        decades = np.log10(values[values > 0])
        usual = decades[~wild(decades)]
        has_wild = len(usual) < len(decades)
        panel.logarithmic((10 ** (usual.min() - 1), 10 ** (usual.max() + 1)) if has_wild else (None, None))
    elif wild(values).any():
        usual = values[~wild(values)]
        margin = 0.2 * np.ptp(usual)
        panel.axes.set_ylim(usual.min() - margin, usual.max() + margin)


def _name_points(panel: Panel, what: str, points: Sequence[Values], units: Units) -> None:
    """Name the first few of some points in the legend."""
    for values in points[:_MOST_NAMED]:
        panel.note(f"{what}: {_label(values, units)}")


def _draw_result(
    panel: Panel, column: Mapping[str, Outcome], points: Mapping[str, Values], along: str, units: Units
) -> None:
    """Draw one result against a parameter, with a line for each combination of the other parameters."""
    lines: dict[str, list[str]] = {}
    for point in sorted(points, key=lambda point: points[point][along]):
        others = {name: value for name, value in points[point].items() if name != along}
        line = lines.setdefault(_label(others, units), [])  # even an empty one keeps its colour to itself
        if point in column:
            line.append(point)
    labelled = _spread(len(lines), _MOST_LABELS)
    tints = gradient(len(lines), "YlOrRd_r", palest=0.6)  # none is among the overlaid curves' colours
    for k, ((label, names), tint) in enumerate(zip(lines.items(), tints, strict=True)):
        x = np.array([points[name][along] for name in names])
        _draw_line(
            panel, x, [column[name] for name in names], label if label and k in labelled else None, tint
        )
    results = list(column.values())
    panel.measures(
        _axis(along, symbol_in_text(along), units[along]), _axis("result", results[0].label, results[0].unit)
    )
    _scale_result(panel, results)
    low, high = panel.axes.get_ylim()
    outside = [points[point] for point, result in column.items() if not low <= (result.value or 0.0) <= high]
    _name_points(panel, "outside", outside, units)


def plot_sweep(
    name: str,
    table: Path,
    folder: Path,
    png: Path,
    swept: Sequence[str],
    written: Mapping[str, Mapping[str, Any]],
) -> None:
    """Draw a sweep from its `table`. `folder` has each point's results, and `written` has its config."""
    rows = read_rows(table)
    points = {
        row.get("point_case") or row["case"]: {parameter: float(row[parameter]) for parameter in swept}
        for row in rows
    }
    has_results = [bool(row.get("trusted_fraction")) for row in rows]
    finished = dict(compress(points.items(), has_results))
    cases = {PlottedCase(point, folder / point): values for point, values in finished.items()}
    along = max(swept, key=lambda parameter: len({values[parameter] for values in points.values()}))
    found = {case.name: list(outcomes(case.summary, case.predictions, written[case.name])) for case in cases}
    known = parameter_units(written[next(iter(points))])
    results, units = varying(found, points), {name: known.get(name, Unit()) for name in swept}
    with sheet(png, heading=users_text(name)) as drawing:
        overlaid = drawing.panel("The potentials of the sweep, overlaid")
        if cases:
            _draw_curves(overlaid, cases, units)
        if len(cases) < len(points):
            overlaid.note(f"{len(points) - len(cases)} of {len(points)} points failed")
            _name_points(
                overlaid,
                "failed",
                [values for point, values in points.items() if point not in finished],
                units,
            )
        for label, column in list(results.items())[:_MOST_RESULTS]:
            words = label.replace("$", "").replace("\\", "")
            _draw_result(drawing.panel(f"{words} against {along}"), column, points, along, units)
