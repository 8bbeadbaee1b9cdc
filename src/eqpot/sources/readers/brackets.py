"""Errors that are printed after their values, as in 0.0995(12) or 0.0995 ± 0.0012. Each becomes a column."""

import re
from collections.abc import Mapping, Sequence

from eqpot.errors import InputError
from eqpot.sources.readers.cells import BRACKET, Line, to_number
from eqpot.sources.readers.header import header_names
from eqpot.sources.readers.places import LineError, use_lines
from eqpot.spelling import setting

_EXPONENT = r"[eEdDqQ][-+]?\d+"
_WITH_ERROR = re.compile(
    rf"(?P<mantissa>[-+]?(?:\d+|(?=[.,]\d))[.,]?(?P<decimals>\d*))(?P<before>{_EXPONENT})?"
    rf"(?P<gap> *)(?P<bracket>(?: *{BRACKET.pattern})+)(?P<after>{_EXPONENT})?",
    re.ASCII,
)
_SIGN = r"±|\+/?-"
_PLAIN = r"(?:\d+[.,]?\d*|[.,]\d+)"
_PLUS_MINUS = re.compile(
    rf"(?P<value>[-+]?{_PLAIN}(?:{_EXPONENT})?) *(?:{_SIGN}) *(?P<error>{_PLAIN})(?P<power>{_EXPONENT})?"
    rf"|\((?P<shared>[-+]?{_PLAIN}) *(?:{_SIGN}) *(?P<its_error>{_PLAIN})\)(?P<both>{_EXPONENT})?",
    re.ASCII,
)
_ERROR_ROLES = {"u": "error", "R": "error", "density": "error", "w": "w_error"}


def _error(match: re.Match[str]) -> str | None:
    """Return the bracket as a plain number, or None if its meaning is not certain."""
    error = match["bracket"][1:-1].replace(",", ".")
    power = int((match["before"] or match["after"] or "e0")[1:])
    last_place = power - len(match["decimals"])
    if error.isdigit():
        # 70.25 (2) may be the usual notation, or a program's way to print an error of 2.0.
        ambiguous = match["gap"] and last_place and int(error)
        return None if ambiguous else f"{error}e{last_place}"
    if match["after"]:  # 9.95(0.12)E-2
        return error + match["after"]
    # In 9.95E-2(0.12) the exponent may or may not hold for the bracket too.
    ambiguous = match["before"] and not match["gap"] and not re.search(_EXPONENT, error)
    return None if ambiguous else error


def _joined(cells: Sequence[str]) -> list[str]:
    """Return the cells, with each bracket that was split from its value put back."""
    joined: list[str] = []
    for cell in cells:
        if joined and cell.startswith("(") and _WITH_ERROR.fullmatch(whole := f"{joined[-1]} {cell}"):
            joined[-1] = whole
        else:
            joined.append(cell)
    return joined


def _in_brackets(cells: Sequence[str]) -> list[str]:
    """Rewrite each value ± error, which spaces may have split into three cells, as value(error)."""
    rewritten, start = [], 0
    while start < len(cells):
        matches = (
            (width, _PLUS_MINUS.fullmatch(" ".join(cells[start : start + width]))) for width in (1, 2, 3)
        )
        width, match = next((found for found in matches if found[1]), (1, None))
        if match is None:
            rewritten.append(cells[start])
        else:
            value = match["value"] or match["shared"] + (match["both"] or "")
            error = match["error"] or match["its_error"]
            rewritten.append(f"{value}({error}{match['power'] or match['both'] or 'e0'})")
        start += width
    return rewritten


def split_brackets(line: Line) -> Line:
    """Give each error that follows a value a cell of its own."""
    if re.search(_SIGN, " ".join(line.cells)):
        line = line._replace(cells=_in_brackets(line.cells))
    if "(" not in "".join(line.cells):
        return line
    cells, brackets = [], []
    for cell in _joined(line.cells):
        if match := _WITH_ERROR.fullmatch(cell):
            value = match["mantissa"].replace(",", ".") + (match["before"] or "") + (match["after"] or "")
            cells += [value, _error(match) or match["bracket"]]
            brackets.append(len(cells) - 1)
        else:
            cells.append(cell)
    return line._replace(cells=cells, brackets=tuple(brackets))


def names_above(row: Line, cells: Sequence[str]) -> list[str] | None:
    """Return the cells as names for the row's columns, if they can be. They need not name the brackets."""
    names = header_names(cells, len(row.cells) - len(row.brackets))
    if names is None:  # a header may have the sign too, as in "r u ± error"
        return header_names([cell for cell in cells if not re.fullmatch(_SIGN, cell)], len(row.cells))
    for column in row.brackets:
        names.insert(column, f"error of {names[column - 1]}")
    return names


def with_bracketed_errors(columns: Mapping[str, int], row: Line) -> dict[str, int]:
    """Return the columns by role, with each value's bracket as its error unless they name another."""
    errors = {}
    for role, column in columns.items():
        if column in row.brackets and role not in _ERROR_ROLES.values():
            raise InputError(
                f"column {column + 1} is an error in brackets, and no value. Each bracket counts as a "
                f"column: correct {setting('columns')}."
            )
        if column + 1 in row.brackets and role in _ERROR_ROLES:
            errors[_ERROR_ROLES[role]] = column + 1
    return {**columns, **{role: column for role, column in errors.items() if role not in columns}}


def check_brackets(body: Sequence[Line], row: Line, columns: Mapping[str, int]) -> None:
    """Refuse a line that is as wide as the row, but whose brackets are elsewhere or cannot be read."""
    for line in body:
        if len(line.cells) != len(row.cells) or to_number(line.cells[columns["r"]]) is None:
            continue
        if line.brackets != row.brackets:
            raise LineError(
                line,
                f"its errors in brackets are not in the same columns as on line {row.number}. Correct "
                f"it, or {use_lines()}.",
            )
        for column in set(line.brackets) & set(columns.values()):
            if to_number(line.cells[column]) is None:
                raise LineError(
                    line,
                    f"the error in column {column + 1} has no single meaning. Write one error, in the "
                    "value's last digits with no space, as 0.0995(12), or in full, as 0.0995 (0.0012).",
                )


def unused_brackets(columns: Mapping[str, int], row: Line) -> list[str]:
    """Return a note for each value that was read without its bracket."""
    read = set(columns.values())
    unused = [column for column in row.brackets if column - 1 in read and column not in read]
    return [f"The errors in brackets in column {column + 1} were not used." for column in unused]
