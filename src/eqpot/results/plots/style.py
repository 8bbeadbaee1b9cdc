"""The look of every plot. Grey is kept for one meaning: not trusted."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.colors import to_hex, to_rgb

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
BLUE, RED, GREEN = COLOURS[:3]
YELLOW = "#F0E442"
GREY = "#8a8a8a"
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
# Curves and bars differ in these too, for print in grey and for readers who see no colours.
DASHES: tuple[Any, ...] = "-", "--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2))
HATCHES = "", "///", "...", "\\\\\\", "xxx", "|||"
SHAPES = "circle", "square", "triangle", "diamond", "open-circle", "open-square"
THRESHOLD: dict[str, Any] = {"color": "black", "linewidth": 0.7, "linestyle": ":"}
_STYLE: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both come with matplotlib
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.titley": 1.0,  # else it is searched for at each drawing
    "axes.linewidth": 0.7,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.2,
    "hatch.color": "white",
    "hatch.linewidth": 0.6,
    "legend.fontsize": 9,
    "legend.frameon": False,  # it must cover no point
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


# A letter that the fonts lack is drawn as a box, which says so plainly enough.
logging.getLogger("matplotlib.mathtext").setLevel(logging.ERROR)


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in eqpot's style. The user's matplotlibrc is ignored, so that a rerun gives the same bytes."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    with mpl.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def darker(tint: str) -> str:
    """Return a darker shade, for a curve that lies on top of one in this colour."""
    red, green, blue = (0.4 * part for part in to_rgb(tint))
    return to_hex((red, green, blue))


def colours(count: int) -> list[str]:
    """Return a colour for each of so many curves: the palette, or a gradient where that is too short."""
    if count <= len(COLOURS):
        return list(COLOURS[:count])
    return gradient(count)


def gradient(count: int, colormap: str = "viridis", palest: float = 0.9) -> list[str]:
    """Return colours that stop at `palest`, short of the yellow end that white paper hides."""
    return [to_hex(mpl.colormaps[colormap](palest * k / max(count - 1, 1))) for k in range(count)]


def marker_style(name: str, tint: str, size: float = 4.5) -> dict[str, Any]:
    thin = name in ("cross", "plus", "open-circle")  # these look smaller than they are
    return {
        "marker": MARKERS[name],
        "color": tint,
        "markerfacecolor": "none" if name.startswith("open") else tint,
        "markersize": size + 1 if thin else size,
        "markeredgewidth": min(1.0, size / 4),
        "linestyle": "none",
    }
