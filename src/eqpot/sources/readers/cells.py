"""Split the lines of a table into cells, and read numbers as programs and spreadsheets print them."""

import csv
import math
import re
from collections import Counter
from typing import NamedTuple

_NO_NUMBER = re.compile(r"[-+]?(?:nan|inf|infinity)|n/?a|null|\*+|", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|(?:DIV/0|NUM|REF|VALUE)!)")  # these are no comments
_COMMENT = re.compile(r"\s*(?:[#!%]|//)+")
_TRAILING_COMMENT = re.compile(r"\s*(?:[#!]|//).*")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdDqQ]([-+]?\d+)|([-+]\d{3}))?", re.ASCII)
# A minus that starts a number with a point. Fortran's 6.37-100 has no point after its minus.
_TOUCHING = re.compile(r"(?<=[\d.])-(?=\d*\.)")
_COMMA_DECIMAL = re.compile(r"[-+]?\d*,\d+(?:[eEdD][-+]?\d+)?")
BRACKET = re.compile(r"\([-+]?[\d.][^\s()]*\)")  # an error after its value
_PADDING = re.compile(r"(?<=\() +(?=[\d.])|(?<=[\d.]) +(?=\))")  # as Fortran leaves in ( 0.0012)
_LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u200b": None, "\f": " "}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # the full-width forms of ASCII
)


class Line(NamedTuple):
    number: int  # from 1
    cells: list[str]
    is_comment: bool
    brackets: tuple[int, ...] = ()  # the cells that brackets.py has split from their values


def to_number(cell: str) -> float | None:
    """Return the cell's value, or None if it is no finite number."""
    match = _NUMBER.fullmatch(cell)
    if match is None:
        return None
    value = float(f"{match[1]}e{match[2] or match[3] or 0}")
    return value if math.isfinite(value) else None


def number_within(cell: str) -> float | None:
    """Return the first number in a cell that may also hold words."""
    match = _NUMBER.search(cell)
    return to_number(match[0]) if match else None


def is_broken_row(line: Line) -> bool:
    """Whether the line is numbers and stand-ins for numbers, and so is no title or footer."""
    others = [cell for cell in line.cells if to_number(cell) is None]
    decoration = all(set(cell) == {"*"} for cell in line.cells)
    return bool(others) and not decoration and all(map(_NO_NUMBER.fullmatch, others))


def _style(line: str) -> str:
    for delimiter in ";|":
        if delimiter in line:
            return delimiter
    words = line.split()
    if "," not in line or (
        len(words) > 1 and all("," not in w or _COMMA_DECIMAL.fullmatch(w) for w in words)
    ):
        return "\t" if "\t" in line.strip() and not re.search(r"\d +[-+.\d]|\t\t", line) else " "
    return ","


def _delimiter(lines: list[str]) -> str:
    """Return the delimiter of most lines that look like numbers."""
    some = (
        BRACKET.sub("", _TRAILING_COMMENT.sub("", line))
        for line in lines[:: 1 + len(lines) // 500]
        if not _COMMENT.match(line)
    )
    votes = Counter(
        _style(line) for line in some if sum(map(str.isdigit, line)) > sum(map(str.isalpha, line)) / 2
    )
    return votes.most_common(1)[0][0] if votes else " "


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " " or delimiter not in line:
        return [cell.strip('"') for cell in _TOUCHING.sub(" -", line).split()]
    if delimiter == "|":
        line = line.strip().strip("|")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def split_lines(text: str, first: int, last: int) -> list[Line]:
    """Return the lines up to `last` that are not blank. Those from `first` on decide the delimiter."""
    text = _PADDING.sub("", text.translate(_LOOKALIKES))
    lines = _SPREADSHEET_ERROR.sub("NaN", text).split("\n")[:last]
    delimiter = _delimiter(lines[first - 1 :])
    result = []
    for number, line in enumerate(lines, 1):
        comment = _COMMENT.match(line)
        cells = _split(line[comment.end() :] if comment else _TRAILING_COMMENT.sub("", line), delimiter)
        if "," in line:
            cells = [cell.replace(",", ".") if _COMMA_DECIMAL.fullmatch(cell) else cell for cell in cells]
        if any(cells):
            result.append(Line(number, cells, comment is not None))
    return result
