"""The types of a config's values, and the base of each group of keys. docs/config.md explains the keys."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from os import PathLike
from typing import Annotated, Any, Literal, Self, get_args, get_origin

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
    ValidationError,
    model_validator,
)

from eqpot.arrays import Array
from eqpot.errors import InputError, suggest, under
from eqpot.limits import MAX_RADII
from eqpot.notation.scope import Scope, Written
from eqpot.spelling import setting


def _number_or_formula(value: Any) -> Any:
    if isinstance(value, str) and value.strip():
        return value
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(value) < 1e300 or math.isnan(value):  # type: ignore[operator]
        raise InputError("Must be a finite number, or a formula in quotes.")
    return int(value) if isinstance(value, int) else float(value)


def _column(value: Any) -> int | str:
    if isinstance(value, str) or (type(value) is int and value > 0):
        return value
    raise InputError("Must be a column's number, counted from 1, or its name in the header.")


def _ordered(lines: tuple[int, int]) -> tuple[int, int]:
    if lines[0] > lines[1]:
        raise InputError("The first line must come before the last.")
    return lines


def as_list(value: Any) -> Any:
    return (
        value.tolist() if hasattr(value, "tolist") else [value] if isinstance(value, Mapping | str) else value
    )


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, PathLike) or type(value) in (int, float) else value


Number = Annotated[Any, PlainValidator(_number_or_formula, json_schema_input_type=float | str)]
Column = Annotated[Any, PlainValidator(_column, json_schema_input_type=int | str)]
Text = Annotated[str, BeforeValidator(_as_text)]
Count = Annotated[int, Field(ge=1)]
Lines = Annotated[tuple[Count, Count], AfterValidator(_ordered)]


def unknown_key(key: Any, value: Any, known: Iterable[str]) -> InputError:
    stray = value is None and re.match(r"[^A-Za-z_]|.*[():*]", str(key))
    hint = "Inside { }, a formula with a comma needs quotes, and a colon needs a space after it."
    return InputError(f"Unknown key '{key}'. {hint if stray else suggest(key, known)}", str(key))


class Keys(BaseModel):
    """A mapping of the config. A key whose value is null counts as left out."""

    model_config = ConfigDict(extra="forbid", defer_build=True, frozen=True)

    @classmethod
    def read(cls, data: Any) -> Self:
        """Return the data as typed values, or an InputError for their first fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as failure:
            raise _in_words(failure) from None

    @classmethod
    def fields(cls) -> dict[str, Any]:
        return {field.alias or name: field for name, field in cls.model_fields.items()}

    @model_validator(mode="before")
    @classmethod
    def _known_words(cls, data: Any) -> Any:
        fields = cls.fields()
        if not isinstance(data, Mapping):
            raise InputError(f"Must be a mapping with keys such as {', '.join(list(fields)[:3])}.")
        for key, value in data.items():
            if key not in fields:
                raise unknown_key(key, value, fields)
            options = (fields[key].annotation, *get_args(fields[key].annotation))
            for choices in (get_args(option) for option in options if get_origin(option) is Literal):
                if value is not None and not (isinstance(value, str) and value in choices):
                    raise InputError(f"'{value}' is not known. {suggest(value, choices)}", key)
        return {key: value for key, value in data.items() if value is not None}

    def plain(self) -> dict[str, Any]:
        """Return the keys that were given, as JSON data."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True)

    def one_of(self, *names: str, required: bool = False) -> str | None:
        """Return which of these keys is given. They exclude each other."""
        given = [name for name in names if name in self.model_fields_set]
        if len(given) > 1:
            raise InputError(f"Give {setting(given[0])} or {setting(given[1])}, not both.", given[1])
        if required and not given:
            raise InputError(f"Give one of {' and '.join(map(setting, names))}.")
        return given[0] if given else None


class Range(Keys):
    start: Number = Field(alias="from")
    to: Number
    count: Number = 200
    spacing: Literal["linear", "log"] = "linear"


_LIST, _RANGE = "<list>", "<range>"
Numbers = Annotated[
    Annotated[list[Number], Field(min_length=1, max_length=MAX_RADII), BeforeValidator(as_list), Tag(_LIST)]
    | Annotated[Range, Tag(_RANGE)],
    Discriminator(lambda value: _RANGE if isinstance(value, Mapping | Range) else _LIST),
]


def numbers(
    written: list[Written] | Range, scope: Scope, value: Callable[[Written], float], most: int
) -> Array:
    """Return a list or a range as an array. `value` evaluates and checks one entry."""
    entries = (
        dict(enumerate(written)) if isinstance(written, list) else {"from": written.start, "to": written.to}
    )
    values = []
    for key, entry in entries.items():
        with under(key):
            values.append(value(entry))
    if isinstance(written, list):
        return np.array(values)
    if values[1] <= values[0]:
        raise InputError("Must be larger than `from`.", "to")
    if written.spacing == "log" and values[0] <= 0:
        raise InputError("Must be positive for a logarithmic spacing.", "from")
    with under("count"):
        count = scope.whole(written.count, 2, most)
    return (np.geomspace if written.spacing == "log" else np.linspace)(values[0], values[1], count)


Interval = tuple[Number | None, Number | None]


def interval(written: Interval, scope: Scope) -> tuple[float, float]:
    """Return the two radii of an interval. An end that is null is 0, or infinity."""
    ends = [0.0, math.inf]
    for index, entry in enumerate(written):
        if entry is not None:
            with under(index):
                ends[index] = scope.positive(entry, "length", or_zero=True)
    if ends[0] >= ends[1]:
        raise InputError("The first radius must be below the second.")
    return ends[0], ends[1]


_WORDING = {
    "dict_type": "Must be a mapping of names to values.",
    "list_type": "Must be a list, such as [1, 2].",
    "tuple_type": "Must be a list of two, such as [1, 2].",
    "too_short": "Needs at least {min_length} entry.",
    "too_long": "Has too many entries; the limit is {max_length}.",
    "bool_type": "Must be true or false.",
}


def _in_words(failure: ValidationError) -> InputError:
    fault = failure.errors()[0]
    # pydantic's path also holds the tags of unions.
    path = [key for key in fault["loc"] if not re.fullmatch(r"<\w+>|\[key\]", str(key))]
    context = fault.get("ctx", {})
    if isinstance(cause := context.get("error"), InputError):
        return InputError(cause.reason, *path, *cause.path)
    if fault["type"] == "missing":
        lacking = f"The key '{path[-1]}' is" if isinstance(path[-1], str) else "A second entry is"
        return InputError(f"{lacking} missing. Add it.", *path[:-1])
    wording = _WORDING.get(fault["type"])
    return InputError(
        wording.format(**context) if wording else fault["msg"].replace("Input should", "Must") + ".", *path
    )
