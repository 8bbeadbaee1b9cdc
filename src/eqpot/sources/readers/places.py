"""The part of a file that is read, and errors that name the file and the line."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from eqpot.errors import InputError
from eqpot.limits import MAX_ROWS
from eqpot.sources.readers.cells import Line, split_lines, to_number
from eqpot.spelling import setting

Span = Sequence[int] | None  # the first and the last line, from 1
_ROOM_FOR_COMMENTS = 1000  # lines


def use_lines() -> str:
    return f"choose the rows to read with {setting('lines', ['first', 'last'])}"


class LineError(InputError):
    def __init__(self, line: Line, reason: str) -> None:
        super().__init__(reason)
        self.number = line.number


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        line = f", line {error.number}" if isinstance(error, LineError) else ""
        raise InputError(f"{path}{line}: {error.reason}") from None


def check_span(span: Sequence[int], count: int) -> None:
    if span[1] > count:
        raise InputError(f"{setting('lines')} ends at {span[1]}, but the file has {count}.")


def read_lines(text: str, span: Span) -> tuple[list[Line], list[Line]]:
    """Return all lines up to the span's end, and those inside it that are no comment."""
    count = text.count("\n") + (not text.endswith("\n"))
    if span:
        check_span(span, count)
    first, last = span or (1, count)
    if last - first > MAX_ROWS + _ROOM_FOR_COMMENTS:
        raise InputError(
            f"it has {last - first + 1:,} lines; the limit is {MAX_ROWS:,} rows. Bin or thin it."
        )
    lines = split_lines(text, first, last)
    return lines, [line for line in lines if line.number >= first and not line.is_comment]


def numbers_in(line: Line, columns: Sequence[int], mend: str = "") -> list[float]:
    values = []
    for column in columns:
        value = to_number(line.cells[column])
        if value is None:
            raise LineError(
                line,
                f"'{line.cells[column][:30]}' in column {column + 1} is not a finite number. Correct or "
                f"remove the line, or {mend or use_lines()}.",
            )
        values.append(value)
    return values
