"""A figure of one panel, the size of a journal's column."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import Bbox

from eqpot.results.files import write_files
from eqpot.results.plots.lettering import wrapped
from eqpot.results.plots.panel import Panel
from eqpot.results.plots.sheet import as_pdf
from eqpot.results.plots.style import house_style

_CANVAS, _FRAME = Bbox.from_bounds(0, 0, 4.8, 3.6), Bbox.from_bounds(0.68, 0.5, 3.93, 3.0)  # in inches
_DPI, _LEGEND_SIZE = 250, 10
_MOST_INSIDE = 9  # lines of a legend; a longer one goes under the frame, as does one that a curve would cross
_INSIDE: dict[str, Any] = {"loc": "best", "labelspacing": 0.3, "handlelength": 1.6}
_BELOW: dict[str, Any] = {
    "loc": "upper center",
    "bbox_to_anchor": (0.5, -_FRAME.y0 / _FRAME.height),
    "ncols": 2,
}


def _in_lines(text: str, renderer: RendererAgg, size: float, inches: float) -> str:
    def fits(line: str) -> bool:
        width = renderer.get_text_width_height_descent(line, FontProperties(size=size), is_math_text(line))[0]
        return width <= inches * _DPI

    return wrapped(text, fits)


def _add_legend(panel: Panel, renderer: RendererAgg) -> None:
    labels = [_in_lines(label, renderer, _LEGEND_SIZE, 0.8 * _FRAME.width) for label in panel.entries]
    if not labels:
        return
    is_long = sum(1 + label.count("\n") for label in labels) > _MOST_INSIDE
    for place in [_BELOW] if is_long else [_INSIDE, _BELOW]:
        # The labels are set afterwards, since matplotlib 3.9 drops any that starts with an underscore.
        legend = panel.axes.legend(
            panel.entries.values(), ["-"] * len(labels), fontsize=_LEGEND_SIZE, **place
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
        if place is _INSIDE:
            legend.draw(renderer)  # only this puts its entries in their places
            if not any(panel.crosses(text.get_window_extent(renderer)) for text in legend.get_texts()):
                return


@contextmanager
def single_panel(png: Path, title: str | None) -> Iterator[Panel]:
    """Yield a panel, and then save it as PNG, PDF and CSV. The canvas grows to hold all the text."""
    with house_style():
        figure = Figure(figsize=(_CANVAS.width, _CANVAS.height), dpi=_DPI)
        renderer = FigureCanvasAgg(figure).get_renderer()
        panel = Panel(figure.add_axes((0, 0, 1, 1)), "")
        panel.place(_FRAME)
        yield panel
        panel.declare_hidden(point_at_them=False)
        if title:
            panel.axes.set_title(_in_lines(title, renderer, 11, _FRAME.width))
        _add_legend(panel, renderer)
        needed = figure.get_tightbbox(renderer)
        fits = _CANVAS.contains(*needed.min) and _CANVAS.contains(*needed.max)
        canvas = None if fits else Bbox.union([_CANVAS, needed.padded(0.05)])
        figure.savefig(picture := BytesIO(), format="png", metadata={"Software": None}, bbox_inches=canvas)
        files = {"png": picture.getvalue(), "pdf": as_pdf(figure, canvas), "csv": panel.table()}
        write_files(png.parent, {f"{png.stem}.{suffix}": content for suffix, content in files.items()})
