"""A case's predictions beside the reference's: a level scheme, and phase shifts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.results.plots import potential
from eqpot.results.plots.lettering import Quantity
from eqpot.results.plots.panel import UNTRUSTED, Panel, Series
from eqpot.results.plots.sheet import Sheet
from eqpot.results.plots.stored import PlottedCase
from eqpot.results.plots.style import BLUE, GREY, RED, colours, marker_style
from eqpot.results.predictions import StoredEstimate, StoredPrediction, wave_name

_COLUMN = 0.72  # the share of an l's column that its levels take; their names have the rest
_MOST_NAMED = 12  # levels


def _draw_levels(panel: Panel, levels: Sequence[StoredPrediction], case: PlottedCase) -> None:
    """A column for each l, in which each kind of level has its own part."""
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


def _draw_phase_shifts(panel: Panel, shifts: Sequence[StoredPrediction], case: PlottedCase) -> None:
    waves = sorted({shift.l for shift in shifts})
    for l, tint in zip(waves, colours(len(waves)), strict=True):
        own = sorted((shift for shift in shifts if shift.l == l), key=lambda shift: shift.at or 0.0)
        at = _values([shift.at for shift in own])
        value, error, trusted = map(_values, zip(*(shift.recovered for shift in own), strict=True))
        parts = potential.by_trust({"r": at, "V": value, "V_err": error, "trusted": trusted > 0})
        potential.draw_curve(panel, parts, f"{wave_name(l)} wave, predicted", tint)
        fitted = [shift.fitted.value if shift.fitted and shift.fitted.trusted else None for shift in own]
        others = {
            "from the case's own force": ([shift.reference for shift in own], "black", "--", "plus"),
            "by the fitted form": (fitted, RED, "-.", "cross"),
        }
        for label, (values, own_tint, dashes, marker) in others.items():
            shade = tint if len(waves) > 1 else own_tint
            style: dict[str, Any] = {"color": shade, "linestyle": dashes, "linewidth": 1}
            if len(at) < potential.FEWEST_FOR_A_LINE:
                style = marker_style(marker, shade)
            panel.guide(Series(label, at, _values(values)), label, zorder=5, **style)
    energy = Quantity.with_unit("at", "energy above threshold", case.summary.units.energy)
    panel.measures(energy, Quantity("phase_shift", "deg", "phase shift (degrees)"))


def draw_predictions(sheet: Sheet, case: PlottedCase) -> None:
    predictions = case.predictions
    levels = [each for each in predictions if each.quantity == "energy"]
    if len(levels) > len(case.summary.states) or any(
        level.assumes for level in levels
    ):  # else these are only the states that were given
        _draw_levels(sheet.panel("The predicted levels"), levels, case)
    if shifts := [each for each in predictions if each.quantity == "phase_shift"]:
        _draw_phase_shifts(sheet.panel("The predicted phase shifts"), shifts, case)
