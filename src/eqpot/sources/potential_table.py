"""A case's `potential` given as a table, such as another case's potential.csv."""

import json
import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated
from zipfile import BadZipFile

import numpy as np
from pydantic import Discriminator, Tag

from eqpot import layout
from eqpot.arrays import Array, Radial
from eqpot.errors import InputError, under
from eqpot.limits import MAX_FILE_BYTES, MIN_ROWS
from eqpot.notation.keys import Column, Count, Keys, Number, Text
from eqpot.notation.text import read_text
from eqpot.physics.hamiltonian import Level
from eqpot.potential.curve import Curve, curve_through, share_outside
from eqpot.sources.header_checks import ColumnUnit, energy_named, length_named, unit_in_header
from eqpot.sources.readers.cells import Line, split_lines, to_number
from eqpot.sources.readers.header import find_columns, unit_of
from eqpot.sources.readers.npy import is_npy
from eqpot.sources.readers.table_file import read_columns
from eqpot.spelling import as_radius, setting
from eqpot.uncertainty.numbers import Steps
from eqpot.uncertainty.trust import Finding
from eqpot.uncertainty.uncertain import ErrorModes, from_labelled, stacked, standard_error
from eqpot.units import Units, ratio

# The shares of a level's probability outside the table that get a warning, and a refusal.
_NOTICEABLE, _TOO_MUCH = 1e-4, 0.02
# V counts as flat at an end if it changes by this share of a level's depth. Much of a level may lie past the
# outer end, but little inside the first row.
_DIED_OUT, _FLAT_INSIDE = 3e-3, 0.1
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


class PotentialColumns(Keys):
    r: Column = "r"
    V: Column = "V"


class PotentialKeys(Keys):
    file: Text
    columns: PotentialColumns | None = None
    lines: tuple[Count, Count] | None = None


FormulaOrTable = Annotated[
    Annotated[Number, Tag("<formula>")] | Annotated[PotentialKeys, Tag("<table>")],
    Discriminator(lambda value: "<table>" if isinstance(value, Mapping | PotentialKeys) else "<formula>"),
]


def _flagged_header(lines: list[Line]) -> tuple[Line, int] | None:
    """Return the header that names a column `trusted`, and that column. A title may hold the word too."""
    for index, line in enumerate(lines):
        names = [cell.lower() for cell in line.cells]
        if "trusted" in names:
            column = names.index("trusted")
            below = (row.cells[column : column + 1] for row in lines[index + 1 : index + 4])
            if any(cells and cells[0].lower() in _TRUTH for cells in below):
                return line, column
    return None


def _trusted_rows(header: Line, flags: int, lines: list[Line], columns: dict[str, int]) -> Array:
    """Return r, V, V_err and the index of each usable row of a file such as eqpot writes."""
    names = header.cells
    # The flags are about V. V_1, V_2, ... and V_exact are empty where they do not hold.
    flagged = not re.fullmatch(r"V_(\d+|exact)", names[columns["V"]])
    rows = []
    body = [
        line
        for line in lines
        if not line.is_comment and any(to_number(cell) is not None for cell in line.cells)
    ]
    for index, line in enumerate(body):
        cells = [*line.cells, *[""] * len(names)]
        if cells[flags].lower() not in _TRUTH:
            raise InputError(
                f"line {line.number}: '{cells[flags][:30]}' under `trusted` must be True or False."
            )
        usable = _TRUTH[cells[flags].lower()] if flagged else cells[columns["V"]] != ""
        if not usable:
            continue
        r, V = (to_number(cells[columns[role]]) for role in ("r", "V"))
        if r is None or V is None or r < 0:
            raise InputError(f"line {line.number}: r or V is no finite number, or r is negative. Correct it.")
        error = to_number(cells[names.index("V_err")]) if flagged and "V_err" in names else None
        rows.append((r, V, error or 0.0, index))
    return np.reshape(rows, (-1, 4)).T


def _factors_into(units: Units, path: Path) -> tuple[float, float]:
    """Return the factors on r and V. The summary.json beside a result of eqpot says what its units are."""
    if path.name not in layout.ALL:
        return 1.0, 1.0
    try:
        summary = json.loads(path.with_name(layout.SUMMARY).read_bytes())
        quantity, own = summary["quantity"], summary["units"]
        factors = ratio(own["length"], units.length), ratio(own["energy"], units.energy)
    except (OSError, ValueError, LookupError, TypeError):  # no summary of eqpot's: a table like any other
        return 1.0, 1.0
    if quantity != "V":
        raise InputError(
            f"{path} holds {quantity}, since its case's energy is unknown. Give that case an `energy`; "
            "any value will do if only differences of levels matter."
        )
    return factors


def _stored_errors(path: Path, rows: Array, V_err: Array) -> ErrorModes:
    """Return the error modes that eqpot wrote beside a result, if they still belong to these rows."""
    try:
        with np.load(path.with_name(layout.ERRORS), allow_pickle=False) as stored:
            errors = from_labelled({label: stored[label][:, rows] for label in stored})
    except (OSError, ValueError, IndexError, BadZipFile):
        return {}
    return (
        errors
        if V_err.any() and np.allclose(standard_error(stacked(errors)), V_err, rtol=1e-6, atol=0)
        else {}
    )


class PotentialTable:
    """V at any r. The file is read on first use, since another case may have yet to write it."""

    def __init__(
        self,
        keys: PotentialKeys,
        folder: Path,
        units: Units,
        moved: Steps | None = None,
    ) -> None:
        """`moved` says by how many errors each of the case's own uncertain numbers is off its value."""
        self.keys, self.path, self.units, self.moved = keys, folder / keys.file, units, moved or {}
        if keys.lines and keys.lines[0] > keys.lines[1]:
            raise InputError("The first line must come before the last.", "lines")

    def _read(self) -> tuple[Array, dict[str, str], str]:
        """Return the rows as `_trusted_rows` gives them, the header's units of r and V, and the title."""
        columns, span = self.keys.columns or PotentialColumns(), self.keys.lines
        text = "" if is_npy(self.path) else read_text(self.path, MAX_FILE_BYTES)
        lines = split_lines(text, 1, text.count("\n") + 1) if "trusted" in text.lower() else []
        if found := _flagged_header(lines):
            first, last = span or (1, np.inf)
            rows = [row for row in lines if row.number > found[0].number and first <= row.number <= last]
            try:
                names = found[0].cells
                places = find_columns({"r": columns.r, "V": columns.V}, [names], len(names))[0]
                units = {role: unit_of(names[place]) for role, place in places.items()}
                return _trusted_rows(*found, rows, places), units, ""
            except InputError as error:
                raise InputError(f"{self.path}: {error.reason}") from None
        # To the reader of tables, the values beside r are u.
        table = read_columns(self.path, {"r": columns.r, "u": columns.V}, span)
        r, V = table.columns["r"], table.columns["u"]
        values = np.array([r, V, table.columns.get("error", np.zeros(len(r))), np.arange(len(r))])
        return values, {"r": table.units["r"], "V": table.units["u"]}, table.title

    def _header_warnings(self, named: dict[str, str], title: str) -> tuple[Finding, ...]:
        def mend(unit: str) -> str:
            return f"Put {unit} in {setting('units')}, or convert {self.keys.file}."

        units = self.units
        r = ColumnUnit("r", length_named, 1.0, None, units.length, mend)
        V = ColumnUnit("V", energy_named, 1.0, None, units.energy, mend)
        return tuple(own for read in (r, V) for own in unit_in_header(read, named[read.column], title, units))

    @cached_property
    def _loaded(self) -> tuple[Curve, tuple[float, float], tuple[Finding, ...]]:
        with under("potential", "file"):
            (r, V, V_err, index), named, title = self._read()
            errors = _stored_errors(self.path, index.astype(int), V_err)
            if own := [source for source in errors if source in self.moved]:  # the table moves with them
                V = V + sum(self.moved[source] * errors[source][0] for source in own)
                errors = {source: rows for source, rows in errors.items() if source not in own}
            length, energy = _factors_into(self.units, self.path)
            r, V, V_err = r * length, V * energy, V_err * energy
            radii = np.unique(r[r > 0])
            if len(radii) < MIN_ROWS:
                raise InputError(
                    f"{self.path} has {len(radii)} usable radii, and at least {MIN_ROWS} are needed. Of a "
                    "potential.csv, only the trusted rows count."
                )
        # A row at r = 0 closes the gap to the origin, if that is no wider than the next one.
        from_origin = r.min() == 0 and radii[0] < 1.5 * (radii[1] - radii[0])
        span = 0.0 if from_origin else float(radii[0]), float(radii[-1])
        errors = {source: energy * own[:, r > 0] for source, own in errors.items()}
        return (
            curve_through(r[r > 0], V[r > 0], V_err[r > 0], errors),
            span,
            self._header_warnings(named, title),
        )

    @property
    def curve(self) -> Curve:
        return self._loaded[0]

    def __call__(self, r: Array) -> Array:
        return self.curve(r)

    @property
    def steps(self) -> tuple[float, ...]:
        return self.curve.steps

    @property
    def span(self) -> tuple[float, float]:
        return self._loaded[1]

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return self._loaded[2]

    def where_given(self, function: Radial) -> Radial:
        """Return the same function, with no value where the table says nothing."""
        return lambda r: np.where((r >= self.span[0]) & (r <= self.span[1]), function(r), np.nan)

    def _is_flat(self, level: Level, r: Array, most: float) -> bool:
        """Whether V changes by under `most` of the level's depth over r, which starts at an end row."""
        rows, values = self.curve.rows, self.curve(r)
        depth = abs(rows.V[-1] - level.coefficients**2 @ self.curve(level.mesh.radii))
        return bool(np.ptp(values) + np.interp(r[0], rows.r, rows.V_err) < most * depth)

    def judge(self, level: Level) -> tuple[Finding, ...]:
        """Check that a level keeps within the table, unless V is flat at that end.

        Outside, V is only continued.
        """
        first, last = self.span
        inner = self._is_flat(level, self.curve.rows.r[0] * np.array([1, 1.5, 2, 0.01]), _FLAT_INSIDE)
        outer = self._is_flat(level, last * np.array([1, 0.95, 0.9, 10]), _DIED_OUT)
        inner = inner and share_outside(level, first, np.inf) < _NOTICEABLE / _FLAT_INSIDE
        share = share_outside(level, 0.0 if inner else first, np.inf if outer else last)
        settled = ", not counting an end at which V has levelled off" if inner or outer else ""
        fact = (
            f"{100 * share:.2g} % of this level lies outside {as_radius(*self.span, digits=4)}, "
            f"where {self.keys.file} gives V{settled}."
        )
        if share > _TOO_MUCH:
            raise InputError(
                f"{fact} Extend the table (for another case's result, with its `radii`), or choose a "
                "lower level."
            )
        if share > _NOTICEABLE:
            return (Finding("outside_table", f"{fact} There V is continued as a power of r."),)
        return ()
