"""A potential's error bar, and its actual error where the exact curve is known."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.results.files import Columns
from eqpot.results.plots.lettering import Quantity
from eqpot.results.plots.panel import UNTRUSTED, Limits, Panel
from eqpot.results.plots.potential import by_trust
from eqpot.results.plots.stored import PlottedCase
from eqpot.results.plots.style import BLUE, GREEN, GREY, RED, marker_style

_MOST_DECADES = 300  # on either side of 1, in a double


class _Errors(NamedTuple):
    label: str
    table: Columns
    sizes: Array
    style: dict[str, Any]


def _line(tint: str, dashes: str = "-") -> dict[str, Any]:
    return {"color": tint, "linewidth": 1, "linestyle": dashes}


def _actual(table: Columns) -> Array:
    return np.abs(table["V"] - table["V_exact"])


def _kinds(case: PlottedCase, automatic: Columns) -> list[_Errors]:
    if case.on_lattice:  # its sites at one radius differ, so no line joins them
        kinds = [
            _Errors(
                "statistical error", automatic, automatic["V_err"], marker_style("open-square", GREEN, 2.2)
            ),
            _Errors("systematic error", automatic, automatic["V_sys"], marker_style("plus", RED, 2)),
        ]
    else:
        kinds = [_Errors("error bar", automatic, automatic["V_err"], _line(BLUE))]
    if case.has_tensor:
        kinds.append(_Errors("error bar of $V_T$", automatic, automatic["V_T_err"], _line(GREEN, "--")))
    kinds.append(_Errors("actual error", automatic, _actual(automatic), marker_style("circle", BLUE, 1.6)))
    if case.on_mesh:
        fixed = case.table
        kinds.append(_Errors("error bar, fixed mesh", fixed, fixed["V_err"], _line(RED, "-.")))
        kinds.append(
            _Errors("actual error, fixed mesh", fixed, _actual(fixed), marker_style("open-circle", RED))
        )
    return kinds


def whole_decades(sizes: Array) -> list[float]:
    low, high = np.log10([sizes.min(), sizes.max()])
    margin = 0.1 + 0.03 * (high - low)
    return list(
        10 ** np.clip([np.floor(low - margin), np.ceil(high + margin)], -_MOST_DECADES, _MOST_DECADES)
    )


def draw_errors(panel: Panel, case: PlottedCase, automatic: Columns, xlim: Limits) -> None:
    in_view = []
    for label, table, sizes, style in _kinds(case, automatic):
        good, doubtful = (replace(part, error=None) for part in by_trust(table | {"V": sizes}))
        panel.plot(good, label, **style)
        panel.plot(doubtful, UNTRUSTED, **style | {"color": GREY, "markerfacecolor": "none"})
        in_view.append(good.y)
        # Past the trust, errors grow by many decades. That is of interest only on a fixed mesh.
        if table is not automatic or not table["trusted"].any():
            in_view.append(doubtful.y)
    panel.axes.set_xlim(xlim)
    panel.measures(case.length(), Quantity.with_unit("error", "error", case.summary.units.energy))
    sizes = np.concatenate(in_view)
    if (sizes := sizes[np.isfinite(sizes) & (sizes > 0)]).size:
        panel.logarithmic(whole_decades(sizes))
