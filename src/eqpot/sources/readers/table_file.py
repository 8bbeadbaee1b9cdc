"""Read the columns, the run of values or the matrix that a file holds. No row is dropped unannounced."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.limits import MAX_FILE_BYTES, MAX_ROWS, MIN_ROWS
from eqpot.notation.text import check_file, read_text
from eqpot.sources.readers.cells import Line, is_broken_row, split_lines, to_number
from eqpot.sources.readers.header import find_columns, header_names
from eqpot.spelling import setting

Span = Sequence[int] | None


def _use_lines() -> str:
    return f"choose the rows to read with {setting('lines', ['first', 'last'])}"


@dataclass(frozen=True, eq=False)
class Table:
    columns: dict[str, Array]  # by role: r, u or R, error
    lines: tuple[int, int]
    labels: dict[str, str]  # where each role was read
    notes: list[str] = field(default_factory=list)


class _LineError(InputError):
    def __init__(self, line: Line, reason: str) -> None:
        super().__init__(reason)
        self.number = line.number


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        line = f", line {error.number}" if isinstance(error, _LineError) else ""
        raise InputError(f"{path}{line}: {error.reason}") from None


def _is_npy(path: Path) -> bool:
    check_file(path, MAX_FILE_BYTES)
    with path.open("rb") as file:
        return file.read(6) == b"\x93NUMPY"


def _load_npy(path: Path, span: Span) -> tuple[Array, list[str] | None]:
    try:
        stored = np.load(path, allow_pickle=False, mmap_mode="r")
    except (ValueError, EOFError) as error:
        raise InputError(f"it cannot be read as an array of numbers ({error}).") from None
    names = list(stored.dtype.names) if stored.dtype.names else None
    array = np.column_stack([stored[name] for name in names]) if names else np.asarray(stored)
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2):
        raise InputError("it must hold a one- or two-dimensional array of real numbers.")
    if span:
        _check_span(span, len(array))
        array = array[span[0] - 1 : span[1]]
    # Through text, single precision keeps the digits that it has and gains no false ones.
    return (array.astype(str) if array.dtype.itemsize < 8 else array).astype(float), names


def _check_finite(values: Array, first: int) -> Array:
    if not np.isfinite(values).all():
        row = first + int(np.argwhere(~np.isfinite(values))[0, 0])
        raise InputError(f"row {row} holds NaN or infinity. Remove it, or {_use_lines()}.")
    return values


def _check_span(span: Sequence[int], count: int) -> None:
    if span[1] > count:
        raise InputError(f"{setting('lines')} ends at {span[1]}, but the file has {count}.")


def _lines(text: str, span: Span) -> tuple[list[Line], list[Line]]:
    """All lines up to the span's end, and those inside it that are no comment."""
    count = text.count("\n") + (not text.endswith("\n"))
    if span:
        _check_span(span, count)
    first, last = span or (1, count)
    if last - first > MAX_ROWS + 1000:
        raise InputError(
            f"it has {last - first + 1:,} lines; the limit is {MAX_ROWS:,} rows. Bin or thin it."
        )
    lines = split_lines(text, first, last)
    return lines, [line for line in lines if line.number >= first and not line.is_comment]


def _cell(line: Line, column: int) -> float | None:
    return to_number(line.cells[column]) if column < len(line.cells) else None


def _numbers(line: Line, columns: Sequence[int], mend: str = "") -> list[float]:
    values = []
    for column in columns:
        value = to_number(line.cells[column])
        if value is None:
            raise _LineError(
                line,
                f"'{line.cells[column][:30]}' in column {column + 1} is not a finite number. Correct or "
                f"remove the line, or {mend or _use_lines()}.",
            )
        values.append(value)
    return values


def _first_row(body: list[Line]) -> int:
    """The start of the first run of lines that are alike and hold numbers."""
    start, longest = 0, (0, 0)
    for pattern, run in groupby(body, lambda line: [to_number(cell) is not None for cell in line.cells]):
        length = sum(1 for _ in zip(range(2 * MIN_ROWS), run, strict=False))
        if sum(pattern) > 1:
            if length == 2 * MIN_ROWS:
                return start
            longest = max(longest, (length, -start))
        start += length + sum(1 for _ in run)
    if not longest[0]:
        raise InputError(
            f"no line holds two or more numbers. For values with no r column, give {setting('grid')}."
        )
    return -longest[1]


def _rows(body: list[Line], start: int, columns: list[int]) -> tuple[list[Line], Array]:
    """The rows of the table that `start` lies in, and their values. columns[0] is r."""
    width = len(body[start].cells)

    def is_row(line: Line) -> bool:
        return len(line.cells) == width and (_cell(line, columns[0]) is not None or is_broken_row(line))

    while start and is_row(body[start - 1]):
        start -= 1
    end = len(body)
    while end > start + 1 and sum(to_number(cell) is not None for cell in body[end - 1].cells[:2]) == 0:
        if _cell(body[end - 1], columns[0]) is not None or is_row(body[end - 1]):
            break
        end -= 1  # a footer
    headers = [line.cells for line in body[:start]]
    rows = []
    for line in body[start:end]:
        if len(line.cells) == width and (is_row(line) or line.cells not in headers):
            rows.append(line)
        elif line.cells not in headers or _cell(line, 0) is not None:
            raise _LineError(
                line,
                f"it has {len(line.cells)} columns, where the rows from line {body[start].number} on have "
                f"{width}. Correct it; or, if the file has several blocks, {_use_lines()}.",
            )
    return rows, np.array([_numbers(line, columns) for line in rows])


def _check_above(body: list[Line], rows: list[Line], values: Array, column: int) -> None:
    """Refuse a header line whose value continues the table: it is a row with a broken radius."""
    above = [line for line in body if line.number < rows[0].number]
    if not above or len(values) < 2 or len(above[-1].cells) != len(rows[0].cells):
        return
    value, step = _cell(above[-1], column), values[0] - values[1]
    if value is not None and abs(value - values[0] - step) < abs(step) / 2:
        raise _LineError(above[-1], f"it looks like data, but r is no number. Correct it, or {_use_lines()}.")


def _check_start(body: list[Line], rows: list[Line], r: Array, column: int) -> int:
    """Refuse a broken row posing as a header, or the reverse. Returns how many rows are a header."""
    steps = np.diff(r)
    for skip in 1, 2, 3:
        rest = steps[skip:]
        if len(rest) > 3 and ((rest > 0).all() or (rest < 0).all()):
            if steps[skip - 1] * rest[0] >= 0 and abs(steps[skip - 1]) < 50 * abs(rest[0]):
                continue
            if len(r) - skip in [to_number(cell) for row in rows[:skip] for cell in row.cells]:
                return skip  # it counts the rows
            if steps[skip - 1] * rest[0] < 0:
                raise _LineError(
                    rows[skip - 1],
                    f"r = {r[skip - 1]:g} is out of order. If this is a header, {_use_lines()}.",
                )
    above = [line for line in body if line.number < rows[0].number][::-1]
    for distance, line in enumerate(above[: 3 * MIN_ROWS], 1):
        value = _cell(line, column)
        if value and len(r) > 1 and steps[0] and 0.5 < (r[0] - value) / steps[0] < distance + 0.5:
            raise _LineError(
                above[0],
                f"it is not like the rows below it, yet line {line.number} looks like data. Correct it, or "
                f"{_use_lines()}.",
            )
    return 0


def _check_one_block(rows: list[Line], r: Array) -> None:
    """Refuse radii that start again after a gap: the blocks may well be different states."""
    steps = np.diff(r)
    restarts = np.flatnonzero(steps * np.sign(np.median(np.sign(steps))) < 0)
    if 0 < len(restarts) <= len(r) / MIN_ROWS and all(
        rows[k + 1].number > rows[k].number + 1 for k in restarts
    ):
        raise _LineError(
            rows[restarts[0] + 1],
            f"r starts again, so the file has several blocks. Choose one, as in "
            f"{setting('lines', [rows[0].number, rows[restarts[0]].number])}, or span them all if they are "
            "repeated measurements.",
        )


def _labels(columns: Mapping[str, int], names: list[str] | None) -> dict[str, str]:
    return {role: f"column {k + 1}" + (f" ({names[k]})" if names else "") for role, k in columns.items()}


def read_columns(path: Path, wanted: Mapping[str, int | str] | None, span: Span) -> Table:
    if _is_npy(path):
        with _naming(path):
            array, names = _load_npy(path, span)
            if array.ndim != 2:
                raise InputError(f"it has one dimension, and so no r column. Give {setting('grid')}.")
            array = array.T if len(array) < MIN_ROWS <= array.shape[1] else array
            columns, names = find_columns(wanted, [names] if names else [], array.shape[1])
            first = span[0] if span else 1
            values = {role: _check_finite(array[:, k], first) for role, k in columns.items()}
            return Table(values, (first, first + len(array) - 1), _labels(columns, names))
    text = read_text(path, MAX_FILE_BYTES)
    with _naming(path):
        lines, body = _lines(text, span)
        start = _first_row(body)
        width = len(body[start].cells)
        above = [line for line in lines if line.number < body[start].number][:-200:-1]
        headers = [names for line in above if (names := header_names(line.cells, width))]
        columns, names = find_columns(wanted, headers, width)
        columns = {"r": columns["r"], **columns}
        rows, array = _rows(body, start, list(columns.values()))
        if not (span and span[0] == rows[0].number):
            skip = _check_start(body, rows, array[:, 0], columns["r"])
            rows, array = rows[skip:], array[skip:]
            wave = "u" if "u" in columns else "R"
            if not skip:
                _check_above(body, rows, array[:, list(columns).index(wave)], columns[wave])
        if not span and len(rows) > 1:
            _check_one_block(rows, array[:, 0])
        for role, column in zip(columns, array.T, strict=True):
            if role in ("r", "error") and (column < 0).any():
                raise _LineError(
                    rows[int(np.argmax(column < 0))], f"{role} is negative. Check {setting('columns')}."
                )
    notes = [f"{len(body) - len(rows)} line(s) of title, header or footer were skipped."] * (
        len(body) > len(rows)
    )
    values = dict(zip(columns, array.T, strict=True))
    return Table(values, (rows[0].number, rows[-1].number), _labels(columns, names), notes)


def _numeric_lines(text: str, span: Span, mend: str = "") -> tuple[list[Line], list[list[float]]]:
    """Every line from the first that is mostly numbers, which must all be."""
    body = _lines(text, span)[1]
    for start, line in enumerate(body):
        numeric = [to_number(cell) is not None for cell in line.cells]
        mostly = sum(numeric) > len(numeric) * (0.5 if numeric[0] else 0.75)
        if mostly or is_broken_row(line):
            return body[start:], [_numbers(row, range(len(row.cells)), mend) for row in body[start:]]
    raise InputError("it holds no line of numbers.")


def read_run(path: Path, holds: str, span: Span) -> Table:
    """Values that run on across lines."""
    label = {holds: "every value, in order"}
    if _is_npy(path):
        with _naming(path):
            array, first = _load_npy(path, span)[0], span[0] if span else 1
            if array.size != len(array):
                raise InputError(
                    f"it has several columns. Give {setting('columns')} in place of {setting('grid')}."
                )
            return Table({holds: _check_finite(array, first).ravel()}, (first, first + len(array) - 1), label)
    text = read_text(path, MAX_FILE_BYTES)
    with _naming(path):
        lines, rows = _numeric_lines(text, span)
        width = len(rows[len(rows) // 2])
        for line in lines if not span else ():
            if len(line.cells) > width or (len(line.cells) < width and line is not lines[-1]):
                raise _LineError(
                    line, f"it has {len(line.cells)} values, and others {width}. To go on, {_use_lines()}."
                )
    return Table({holds: np.concatenate(rows)}, (lines[0].number, lines[-1].number), label)


def read_matrix(path: Path) -> Array:
    """A covariance, samples or energies: rows of equal length."""
    if _is_npy(path):
        with _naming(path):
            return np.atleast_2d(_check_finite(_load_npy(path, None)[0], 1))
    text = read_text(path, MAX_FILE_BYTES)
    with _naming(path):
        lines, rows = _numeric_lines(text, None, "start it with #")
        width = len(rows[len(rows) // 2])
        for line in lines:
            if len(line.cells) != width:
                raise _LineError(
                    line,
                    f"it has {len(line.cells)} values, and others {width}. Correct it, or start it with #.",
                )
    return np.array(rows)
