"""A number with its error, written as 1.03 +- 0.13, 1.03 ± 0.13 or 1.03(13), and perhaps with a unit."""

import math
import re
from typing import Any, NamedTuple

from eqpot.errors import InputError
from eqpot.units import LENGTHS, MASSES

_DECIMAL, _POWER = r"(?:\d+\.?\d*|\.\d+)", r"(?:[eE][-+]?\d+)"
_NUMBER, _SIGN = f"{_DECIMAL}{_POWER}?", r"\s*(?:\+-|±|\+/-)\s*"
_UNIT = rf"\s*(?P<unit>{'|'.join(map(re.escape, (*MASSES, *LENGTHS)))})?"
_SPELLINGS = (
    rf"(?P<value>[-+]?{_NUMBER}){_SIGN}(?P<error>{_NUMBER})(?P<power>)",
    rf"\(\s*(?P<value>[-+]?{_DECIMAL}){_SIGN}(?P<error>{_DECIMAL})\s*\)(?P<power>{_POWER}?)",
    rf"(?P<value>[-+]?{_DECIMAL})\((?P<digits>\d+)\)(?P<power>{_POWER}?)",
    rf"(?P<value>[-+]?{_DECIMAL})\s*\((?P<error>\d*\.\d+)\)(?P<power>{_POWER}?)",
)


class Uncertain(NamedTuple):
    value: float
    error: float
    unit: str | None

    def __str__(self) -> str:
        """The same for any spelling of it."""
        return f"{self.value!r} +- {self.error!r} {self.unit or ''}".strip()

    def with_unit(self, number: float) -> float | str:
        return f"{number!r} {self.unit}" if self.unit else number

    def moved(self, errors: float = 0.0) -> float | str:
        """As a plain number of a config, so many errors from its value."""
        return self.with_unit(self.value + float(errors) * self.error)


def uncertain(written: Any) -> Uncertain | None:
    """None for anything else, such as a longer formula that has +- in it."""
    text = written.strip().replace("\N{MINUS SIGN}", "-") if isinstance(written, str) else ""
    for spelling in _SPELLINGS:
        if match := re.fullmatch(spelling + _UNIT, text, re.ASCII):
            parts = match.groupdict()
            value, error = float(parts["value"] + parts["power"]), parts.get("error")
            if error is None:  # it counts in the value's last digits
                power = int(parts["power"][1:] or 0) - len(parts["value"].partition(".")[2])
                size = float(f"{parts['digits']}e{power}")
            else:
                size = float(error + parts["power"])
            if not math.isfinite(value + size):
                raise InputError(f"'{written}' is too large. Give a finite number and error.")
            return Uncertain(value, size, parts["unit"])
    return None


def central(written: Any) -> Any:
    """Without its error, if it has one."""
    return number.moved() if (number := uncertain(written)) else written
