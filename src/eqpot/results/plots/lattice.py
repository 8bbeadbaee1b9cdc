"""A potential on a lattice."""

import numpy as np

from eqpot.results.comparison import departures
from eqpot.results.files import Columns
from eqpot.results.plots.lettering import Quantity
from eqpot.results.plots.panel import Panel
from eqpot.results.plots.potential import by_trust, draw_points
from eqpot.results.plots.sheet import Sheet
from eqpot.results.plots.stored import PlottedCase
from eqpot.results.plots.style import COLOURS, THRESHOLD


def draw_directions(panel: Panel, table: Columns) -> None:
    """Draw a lattice's sites, marked by direction. With full rotational symmetry they fall on one curve."""
    x, y, z = (table[name] for name in "xyz")  # x >= y >= z
    on_axis = y == 0
    on_face, on_body = (x == y) & (z == 0) & ~on_axis, (x == z) & ~on_axis
    directions = {
        "other sites": (~(on_axis | on_face | on_body), "circle", COLOURS[5], 1.8),
        "along (1, 0, 0)": (on_axis, "open-square", COLOURS[0], 4.5),
        "along (1, 1, 0)": (on_face, "open-triangle", COLOURS[2], 4.5),
        "along (1, 1, 1)": (on_body, "diamond", COLOURS[3], 3.5),
    }
    for label, (rows, marker, tint, size) in directions.items():
        sites = {name: values[rows] for name, values in table.items()}
        draw_points(panel, by_trust(sites), label, marker, tint, bars=True, size=size)


def draw_departures(sheet: Sheet, case: PlottedCase) -> None:
    """Draw V less the fitted form, or else less the exact curve, which magnifies any anisotropy."""
    quality = case.summary.fit_quality
    is_fitted = np.isfinite(case.curves["V_fit"]).any()  # it has values only in its window
    column, name = ("V_fit", "fitted form") if is_fitted else ("V_exact", "exact")
    sites = departures(case.table, case.curves, column)
    if not sites["r"].size:
        return
    panel = sheet.panel(f"The trusted sites less the {name} curve, by direction")
    draw_directions(panel, sites)
    panel.axes.axhline(0, **THRESHOLD)
    panel.note(
        "trusted sites in the window" if is_fitted and quality and quality.window else "trusted sites only"
    )
    panel.measures(
        case.length(), Quantity.with_unit("V", f"$V$ \N{MINUS SIGN} {name}", case.summary.units.energy)
    )
