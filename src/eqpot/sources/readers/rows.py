"""Tell a table's rows from its title, header and footer. No row is dropped unannounced."""

from itertools import groupby

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.limits import MIN_ROWS
from eqpot.sources.readers.cells import Line, is_broken_row, number_within, to_number
from eqpot.sources.readers.places import LineError, numbers_in, use_lines
from eqpot.spelling import setting


def _cell(line: Line, column: int) -> float | None:
    return to_number(line.cells[column]) if column < len(line.cells) else None


def first_row(body: list[Line]) -> int:
    """Return the start of the first run of lines that are alike and hold numbers."""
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


def table_rows(body: list[Line], start: int, columns: list[int]) -> tuple[list[Line], Array]:
    """Return the rows of the table that `start` lies in, and their values. columns[0] is r."""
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
            raise LineError(
                line,
                f"it has {len(line.cells)} columns, where the rows from line {body[start].number} on have "
                f"{width}. Correct it; or, if the file has several blocks, {use_lines()}.",
            )
    return rows, np.array([numbers_in(line, columns) for line in rows])


def _precedes(value: float | None, values: Array) -> bool:
    step = values[0] - values[1]
    return value is not None and abs(value - values[0] - step) < abs(step) / 2


def check_above(body: list[Line], rows: list[Line], table: Array, columns: list[int]) -> None:
    """Refuse a header line that continues the table of r and u: it is a row with a broken radius."""
    above = [line for line in body if line.number < rows[0].number]
    if not above or len(rows) < 2 or len(above[-1].cells) != len(rows[0].cells):
        return
    r, u = number_within(above[-1].cells[columns[0]]), _cell(above[-1], columns[1])
    if u is not None and (_precedes(r, table[:, 0]) or _precedes(u, table[:, 1])):
        raise LineError(above[-1], f"it looks like data, but r is no number. Correct it, or {use_lines()}.")


def check_start(body: list[Line], rows: list[Line], r: Array, column: int) -> int:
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
                raise LineError(
                    rows[skip - 1],
                    f"r = {r[skip - 1]:g} is out of order. If this is a header, {use_lines()}.",
                )
    above = [line for line in body if line.number < rows[0].number][::-1]
    for distance, line in enumerate(above[: 3 * MIN_ROWS], 1):
        value = _cell(line, column)
        if value and len(r) > 1 and steps[0] and 0.5 < (r[0] - value) / steps[0] < distance + 0.5:
            raise LineError(
                above[0],
                f"it is not like the rows below it, yet line {line.number} looks like data. Correct it, or "
                f"{use_lines()}.",
            )
    return 0


def check_one_block(rows: list[Line], r: Array) -> None:
    """Refuse radii that start again after a gap: the blocks may well be different states."""
    steps = np.diff(r)
    restarts = np.flatnonzero(steps * np.sign(np.median(np.sign(steps))) < 0)
    if 0 < len(restarts) <= len(r) / MIN_ROWS and all(
        rows[k + 1].number > rows[k].number + 1 for k in restarts
    ):
        raise LineError(
            rows[restarts[0] + 1],
            f"r starts again, so the file has several blocks. Choose one, as in "
            f"{setting('lines', [rows[0].number, rows[restarts[0]].number])}, or span them all if they are "
            "repeated measurements.",
        )
