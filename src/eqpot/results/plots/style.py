"""The look of every plot, and saving one so that a rerun gives the same bytes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from eqpot.results.files import replacing

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
GREY = "#767676"
MARKERS = {
    "circle": "o",
    "open-circle": "o",
    "triangle": "^",
    "open-triangle": "^",
    "square": "s",
    "open-square": "s",
    "diamond": "D",
    "cross": "x",
    "plus": "+",
}
_STYLE: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both come with matplotlib
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.linewidth": 0.7,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.2,
    "legend.fontsize": 9,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}
_UNITS = {"1/GeV": "GeV$^{-1}$", "cm-1": "cm$^{-1}$", "angstrom": "Å"}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def marker_style(name: str, tint: str) -> dict[str, Any]:
    return {
        "marker": MARKERS[name],
        "color": tint,
        "markerfacecolor": "none" if name.startswith("open") else tint,
        "markersize": 5.5 if name in ("cross", "plus", "open-circle") else 4.5,
        "markeredgewidth": 1.0,
        "linestyle": "none",
    }


def unit_text(unit: str) -> str:
    return _UNITS.get(unit, unit)


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics or as a hidden label."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def logarithmic(axes: Axes, limits: Sequence[float | None] = (None, None)) -> None:
    """A log y axis with a tick on whole decades. Call it once the data are drawn."""
    axes.set_yscale("log")
    axes.set_ylim(limits[0], limits[1])
    low, high = np.log10(axes.get_ylim())
    if high - low > 2:
        powers = MaxNLocator(6, integer=True).tick_values(low, high)
        axes.set_yticks(10.0 ** powers[(powers >= low) & (powers <= high)])
        axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"$10^{{{np.log10(y):.0f}}}$"))
        axes.minorticks_off()


@contextmanager
def drawing(png: Path, width: float, height: float, dpi: int = 130) -> Iterator[Figure]:
    """A figure that is saved as this PNG, and as a PDF beside it. The user's matplotlibrc is ignored."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    with mpl.rc_context(defaults | _STYLE):
        figure = Figure(figsize=(width, height), dpi=dpi, layout="constrained")
        yield figure
        with replacing(png) as scratch:
            figure.savefig(scratch, format="png", metadata={"Software": None})
        figure.set_layout_engine("none")  # the layout is settled, and takes as long as the drawing
        with replacing(png.with_suffix(".pdf")) as scratch:
            figure.savefig(scratch, format="pdf", metadata={"CreationDate": None})
