"""A case's `sweep`: a family of ordinary cases, one for each combination of some parameters' values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from hashlib import sha256
from itertools import product
from typing import Any

from eqpot import limits
from eqpot.config.keys import CaseKeys
from eqpot.config.numbers import read_numbers
from eqpot.config.system import read_scope
from eqpot.errors import InputError, suggest, under
from eqpot.formulas.arithmetic import DOUBLE
from eqpot.notation.keys import Range, numbers
from eqpot.notation.scope import Scope, Written
from eqpot.units import split_unit

_DIGITS = 12  # a range's 0.6000000000000001 is 0.6, and stays the same point when the range grows


@dataclass(frozen=True)
class Sweep:
    written: dict[str, Any]  # the case with its `sweep`, as JSON data
    parameters: tuple[str, ...]
    points: dict[str, dict[str, float]]  # by the name of each point's case, its values in the case's units


@dataclass(frozen=True)
class SweepPoint:
    name: str
    values: dict[str, float]
    written: dict[str, Any]  # an ordinary case


def _range(written: Range, scope: Scope) -> list[Written]:
    """Return a range's values with its unit, so that `900 MeV` means the same in a mass as in an energy."""
    (start, unit), (end, other) = (split_unit(str(entry)) for entry in (written.start, written.to))
    if unit != other:
        raise InputError("Give `from` and `to` in the same unit.", "to")
    bare = written.model_copy(update={"start": start, "to": end})
    texts = [f"{value:.{_DIGITS}g}" for value in numbers(bare, scope, scope.number, limits.MAX_SWEEP_POINTS)]
    return [f"{text} {unit}" if unit else float(text) for text in texts]


def _values(written: list[Written] | Range, scope: Scope) -> dict[float, Written]:
    """Return each value in the case's units, and as it goes into `parameters`."""
    values: dict[float, Written] = {}
    for index, entry in enumerate(written if isinstance(written, list) else _range(written, scope)):
        with under(index):
            value = float(f"{scope.number(entry, 'any'):.{_DIGITS}g}")
            if value in values:
                raise InputError(f"The value {value:g} comes twice. Remove one.")
        # 20 and 20.0 are one point, and must not rerun each other.
        values[value] = entry if isinstance(entry, str) else float(entry)
    return values


def _point_name(sweep: str, values: Mapping[str, float]) -> str:
    """Name a point by its own values alone, so that adding a value renames no other point."""
    label = ".".join(f"{name}_{value:.{_DIGITS}g}" for name, value in sorted(values.items()))
    if label.isascii() and len(sweep) + len(label) < limits.MAX_NAME_LENGTH:
        return f"{sweep}.{label}"
    return f"{sweep[:60]}.{sha256(f'{sweep} {label}'.encode()).hexdigest()[:12]}"


def expand(name: str, keys: CaseKeys) -> list[SweepPoint]:
    assert keys.sweep
    scope, axes = read_scope(read_numbers(keys).fixed(keys, {}), DOUBLE), {}
    for parameter, written in keys.sweep.items():
        with under("sweep", parameter):
            if parameter not in keys.parameters:
                hint = suggest(parameter, keys.parameters) if keys.parameters else ""
                raise InputError(
                    f"Only a name in `parameters` can be swept. Add '{parameter}' there, and use it where "
                    f"the number stood. {hint}".strip()
                )
            axes[parameter] = _values(written, scope)
    if (count := math.prod(map(len, axes.values()))) > limits.MAX_SWEEP_POINTS:
        reason = f"This makes {count:,} points; the limit is {limits.MAX_SWEEP_POINTS}. Use fewer values."
        raise InputError(reason, "sweep")
    shared = {key: value for key, value in keys.plain().items() if key != "sweep"}
    points = []
    for combination in product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        parameters = keys.parameters | {key: axes[key][value] for key, value in values.items()}
        points.append(SweepPoint(_point_name(name, values), values, shared | {"parameters": parameters}))
    return points
