"""A number with its error, written as 1.03 +- 0.13, 1.03 ± 0.13 or 1.03(13), and perhaps with a unit."""

import math
import re
from collections.abc import Collection
from typing import Any, NamedTuple

from eqpot.errors import InputError
from eqpot.units import UNIT_PATTERN

_DECIMAL, _POWER = r"(?:\d+\.?\d*|\.\d+)", r"(?:[eE][-+]?\d+)"
_NUMBER, _SIGN = f"{_DECIMAL}{_POWER}?", r"\s*(?:\+-|±|\+/-)\s*"
_UNIT = rf"\s*(?P<unit>{UNIT_PATTERN})?"
_SPELLINGS = (
    rf"(?P<value>[-+]?{_NUMBER}){_SIGN}(?P<error>{_NUMBER})(?P<power>)",
    rf"\(\s*(?P<value>[-+]?{_DECIMAL}){_SIGN}(?P<error>{_DECIMAL})\s*\)(?P<power>{_POWER}?)",
    rf"(?P<value>[-+]?{_DECIMAL})\((?P<digits>\d+)\)(?P<power>{_POWER}?)",
    rf"(?P<value>[-+]?{_DECIMAL})\s*\((?P<error>\d*\.\d+)\)(?P<power>{_POWER}?)",
)
_WITH_ERROR = [re.compile(spelling + _UNIT, re.ASCII) for spelling in _SPELLINGS]

# Inside a formula these are no arithmetic that anyone would type: 1 ± 0.1, 1 +- 0.1, 1.0(1) and 1 +0.1 -0.2.
_ERROR_MARK = re.compile(
    rf"±|\+\s*/\s*-|\\pm|\+-\s|(?<![\w.]){_NUMBER}\s*\(\s*{_NUMBER}\s*\)"
    rf"|(?:\s|\d\s*\^?[({{]|\d\^)(?:\+{_NUMBER}[\s/_(){{}}]*-|-{_NUMBER}[\s/]+\+){_NUMBER}(?![\w.]|\s*[*/^])"
)
# With no spaces, 1+0.1-0.2 is told from the sum 938+940-2 by the sizes alone.
_TWO_SIDED = re.compile(rf"(?:^|\()-?({_NUMBER})\+({_NUMBER})-({_NUMBER})(?:$|\))")
_LARGEST_ERROR = 0.5  # of its value; a larger term does not read as an error
_TERM_BORDER = re.compile(r"[(),]|(?<![*/^])(?<!\d[eE])[-+]")


class NumberWithError(NamedTuple):
    value: float
    error: float
    unit: str | None

    def __str__(self) -> str:
        """Spell the number in one way, however it was written."""
        return f"{self.value!r} +- {self.error!r} {self.unit or ''}".strip()

    def with_unit(self, number: float) -> float | str:
        return f"{number!r} {self.unit}" if self.unit else number

    def moved(self, errors: float = 0.0) -> float | str:
        """Return it as a plain number of a config, so many errors from its value."""
        return self.with_unit(self.value + float(errors) * self.error)


def uncertain(written: Any) -> NumberWithError | None:
    """Read a number with its error. Return None for anything else, such as a longer formula with +- in it."""
    text = written.strip().replace("\N{MINUS SIGN}", "-") if isinstance(written, str) else ""
    for spelling in _WITH_ERROR:
        if match := spelling.fullmatch(text):
            parts = match.groupdict()
            value, error = float(parts["value"] + parts["power"]), parts.get("error")
            if error is None:  # it counts in the value's last digits
                power = int(parts["power"][1:] or 0) - len(parts["value"].partition(".")[2])
                size = float(f"{parts['digits']}e{power}")
            else:
                size = float(error + parts["power"])
            if not math.isfinite(value + size):
                raise InputError(f"'{written}' is too large. Give a finite number and error.")
            return NumberWithError(value, size, parts["unit"])
    return None


def _last_term(text: str) -> str:
    """Return the last term of the sum that is still open at the end of the text."""
    depth = 0
    for border in reversed(list(_TERM_BORDER.finditer(text))):
        depth += {")": 1, "(": -1}.get(border[0], 0)
        if depth < 0 or (depth == 0 and border[0] != "("):
            return text[border.end() :]
    return text


def holds_an_error(formula: str, variables: Collection[str] | None) -> bool:
    """Whether a reader would take a part of the formula for a number's error.

    A program that prints a negative coefficient writes 0.2*r+-0.3. So +- subtracts after a term that holds
    one of the `variables`, and is an error after a constant. With None for them, that is left open.
    """
    text = formula.strip().replace("\N{MINUS SIGN}", "-")
    if _ERROR_MARK.search(text):
        return True
    for value, *errors in _TWO_SIDED.findall(text):
        if max(map(float, errors)) < _LARGEST_ERROR * float(value):
            return True
    return variables is not None and any(
        set(variables).isdisjoint(re.findall(r"\w+", _last_term(text[: signs.start()]), re.ASCII))
        for signs in re.finditer(r"\+-", text)
    )


def central(written: Any) -> Any:
    """Return a written number without its error, if it has one."""
    return number.moved() if (number := uncertain(written)) else written
