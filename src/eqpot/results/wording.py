"""Numbers and settings as a reader wants them."""

import json
import math
import re
from typing import Any


def number(value: float | None, digits: int = 3) -> str:
    return "n/a" if value is None else re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{digits}g}")


def with_error(entry: dict[str, Any]) -> str:
    """A fitted value, to the second digit of its error."""
    value, error = entry["value"], entry["error"]
    if value is None:
        return "not determined"
    digits = 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) if value and error else 6
    return f"{value:#.{min(max(digits, 1), 15)}g} ± {error:#.2g}".replace(". ", " ").removesuffix(".")


def fit_verdict(quality: dict[str, Any]) -> str:
    if not quality["converged"]:
        return "The fit did not converge, so it gives no values."
    outcome = "The data reject this form" if quality["rejected"] else "The data are consistent with this form"
    p_value = f"p = {number(quality['p_value'], 2)}" if quality["p_value"] > 1e-99 else "p < 1e-99"
    return (
        f"{outcome}: chi2 = {number(quality['chi2'], 4)} for {quality['dof']} degrees of freedom, {p_value}."
    )


def as_yaml(value: Any) -> str:
    """A setting on one line, as it could stand in a config."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {as_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        rest = f", ... {len(value) - 30} more" if len(value) > 30 else ""
        return "[" + ", ".join(map(as_yaml, value[:30])) + rest + "]"
    plain = isinstance(value, str) and re.fullmatch(r"[\w./-]+", value)
    return value if plain else json.dumps(value, ensure_ascii=False)
