"""Placing panels on a sheet, and saving it as PNG and PDF.

No layout engine is used: one would draw the whole sheet again, which is most of a plot's time.
"""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from eqpot.results.files import replacing, write_csv
from eqpot.results.plots.lettering import wrapped
from eqpot.results.plots.panel import Panel
from eqpot.results.plots.style import house_style

# A sheet's cell, in inches. At the width of a phone its lettering is as large as the page's.
_FRAME_WIDTH, _FRAME_HEIGHT = 2.85, 2.15
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.8, 0.15, 0.52, 0.06
_CELL_WIDTH = _LEFT + _FRAME_WIDTH + _RIGHT
_LEGEND_ROW, _HEADING, _SCALE_FACTOR = 0.165, 0.3, 0.16
_LEGEND_LETTERS = 56  # that fit across a cell in two columns
_SHEET_DPI = 140

# A figure for a paper, in inches.
_FIGURE_SIZE, _FIGURE_FRAME = (4.8, 3.6), (0.68, 0.5, 4.0, 3.0)
_FIGURE_DPI = 250
_MOST_INSIDE = 8  # lines of a legend; a longer one goes under the frame


def _save(figure: Figure, png: Path, notes: dict[str, str], **options: Any) -> None:
    with replacing(png) as scratch:
        figure.savefig(scratch, format="png", metadata={"Software": None, **notes}, **options)
    with replacing(png.with_suffix(".pdf")) as scratch:
        figure.savefig(scratch, format="pdf", metadata={"CreationDate": None}, **options)


def _legend_columns(panel: Panel) -> int:
    """Two, if the longest labels of both fit side by side."""
    widths = [len(label) - 3 * label.count("$") for label in panel.entries]  # less the markup, roughly
    half = math.ceil(len(widths) / 2)
    return 2 if max(widths[:half], default=0) + max(widths[half:], default=0) <= _LEGEND_LETTERS else 1


def _scale_factor_height(panel: Panel) -> float:
    """Room for the 1e-6 that stands over a y axis of very small or large numbers."""
    axis = panel.axes.yaxis
    axis.get_major_formatter().set_locs(list(axis.get_majorticklocs()))
    return _SCALE_FACTOR if axis.get_major_formatter().get_offset() else 0.0


def _headroom(panel: Panel) -> float:
    rows = math.ceil(len(panel.entries) / _legend_columns(panel))
    return 2 * _ABOVE + _scale_factor_height(panel) + _LEGEND_ROW * rows


class Sheet:
    """Panels of one size, each with its legend above it."""

    def __init__(self) -> None:
        self.figure = Figure(dpi=_SHEET_DPI)
        self.panels: list[Panel] = []

    def panel(self, subject: str) -> Panel:
        """`subject` describes it to a reader who cannot see it."""
        axes = self.figure.add_axes((0, 0, 1, 1))
        axes.tick_params(labelsize=10)
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        # A label with no stated place measures every tick label, at each drawing.
        axes.xaxis.set_label_coords(0.5, -0.25 / _FRAME_HEIGHT)
        axes.yaxis.set_label_coords(-0.56 / _FRAME_WIDTH, 0.5)
        self.panels.append(Panel(axes, subject))
        return self.panels[-1]

    def arrange(self, heading: str | None) -> list[tuple[str, list[int]]]:
        """Returns each panel's subject and its box in pixels, by which the report cuts the sheet up."""
        for panel in self.panels:
            panel.declare_hidden(point_at_them=True)
        columns = 2 if len(self.panels) == 4 else min(len(self.panels), 3)
        rows = [self.panels[k : k + columns] for k in range(0, len(self.panels), columns)]
        heights = [max(map(_headroom, row)) + _FRAME_HEIGHT + _BELOW for row in rows]
        bottom = _HEADING if heading else 0.0  # from the top, as in a picture
        width, height = columns * _CELL_WIDTH, bottom + sum(heights)
        self.figure.set_size_inches(width, height)
        if heading:
            self.figure.text(0.5, 1 - _ABOVE / height, heading, ha="center", va="top")
        cells = []
        for row, row_height in zip(rows, heights, strict=True):
            bottom += row_height
            for column, panel in enumerate(row):
                left, frame_top = column * _CELL_WIDTH, bottom - _BELOW - _FRAME_HEIGHT
                frame = left + _LEFT, height - bottom + _BELOW, _FRAME_WIDTH, _FRAME_HEIGHT
                panel.axes.set_position(Bbox.from_bounds(*frame).transformed(self._inches_to_figure))
                self._legend_above(panel)
                box = left, frame_top - _headroom(panel), left + _CELL_WIDTH, bottom
                cells.append((panel.subject, [int(edge * _SHEET_DPI) for edge in box]))
        return cells

    @property
    def _inches_to_figure(self) -> Any:
        return self.figure.dpi_scale_trans + self.figure.transFigure.inverted()

    @staticmethod
    def _legend_above(panel: Panel) -> None:
        if panel.entries:
            panel.axes.legend(
                panel.entries.values(),
                panel.entries,
                ncols=_legend_columns(panel),
                loc="lower right",
                bbox_to_anchor=(1, 1 + (_ABOVE + _scale_factor_height(panel)) / _FRAME_HEIGHT),
                borderaxespad=0,
                borderpad=0,
                labelspacing=0.2,
                handlelength=1.5,
                handletextpad=0.4,
                columnspacing=1,
            )


@contextmanager
def sheet(png: Path, heading: str | None = None) -> Iterator[Sheet]:
    """Saved as this PNG, and as a PDF beside it."""
    with house_style():
        drawing = Sheet()
        yield drawing
        _save(drawing.figure, png, {"Panels": json.dumps(drawing.arrange(heading))})


@contextmanager
def paper_figure(png: Path, title: str | None) -> Iterator[Panel]:
    """One panel, saved as this PNG, with its PDF and CSV. The canvas grows to hold all the text."""
    with house_style():
        figure = Figure(figsize=_FIGURE_SIZE, dpi=_FIGURE_DPI)
        renderer = FigureCanvasAgg(figure).get_renderer()
        left, bottom, width, height = _FIGURE_FRAME
        across, up = _FIGURE_SIZE
        panel = Panel(figure.add_axes((left / across, bottom / up, width / across, height / up)), "")
        yield panel

        def in_lines(text: str, size: float, inches: float) -> str:
            def fits(line: str) -> bool:
                font = FontProperties(size=size)
                pixels = renderer.get_text_width_height_descent(line, font, is_math_text(line))[0]
                return pixels <= inches * _FIGURE_DPI

            return wrapped(text, fits)

        panel.declare_hidden(point_at_them=False)
        if title:
            panel.axes.set_title(in_lines(title, 11, width))
        labels = [in_lines(label, 9, 0.8 * width) for label in panel.entries]
        under: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -bottom / height), "ncols": 2}
        inside = sum(1 + label.count("\n") for label in labels) <= _MOST_INSIDE
        if labels:
            panel.axes.legend(panel.entries.values(), labels, **({} if inside else under))
        needed = figure.get_tightbbox(renderer)
        canvas = Bbox.from_bounds(0, 0, across, up)
        fits_canvas = canvas.contains(*needed.min) and canvas.contains(*needed.max)
        _save(figure, png, {}, bbox_inches=None if fits_canvas else Bbox.union([canvas, needed.padded(0.05)]))
        write_csv(png.with_suffix(".csv"), panel.table())
