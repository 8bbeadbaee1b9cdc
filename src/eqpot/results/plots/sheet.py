"""Placing panels on a sheet, and saving it as PNG and PDF.

No layout engine is used: one would draw the whole sheet again, which is most of a plot's time.
"""

import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from matplotlib.transforms import Bbox
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from eqpot.results.files import write_files
from eqpot.results.plots.panel import Panel
from eqpot.results.plots.style import house_style

# A sheet's cell, in inches. At the width of a phone its lettering is as large as the page's.
_FRAME_WIDTH, _FRAME_HEIGHT = 2.85, 2.15
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.8, 0.15, 0.52, 0.06
_CELL_WIDTH = _LEFT + _FRAME_WIDTH + _RIGHT
_LEGEND_ROW, _HEADING, _SCALE_FACTOR, _DIGIT_WIDTH = 0.165, 0.3, 0.16, 0.07
_LEGEND_LETTERS = 56  # that fit across a cell in two columns
_LABEL_LETTERS = 34  # that fit along a y axis
_SHEET_DPI = 140


def as_pdf(figure: Figure, canvas: Bbox | None = None) -> bytes:
    figure.savefig(pdf := BytesIO(), format="pdf", metadata={"CreationDate": None}, bbox_inches=canvas)
    return pdf.getvalue()


def _as_png_with_palette(figure: Figure, panels: str) -> bytes:
    """Encode a plot with a palette, which takes a third of the bytes in the report."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image = image.quantize(method=Image.Quantize.FASTOCTREE)
    paper, palette = image.getpixel((0, 0)), image.getpalette()
    assert isinstance(paper, int) and palette
    palette[3 * paper : 3 * paper + 3] = 255, 255, 255  # averaged with its neighbours, it is a little grey
    image.putpalette(palette)
    notes = PngInfo()
    notes.add_text("Panels", panels)
    image.save(png := BytesIO(), format="png", pnginfo=notes, dpi=(_SHEET_DPI, _SHEET_DPI))
    return png.getvalue()


def _legend_columns(panel: Panel) -> int:
    """Return 2 if the longest labels of two columns fit side by side, and else 1."""
    widths = [len(label) - 3 * label.count("$") for label in panel.entries]  # less the markup, roughly
    half = math.ceil(len(widths) / 2)
    return 2 if max(widths[:half], default=0) + max(widths[half:], default=0) <= _LEGEND_LETTERS else 1


def _scale_factor_height(panel: Panel) -> float:
    """Return room for the 1e-6 that stands over a y axis of very small or large numbers."""
    axis = panel.axes.yaxis
    axis.get_major_formatter().set_locs(list(axis.get_majorticklocs()))
    return _SCALE_FACTOR if axis.get_major_formatter().get_offset() else 0.0


def _place_labels(panel: Panel) -> None:
    """Put the axes' labels where they stay inside the panel's cell."""
    axis = panel.axes.yaxis
    ticks = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
    widest = 0.36 if axis.get_scale() == "log" else _DIGIT_WIDTH * max(map(len, ticks))
    axis.set_label_coords(-min(0.12 + widest, _LEFT - 0.2) / _FRAME_WIDTH, 0.5)
    letters = len(re.sub(r"\\[a-z]+|[${}^_]", "", axis.get_label_text()))
    if letters > _LABEL_LETTERS:  # or it would run out of its cell
        axis.label.set_fontsize(float(axis.label.get_fontsize()) * _LABEL_LETTERS / letters)
    panel.axes.xaxis.set_label_coords(0.5, -0.25 / _FRAME_HEIGHT)


def _headroom(panel: Panel) -> float:
    rows = math.ceil(len(panel.entries) / _legend_columns(panel))
    # Even with no legend, the top tick's label needs about a row.
    return 2 * _ABOVE + _scale_factor_height(panel) + _LEGEND_ROW * max(rows, 0.5)


class Sheet:
    """Panels of one size, each with its legend above it."""

    def __init__(self, figure: Figure | None = None) -> None:
        self.figure = figure or Figure(dpi=_SHEET_DPI)
        self.panels: list[Panel] = []

    def panel(self, subject: str) -> Panel:
        """Add a panel. `subject` describes it to a reader who cannot see it."""
        axes = self.figure.add_axes((0, 0, 1, 1))
        axes.tick_params(labelsize=10)
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        if isinstance(formatter := axes.yaxis.get_major_formatter(), ScalarFormatter):
            formatter.set_powerlimits((-3, 5))  # longer tick labels would not fit the cell
        self.panels.append(Panel(axes, subject))
        return self.panels[-1]

    def arrange(self, heading: str | None) -> list[tuple[str, list[int]]]:
        """Place the panels.

        Return each one's subject and box in pixels, by which the report cuts them out.
        """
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
                panel.place(Bbox.from_bounds(*frame))
                _place_labels(panel)
                self._legend_above(panel)
                box = left, frame_top - _headroom(panel), left + _CELL_WIDTH, bottom
                cells.append((panel.subject, [int(edge * _SHEET_DPI) for edge in box]))
        return cells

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
    """Yield a sheet to draw on, and then save it as this PNG with a PDF beside it."""
    with house_style():
        drawing = Sheet()
        yield drawing
        picture = _as_png_with_palette(drawing.figure, json.dumps(drawing.arrange(heading)))
        write_files(png.parent, {png.name: picture, f"{png.stem}.pdf": as_pdf(drawing.figure)})


def warm_up() -> None:
    """Find the fonts and build the parsers, once for all the jobs that are forked from this process."""
    with house_style():
        figure = Figure(figsize=(1, 1))
        figure.text(0, 0, "GeV$^{-1}$ $x$")
        for kind in "png", "pdf":
            figure.savefig(BytesIO(), format=kind)
