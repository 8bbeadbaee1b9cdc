"""The text in a plot: symbols, units, and users' own words."""

import re
from collections.abc import Callable
from typing import NamedTuple

from matplotlib.mathtext import MathTextParser

from eqpot.errors import InputError

_UNITS = {"1/GeV": "GeV$^{-1}$", "cm-1": "cm$^{-1}$", "angstrom": "Å"}
_MATH = r"(?<!\\)\$.*?(?<!\\)\$"
_ITALIC_A, _ITALIC_SMALL_A, _ITALIC_H = 0x1D434, 0x1D44E, "\N{PLANCK CONSTANT}"  # Unicode keeps h apart


def unit_text(unit: str) -> str:
    return _UNITS.get(unit, unit)


class Quantity(NamedTuple):
    """What an axis measures."""

    name: str  # for a CSV header
    unit: str
    label: str
    definition: str = ""  # of a scaled variable, in plain text

    @classmethod
    def with_unit(cls, name: str, symbol: str, unit: str) -> "Quantity":
        return cls(name, unit, f"{symbol} ({unit_text(unit)})")

    @classmethod
    def scaled(cls, name: str, label: str) -> "Quantity":
        plain = label.replace(r"\,", " ").replace("{", "(").replace("}", ")")
        return cls(name, "dimensionless", label, re.sub(r"[$\\]", "", plain))


def _italic(letter: str) -> str:
    if letter.isupper():
        return chr(_ITALIC_A + ord(letter) - ord("A"))
    return _ITALIC_H if letter == "h" else chr(_ITALIC_SMALL_A + ord(letter) - ord("a"))


def without_mathtext(label: str) -> str:
    """Return the label with each lone $x$ as Unicode's italic letter.

    Typesetting such labels and ticks as mathematics would add about a tenth to a whole run.
    """

    def plain(math: re.Match[str]) -> str:
        return _italic(math[0][1]) if re.fullmatch(r"\$[A-Za-z]\$", math[0]) else math[0]

    return re.sub(_MATH, plain, label)


def users_text(text: str, math: bool = False) -> str:
    """Return a user's text on one line, in which $...$ is mathematics only if they asked for that."""
    text = " ".join(text.split())
    if not math:
        return text.replace("$", r"\$")
    if len(re.findall(r"(?<!\\)\$", text)) % 2:
        raise InputError(r"A $ is not closed. Write \$ for the sign itself.")
    try:
        MathTextParser("path").parse(text)
    except (ValueError, RecursionError) as error:
        reason = str(error).strip().splitlines()[-1].split("Exception: ")[-1].split("  (at char")[0]
        raise InputError(f"The mathematics in '{text}' cannot be typeset: {reason}.") from None
    return text


def wrapped(text: str, fits: Callable[[str], bool]) -> str:
    """The text in lines that fit, broken at spaces outside $...$. A longer word has a line to itself."""
    if fits(text):
        return text
    lines: list[str] = []
    for word in re.findall(rf"(?:{_MATH}|\S)+", text):
        if lines and fits(f"{lines[-1]} {word}"):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return "\n".join(lines)
