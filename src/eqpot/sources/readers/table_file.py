"""Read the columns, or the run of values, that a file holds."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.limits import MAX_FILE_BYTES, MIN_ROWS
from eqpot.notation.text import read_text
from eqpot.sources.readers import brackets
from eqpot.sources.readers.header import find_columns, unit_of
from eqpot.sources.readers.matrix_file import numeric_lines
from eqpot.sources.readers.npy import check_finite, is_npy, load_npy
from eqpot.sources.readers.places import LineError, Span, naming, read_lines, use_lines
from eqpot.sources.readers.rows import check_above, check_one_block, check_start, first_row, table_rows
from eqpot.spelling import setting


def _wave_among(roles: Container[str]) -> str:
    return next(role for role in ("u", "R", "density") if role in roles)


@dataclass(frozen=True, eq=False)
class Table:
    columns: dict[str, Array]  # by role: r; u, R or density; error
    lines: tuple[int, int]
    labels: dict[str, str]  # where each role was read
    notes: list[str] = field(default_factory=list)
    header: list[str] | None = None  # the names of all its columns
    title: str = ""  # all the text above its rows
    units: dict[str, str] = field(default_factory=dict)  # by role, what the header has in brackets

    @property
    def holds(self) -> str:
        """The role of the wave's column."""
        return _wave_among(self.columns)


def _labels(columns: Mapping[str, int], names: list[str] | None) -> dict[str, str]:
    return {role: f"column {k + 1}" + (f" ({names[k]})" if names else "") for role, k in columns.items()}


def _units(columns: Mapping[str, int], names: list[str] | None) -> dict[str, str]:
    return {role: unit_of(names[k]) if names else "" for role, k in columns.items()}


def read_columns(path: Path, wanted: Mapping[str, int | str] | None, span: Span) -> Table:
    if is_npy(path):
        with naming(path):
            array, names = load_npy(path, span)
            if array.ndim != 2:
                raise InputError(f"it has one dimension, and so no r column. Give {setting('grid')}.")
            array = array.T if len(array) < MIN_ROWS <= array.shape[1] else array
            columns, names = find_columns(wanted, [names] if names else [], array.shape[1])
            first = span[0] if span else 1
            values = {role: check_finite(array[:, k], first) for role, k in columns.items()}
            return Table(
                values, (first, first + len(array) - 1), _labels(columns, names), units=_units(columns, names)
            )
    text = read_text(path, MAX_FILE_BYTES)
    with naming(path):
        lines, body = read_lines(text, span)
        body = [brackets.split_brackets(line) for line in body]
        start = first_row(body)
        typical = body[start]
        above = [line for line in lines if line.number < typical.number][:-200:-1]
        headers = [names for line in above if (names := brackets.names_above(typical, line.cells))]
        columns, names = find_columns(wanted, headers, len(typical.cells))
        columns = brackets.with_bracketed_errors({"r": columns["r"], **columns}, typical)
        brackets.check_brackets(body[start:], typical, columns)
        rows, array = table_rows(body, start, list(columns.values()))
        if not (span and span[0] == rows[0].number):
            skip = check_start(body, rows, array[:, 0], columns["r"])
            rows, array = rows[skip:], array[skip:]
            wave = _wave_among(columns)
            if not skip:
                check_above(
                    body, rows, array[:, [0, list(columns).index(wave)]], [columns["r"], columns[wave]]
                )
        if not span and len(rows) > 1:
            check_one_block(rows, array[:, 0])
        for role, column in zip(columns, array.T, strict=True):
            if role in ("r", "error") and (column < 0).any():
                label = _labels(columns, names)[role]  # not the role: r may stand for a momentum
                raise LineError(
                    rows[int(np.argmax(column < 0))], f"{label} is negative. Check {setting('columns')}."
                )
    skipped = len(body) - len(rows)
    notes = [f"{skipped} line(s) of title, header or footer were skipped."] if skipped else []
    notes += brackets.unused_brackets(columns, typical)
    values = dict(zip(columns, array.T, strict=True))
    title = "\n".join(text.split("\n", rows[0].number - 1)[:-1])
    return Table(
        values,
        (rows[0].number, rows[-1].number),
        _labels(columns, names),
        notes,
        names,
        title,
        _units(columns, names),
    )


def read_run(path: Path, holds: str, span: Span) -> Table:
    """Read values that run on across lines."""
    label = {holds: "every value, in order"}
    if is_npy(path):
        with naming(path):
            array, first = load_npy(path, span)[0], span[0] if span else 1
            if array.size != len(array):
                raise InputError(
                    f"it has several columns. Give {setting('columns')} in place of {setting('grid')}."
                )
            return Table({holds: check_finite(array, first).ravel()}, (first, first + len(array) - 1), label)
    text = read_text(path, MAX_FILE_BYTES)
    with naming(path):
        lines, rows = numeric_lines(text, span)
        width = len(rows[len(rows) // 2])
        for line in lines if not span else ():
            if len(line.cells) > width or (len(line.cells) < width and line is not lines[-1]):
                raise LineError(
                    line, f"it has {len(line.cells)} values, and others {width}. To go on, {use_lines()}."
                )
    return Table({holds: np.concatenate(rows)}, (lines[0].number, lines[-1].number), label)
