"""Read a covariance, samples or energies: rows of equal length, without the labels that programs add."""

from pathlib import Path

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.limits import MAX_FILE_BYTES
from eqpot.notation.text import read_text
from eqpot.sources.readers.cells import Line, is_broken_row, to_number
from eqpot.sources.readers.npy import check_finite, is_npy, load_npy
from eqpot.sources.readers.places import LineError, Span, naming, numbers_in, read_lines

_MEND = "start it with #"
_FEWEST_LABELS = 3  # fewer values may count up by chance
_ROUNDED_LABEL = 0.02  # of the radii's range: by so much may a label be off the radius that it names


def _from_first_numbers(body: list[Line]) -> list[Line]:
    for start, line in enumerate(body):
        # A title may hold some numbers, though seldom as its first word.
        numeric = [to_number(cell) is not None for cell in line.cells]
        mostly = sum(numeric) > len(numeric) * (0.5 if numeric[0] else 0.75)
        if mostly or is_broken_row(line):
            return body[start:]
    raise InputError("it holds no line of numbers.")


def numeric_lines(text: str, span: Span) -> tuple[list[Line], list[list[float]]]:
    """Return every line from the first that is mostly numbers, and its values. All must be numbers."""
    lines = _from_first_numbers(read_lines(text, span)[1])
    return lines, [numbers_in(line, range(len(line.cells))) for line in lines]


def _counts_up(cells: list[str]) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..."""
    numbers = [to_number(cell) for cell in cells]
    return any(numbers == list(range(first, first + len(cells))) for first in (0, 1))


def _are_radii(cells: list[str], radii: Array | None) -> bool:
    numbers = np.array([to_number(cell) for cell in cells], dtype=float)
    if radii is None or len(cells) != len(radii):
        return False
    return np.allclose(numbers, radii, rtol=0, atol=_ROUNDED_LABEL * np.ptp(radii))


def _is_header(first: Line, rest: list[Line], radii: Array | None) -> bool:
    """Whether a line of numbers gives the columns' radii, or numbers them as pandas does."""
    has_corner = to_number(first.cells[0]) is None  # above an index column, it is empty or a name
    cells = first.cells[1:] if has_corner else first.cells
    if cells == ["0"] or _are_radii(cells, radii):
        return True
    return len(cells) >= _FEWEST_LABELS and _counts_up(cells) and not _counts_up(rest[0].cells)


def _has_index(lines: list[Line], radii: Array | None) -> bool:
    """Whether the first column numbers the rows, or gives their radii."""
    first = [line.cells[0] for line in lines]
    enough = len(lines) >= _FEWEST_LABELS and len(lines[0].cells) > 1
    return enough and (_counts_up(first) or _are_radii(first, radii))


def read_matrix(path: Path, radii: Array | None = None) -> Array:
    """Return a file's matrix. `radii` are those of the table that it belongs to, which may label it."""
    if is_npy(path):
        with naming(path):
            return np.atleast_2d(check_finite(load_npy(path, None)[0], 1))
    text = read_text(path, MAX_FILE_BYTES)
    with naming(path):
        lines = _from_first_numbers(read_lines(text, None)[1])
        if len(lines) > 1 and _is_header(lines[0], lines[1:], radii):
            lines = lines[1:]
        width = len(lines[len(lines) // 2].cells)
        for line in lines:
            if len(line.cells) != width:
                raise LineError(
                    line, f"it has {len(line.cells)} values, and others {width}. Correct it, or {_MEND}."
                )
        columns = range(1 if _has_index(lines, radii) else 0, width)
        return np.array([numbers_in(line, columns, _MEND) for line in lines])
