"""A potential by itself, on a user's own axes and in their style."""

import numpy as np
from matplotlib.axes import Axes

from eqpot.potential.potential import Potential
from eqpot.results.plots.lettering import Quantity
from eqpot.results.plots.limits import energy_limits, radial_limits
from eqpot.results.plots.panel import Panel
from eqpot.results.plots.potential import by_trust, draw_curve, draw_points
from eqpot.results.plots.style import COLOURS


def draw_potential(axes: Axes | None, potential: Potential) -> Axes:
    """Draw a potential. On axes that hold others, it takes the next colour and only widens the view."""
    if axes is None:
        from matplotlib.pyplot import gca

        axes = gca()
    table = {name: getattr(potential, name) for name in ("r", "u", "V", "V_err", "trusted")}
    table["V_exact"] = np.full(len(potential.r), np.nan)
    xlim = radial_limits([table])
    ylim = energy_limits([table], xlim, wavefunction=False)
    if axes.has_data():
        xlim, ylim = (
            (min(*new, *old), max(*new, *old))
            for new, old in [(xlim, axes.get_xlim()), (ylim, axes.get_ylim())]
        )
    used = [line.get_color() for line in axes.get_lines()]
    panel, tint = Panel(axes, ""), min(COLOURS, key=used.count)
    if "x" in potential.columns:  # a lattice's sites at one radius differ, so no line joins them
        draw_points(panel, by_trust(table), None, "circle", tint, bars=True, size=2)
    else:
        draw_curve(panel, by_trust(table), None, tint, width=1.5)
    axes.set(xlim=xlim, ylim=ylim, xlabel="$r$", ylabel="$V - E$" if potential.energy is None else "$V$")
    if units := potential.units:
        axes.set_xlabel(Quantity.with_unit("r", axes.get_xlabel(), units.length).label)
        axes.set_ylabel(Quantity.with_unit("V", axes.get_ylabel(), units.energy).label)
    return axes
