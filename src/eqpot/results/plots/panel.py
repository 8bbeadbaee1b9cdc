"""Axes that record each series, and count the points outside the frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator
from matplotlib.transforms import Bbox, ScaledTranslation

from eqpot.arrays import Array
from eqpot.results.files import Columns
from eqpot.results.plots.lettering import Quantity, without_mathtext

Limits = tuple[float, float]
UNTRUSTED = "not trusted"
_EXPONENT_SIZE = 7.5
_MOST_AS_VECTORS = 3000  # more markers than this make a PDF slow to write and to open


@dataclass(frozen=True)
class Series:
    role: str  # "result", "exact", ...
    x: Array
    y: Array
    error: Array | None = None
    case: str = ""
    trusted: bool = True


def _points(count: int) -> str:
    return "1 point" if count == 1 else f"{count} points"


class Panel:
    def __init__(self, axes: Axes, subject: str) -> None:
        self.axes, self.subject = axes, subject
        self.entries: dict[str, Artist] = {}  # of the legend
        self.without_value = 0  # points that cannot be drawn
        self.less_energy: set[str] = set()  # cases whose curves are V - E, on an axis of V
        self._drawn: list[Series] = []
        self._lines: list[Line2D] = []
        self._grey: list[Series] = []
        self._points: list[tuple[Series, Line2D]] = []  # results and data, as against curves to guide the eye

    def place(self, inches: Bbox) -> None:
        figure = self.axes.figure
        self.axes.set_position(inches.transformed(figure.dpi_scale_trans + figure.transFigure.inverted()))

    def measures(self, x: Quantity, y: Quantity) -> None:
        self._x, self._y = x, y
        self.axes.set(xlabel=without_mathtext(x.label), ylabel=without_mathtext(y.label))

    def name(self, artist: Artist, label: str | None) -> None:
        if label is not None:
            self.entries.setdefault(without_mathtext(label), artist)

    def guide(self, series: Series, label: str | None = None, **style: Any) -> Line2D | None:
        """Draw a curve that may leave the frame without being counted."""
        if not np.isfinite(series.y).any():
            return None
        if len(series.x) == 1:  # a line would not show
            style.setdefault("marker", ".")
        (line,) = self.axes.plot(series.x, series.y, rasterized=len(series.x) > _MOST_AS_VECTORS, **style)
        self._drawn.append(series)
        self._lines.append(line)
        if label == UNTRUSTED:
            self._grey.append(series)
        self.name(line, label)
        return line

    def plot(self, series: Series, label: str | None = None, **style: Any) -> None:
        if line := self.guide(series, label, **style):
            self._points.append((series, line))

    def band(self, series: Series, tint: str, alpha: float = 0.25) -> None:
        low, high = series.y - series.error, series.y + series.error
        self.axes.fill_between(series.x, low, high, color=tint, alpha=alpha, linewidth=0)

    def bars(self, series: Series, tint: str) -> None:
        low, high = series.y - series.error, series.y + series.error
        many = len(series.x) > _MOST_AS_VECTORS
        # One broken line draws far faster than a collection of short ones.
        ends = np.column_stack([low, high, np.full(len(low), np.nan)]).ravel()
        self.axes.plot(np.repeat(series.x, 3), ends, color=tint, linewidth=0.6, rasterized=many)

    def logarithmic(self, limits: Sequence[float | None] = (None, None)) -> None:
        """Make the y axis logarithmic, with ticks on whole decades. Call this once the data are drawn."""
        if not any((series.y > 0).any() for series in self._drawn):
            return
        self.axes.set_yscale("log", nonpositive="mask")
        self.axes.set_ylim(limits[0], limits[1])
        low, high = np.log10(self.axes.get_ylim())
        if high - low < 2:  # too few decades to label
            low, high = self.axes.set_ylim(limits[0] or 10 ** np.floor(low), limits[1] or 10 ** np.ceil(high))
            low, high = np.log10([low, high])
        powers = np.array(MaxNLocator(5, integer=True).tick_values(low, high))
        powers = powers[(powers >= low) & (powers <= high) & (powers % 1 == 0)]
        if len(powers) > 1:
            self._label_decades(powers)

    def _label_decades(self, powers: Array) -> None:
        """Label the ticks as 10 with a small text beside it, since mathematics is slow to typeset."""
        exponents = [f"{power:.0f}".replace("-", "\N{MINUS SIGN}") for power in powers + 0.0]
        room = 3 + 0.53 * _EXPONENT_SIZE * max(map(len, exponents))  # in points; a digit is half a size wide
        self.axes.yaxis.set_major_locator(FixedLocator(list(10.0**powers)))
        self.axes.yaxis.set_major_formatter("10")
        self.axes.yaxis.set_minor_locator(NullLocator())
        self.axes.tick_params(axis="y", pad=room)
        inches = self.axes.figure.dpi_scale_trans
        beside = self.axes.get_yaxis_transform() + ScaledTranslation(-room / 72, 0.5 / 72, inches)
        for power, exponent in zip(powers, exponents, strict=True):
            self.axes.text(0, 10.0**power, exponent, size=_EXPONENT_SIZE, transform=beside)

    def _in_frame(self, series: Series) -> Array:
        (left, right), (low, high) = self.axes.get_xlim(), self.axes.get_ylim()
        return (series.x >= left) & (series.x <= right) & (series.y >= low) & (series.y <= high)

    def _shows(self, series: Series) -> bool:
        """Whether a point of it, or of its band, is in the frame."""
        error = 0.0 if series.error is None else np.nan_to_num(series.error)
        nearest = np.clip(np.mean(self.axes.get_ylim()), series.y - error, series.y + error)
        return bool(self._in_frame(replace(series, y=nearest)).any())

    def crosses(self, pixels: Bbox) -> bool:
        """Whether a curve or a point lies in this box."""
        for line in self._lines:
            path = line.get_transform().transform_path(line.get_path())
            is_joined = line.get_linestyle() != "None"
            if pixels.count_contains(path.vertices) or (is_joined and path.intersects_bbox(pixels, False)):
                return True
        return False

    def declare_hidden(self, point_at_them: bool) -> None:
        """Count the points outside the frame in the legend. Arrowheads can show those above and below it."""
        (left, right), (low, high) = self.axes.get_xlim(), self.axes.get_ylim()
        self.axes.set(xlim=(left, right), ylim=(low, high))
        grey = self.entries.pop(UNTRUSTED, None)
        has_arrowheads = point_at_them and isinstance(grey, Line2D) and grey.get_linestyle() == "None"
        if grey and (has_arrowheads or any(map(self._shows, self._grey))):
            self.entries[UNTRUSTED] = grey  # after the curves that it qualifies
        count = 0
        for series, line in self._points:
            count += int((~np.isnan(series.y) & ~self._in_frame(series)).sum())
            if point_at_them and line.get_linestyle() == "None":
                for marker, edge, beyond in ("^", high, series.y > high), ("v", low, series.y < low):
                    x = series.x[beyond & (series.x >= left) & (series.x <= right)]
                    if x.size:
                        style: dict[str, Any] = {"color": line.get_color(), "markersize": 4, "clip_on": False}
                        self.axes.plot(x, np.full(x.size, edge), marker, zorder=5, **style)
        if count:
            self.note(f"{_points(count)} outside the frame")
        if self.without_value:
            self.note(f"{_points(self.without_value)} without a value")

    def note(self, text: str) -> None:
        self.name(Line2D([], [], linestyle="none"), text)

    def table(self) -> Columns:
        """Return a row for each point that was drawn, in the units of the axes."""
        x, y = self._x, self._y
        parts = []
        for series in self._drawn:
            size, has_value = len(series.x), ~np.isnan(series.y)
            shifted = series.case in self.less_energy and series.role in ("result", "exact", "fit")
            columns = {
                "case": np.full(size, series.case),
                "series": np.full(size, f"{series.role}, V - E" if shifted else series.role),
                f"{x.name} ({x.unit})": series.x,
                f"{y.name} ({y.unit})": series.y,
                f"{y.name}_err ({y.unit})": np.full(size, np.nan) if series.error is None else series.error,
                "trusted": np.full(size, series.trusted),
                "in_frame": self._in_frame(series),
            }
            if x.definition:
                columns |= {"x_axis": np.full(size, x.definition), "y_axis": np.full(size, y.definition)}
            parts.append({name: values[has_value] for name, values in columns.items()})
        if not parts:
            return {"case": [], "series": []}
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
