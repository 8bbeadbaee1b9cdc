"""A case's predictions beside the reference's: a level scheme, and curves against the energy."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.results.plots import potential
from eqpot.results.plots.lettering import Quantity, users_text
from eqpot.results.plots.panel import UNTRUSTED, Panel, Series
from eqpot.results.plots.sheet import Sheet
from eqpot.results.plots.stored import PlottedCase
from eqpot.results.plots.style import BLUE, GREY, RED, SHAPES, colours, marker_style
from eqpot.results.predictions import StoredEstimate, StoredPrediction, wave_name
from eqpot.uncertainty.trust import RESONANT

_COLUMN = 0.72  # the share of an l's column that its levels take; their names have the rest
_MOST_NAMED = 12  # levels
_MOST_ELEMENTS = 6  # that get a panel
_DECADES_APART = 300.0  # values that differ by more than this factor get a logarithmic axis


def _draw_levels(panel: Panel, levels: Sequence[StoredPrediction], case: PlottedCase) -> None:
    """Draw a level scheme with a column for each l, in which each kind of level has its own part."""
    waves = sorted({level.l for level in levels})
    kinds: dict[str, tuple[str, list[StoredEstimate | None]]] = {
        "predicted": (BLUE, [level.recovered for level in levels]),
        "by the fitted form": (RED, [level.fitted for level in levels]),
        "exact": ("black", [StoredEstimate(level.reference, None, True) for level in levels]),
    }
    kinds = {name: kind for name, kind in kinds.items() if any(e and e.value is not None for e in kind[1])}
    width = _COLUMN / max(len(kinds), 1)
    for row, level in enumerate(levels):
        start, heights = waves.index(level.l) - 0.45, []
        for part, (name, (tint, estimates)) in enumerate(kinds.items()):
            if (found := estimates[row]) and found.value is not None:
                x = start + width * np.array([part + 0.04, part + 0.96])
                bar = Series(name, x, np.full(2, found.value), np.full(2, found.error or 0.0))
                shade, label = (tint, name) if found.trusted else (GREY, UNTRUSTED)
                panel.band(bar, shade)
                panel.guide(bar, label, color=shade, linewidth=1.6, solid_capstyle="butt")
                heights.append(found.value)
        if heights and len(levels) <= _MOST_NAMED:
            panel.axes.text(start + _COLUMN + 0.02, heights[-1], level.subject, size=9, va="center")
    if missing := sum(level.recovered.value is None for level in levels):
        panel.note(f"{missing} not predicted")
    panel.axes.set_xlim(-0.55, len(waves) - 0.45)
    panel.axes.set_xticks(np.arange(len(waves)) - 0.45 + _COLUMN / 2, map(wave_name, waves))
    panel.axes.tick_params(axis="x", length=0)
    name = "energy" if case.summary.quantity == "V" else "energy above the first state"
    panel.measures(
        Quantity("l", "", "partial wave"), Quantity.with_unit("E", name, case.summary.units.energy)
    )


def _values(numbers: Sequence[float | None]) -> Array:
    return np.array(numbers, dtype=float)


def _draw_against_energy(
    panel: Panel, curves: Mapping[str, Sequence[StoredPrediction]], case: PlottedCase, y: Quantity
) -> None:
    """Draw each named curve with its band, beside the reference's and the fitted form's."""
    for (name, rows), tint, marker in zip(curves.items(), colours(len(curves)), cycle(SHAPES)):
        rows = sorted(rows, key=lambda row: row.at or 0.0)
        at = _values([row.at for row in rows])
        value, error, trusted = map(_values, zip(*(row.recovered for row in rows), strict=True))
        parts = potential.by_trust({"r": at, "V": value, "V_err": error, "trusted": trusted > 0})
        potential.draw_curve(panel, parts, name, tint, marker=marker if len(curves) > 1 else None)
        fitted = [row.fitted.value if row.fitted and row.fitted.trusted else None for row in rows]
        others = {
            "from the case's own force": ([row.reference for row in rows], "black", "--", "plus"),
            "by the fitted form": (fitted, RED, "-.", "cross"),
        }
        for label, (values, own_tint, dashes, own_marker) in others.items():
            shade = tint if len(curves) > 1 else own_tint
            style: dict[str, Any] = {"color": shade, "linestyle": dashes, "linewidth": 1}
            if len(at) < potential.FEWEST_FOR_A_LINE:
                style = marker_style(own_marker, shade)
            panel.guide(Series(label, at, _values(values)), label, zorder=5, **style)
    panel.measures(Quantity.with_unit("at", "energy above threshold", case.summary.units.energy), y)


def _draw_matrix_element(panel: Panel, rows: Sequence[StoredPrediction], case: PlottedCase) -> None:
    name, unit = users_text(rows[0].quantity), rows[0].unit(case.summary.units)
    label = f"{name} (${unit.latex}$)" if unit.powers else name
    _draw_against_energy(panel, {"predicted": rows}, case, Quantity("matrix_element", unit.plain, label))
    values = _values([row.recovered.value for row in rows])
    if values.min() > 0 and values.max() > _DECADES_APART * values.min():
        panel.logarithmic()


def _draw_resonances(panel: Panel, rows: Sequence[StoredPrediction], case: PlottedCase) -> None:
    """Draw each pole as its width against its energy, with the errors of both."""
    waves = sorted({row.l for row in rows})
    for l, tint, marker in zip(waves, colours(len(waves)), cycle(SHAPES)):
        energies, widths = ([row for row in rows if (row.quantity, row.l) == (name, l)] for name in RESONANT)
        E, E_err, _ = map(_values, zip(*(row.recovered for row in energies), strict=True))
        width, error, trusted = map(_values, zip(*(row.recovered for row in widths), strict=True))
        parts = potential.by_trust({"r": E, "V": width, "V_err": error, "trusted": trusted > 0})
        potential.draw_points(panel, parts, f"{wave_name(l)} wave", marker, tint, bars=True)
        panel.axes.hlines(
            width, E - E_err, E + E_err, colors=[tint if each else GREY for each in trusted], linewidth=0.6
        )
        for pole in zip(energies, widths, strict=True):
            fit_E, fit_width = (row.fitted for row in pole)
            if fit_E and fit_width and fit_width.trusted:
                point = Series("by the fitted form", _values([fit_E.value]), _values([fit_width.value]))
                panel.guide(point, "by the fitted form", **marker_style("cross", RED))
        exact_E, exact_width = (_values([row.reference for row in each]) for each in (energies, widths))
        panel.guide(
            Series("exact", exact_E, exact_width),
            "from the case's own force",
            **marker_style("plus", "black"),
        )
    unit = case.summary.units.energy
    panel.axes.set_xlim(0, 1.2 * panel.axes.get_xlim()[1])
    panel.measures(
        Quantity.with_unit("E", "energy of a resonance", unit),
        Quantity.with_unit("width", r"width $\Gamma$", unit),
    )
    panel.logarithmic()


def draw_predictions(sheet: Sheet, case: PlottedCase) -> None:
    """Add a panel for each kind of prediction that is worth a plot."""
    by_quantity: dict[str, list[StoredPrediction]] = defaultdict(list)
    for each in case.predictions:
        by_quantity[each.quantity].append(each)
    of_continuum = [rows for rows in by_quantity.values() if rows[0].element and len(rows) > 1]
    levels, shifts = by_quantity["energy"], by_quantity["phase_shift"]
    if len(levels) > len(case.summary.states) or any(level.assumes for level in levels):
        _draw_levels(sheet.panel("The predicted levels"), levels, case)
    if shifts:
        waves = sorted({shift.l for shift in shifts})
        curves = {f"{wave_name(l)} wave, predicted": [each for each in shifts if each.l == l] for l in waves}
        degrees = Quantity("phase_shift", "deg", "phase shift (degrees)")
        _draw_against_energy(sheet.panel("The predicted phase shifts"), curves, case, degrees)
    for rows in of_continuum[:_MOST_ELEMENTS]:
        _draw_matrix_element(sheet.panel(f"The matrix element {rows[0].quantity}"), rows, case)
    if poles := [row for name in RESONANT for row in by_quantity[name] if row.recovered.value is not None]:
        _draw_resonances(sheet.panel("The predicted resonances"), poles, case)
