"""Numbers, verdicts and settings in plain text, as a reader wants them."""

import json
import math
import re
from typing import Any

from eqpot.results.dimensions import fitted_units
from eqpot.results.summary import FitQuality, FittedValue, Summary

_MOST_LISTED = 30


def _short_exponent(text: str) -> str:
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text)


def number(value: float | None, digits: int = 3) -> str:
    return "n/a" if value is None else _short_exponent(f"{value:.{digits}g}")


def _keeping_zeros(value: float, digits: int) -> str:
    return _short_exponent(f"{value:#.{digits}g}").replace(".e", "e").removesuffix(".")


def _last_place(error: float) -> int:
    """Return the power of ten of an error's second digit."""
    return math.floor(math.log10(float(f"{error:.1e}"))) - 1


def plus_minus(value: float, error: float | None) -> str:
    """Return a value, to the second digit of its error."""
    if not error or not math.isfinite(error):
        return number(value, 8)
    place = _last_place(error)
    if -6 <= place <= 3 and abs(value) < 1e7:
        decimals = max(-place, 0)
        return f"{round(value, -place) + 0.0:.{decimals}f} ± {round(error, -place):.{decimals}f}"
    digits = math.floor(math.log10(abs(value))) - place + 1 if value else 1
    return f"{_keeping_zeros(value, min(max(digits, 1), 15))} ± {_keeping_zeros(error, 2)}"


def in_print(value: float, error: float | None) -> str:
    """Spell a value and its error, as 1.2346(12)e-9 if it needs a power of ten that both share."""
    if "e" not in (text := plus_minus(value, error)) or not error or not math.isfinite(error):
        return text
    power = math.floor(math.log10(max(abs(value), error)))
    place = max(_last_place(error), power - 14)  # a double has 15 digits
    power = 0 if -3 <= power < 5 and place < 0 else power
    digits = f"{value / 10.0**power:.{power - place}f}({max(round(error / 10.0**place), 1)})"
    return f"{digits}e{power}" if power else digits


def to_match(reference: float, error: float | None) -> str:
    """Spell a reference to the last digit of a value with this error, so that the two can be compared."""
    if not (reference and error and math.isfinite(error)):
        return number(reference, 8)
    digits = math.floor(math.log10(abs(reference))) - _last_place(error) + 1
    return _keeping_zeros(reference, min(max(digits, 3), 15))


def with_error(entry: FittedValue) -> str:
    return "not determined" if entry.value is None else plus_minus(entry.value, entry.error)


def fit_verdict(quality: FitQuality) -> str:
    if not quality.converged:
        return "The fit gives no values, and a warning says why."
    if quality.p_value is None:
        return "The form was fitted to V itself. With no data to test it against, it has no p-value."
    outcome = "The data reject this form" if quality.rejected else "The data are consistent with this form"
    p_value = f"p = {number(quality.p_value, 2)}" if quality.p_value > 1e-99 else "p < 1e-99"
    return f"{outcome}: chi2 = {number(quality.chi2, 4)} for {quality.dof} degrees of freedom, {p_value}."


def result_line(summary: Summary) -> str:
    units = summary.units
    return (
        f"{summary.quantity} is in {units.energy} and r in {units.length}, with rest masses "
        f"{summary.rest_mass}. {summary.trusted_fraction:.0%} of the radii are trusted."
    )


def fit_lines(summary: Summary) -> list[str]:
    if not (summary.fit and (quality := summary.fit_quality)):
        return []
    lines, units = [fit_verdict(quality)], fitted_units(summary, summary.system or {})
    if quality.rms is not None:
        lines.append(f"It misses V by {number(quality.rms, 2)} {summary.units.energy}, as a weighted rms.")
    for name, entry in summary.fit.items():
        shift = quality.systematic.get(name)
        beside = "" if shift is None else f" (statistical) ± {number(shift, 2)} (systematic)"
        unit = units[name].plain if name in units and entry.value is not None else ""
        lines.append(f"  {name} = {with_error(entry)}{beside} {unit}".rstrip())
    return lines


def as_yaml(value: Any) -> str:
    """Return a setting on one line, as it could stand in a config."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {as_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        rest = f", ... {len(value) - _MOST_LISTED} more" if len(value) > _MOST_LISTED else ""
        return "[" + ", ".join(map(as_yaml, value[:_MOST_LISTED])) + rest + "]"
    plain = isinstance(value, str) and re.fullmatch(r"[\w./-]+", value)
    return value if plain else json.dumps(value, ensure_ascii=False)
