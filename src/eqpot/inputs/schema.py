"""The keys of config.yaml and their types. docs/config.md explains them."""

import json
import math
import re
from collections.abc import Mapping
from numbers import Real
from os import PathLike
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainValidator,
    StrictBool,
    Tag,
    ValidationError,
    model_validator,
)

from eqpot import limits
from eqpot.errors import InputError, suggest
from eqpot.inputs.units import ENERGIES, LENGTHS, MASSES
from eqpot.states.models import MODELS

MARKERS = (
    "circle",
    "open-circle",
    "triangle",
    "open-triangle",
    "square",
    "open-square",
    "diamond",
    "cross",
    "plus",
)
_LIST, _RANGE = "<list>", "<range>"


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


def _as_list(value: Any) -> Any:
    return (
        value.tolist() if hasattr(value, "tolist") else [value] if isinstance(value, Mapping | str) else value
    )


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, PathLike) or type(value) in (int, float) else value


Number = Annotated[Any, PlainValidator(_number_or_formula, json_schema_input_type=float | str)]
Column = Annotated[Any, PlainValidator(_column, json_schema_input_type=int | str)]
Text = Annotated[str, BeforeValidator(_as_text)]
Count = Annotated[int, Field(ge=1)]
Limit = Annotated[float, Field(allow_inf_nan=False)] | None


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_words(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            raise InputError(f"Must be a mapping with keys such as {', '.join(list(cls._fields())[:3])}.")
        fields = cls._fields()
        for key, value in data.items():
            if key not in fields:
                stray = value is None and re.match(r"[^A-Za-z_]|.*[():*]", str(key))
                hint = "Inside { }, a formula with a comma needs quotes, and a colon needs a space after it."
                raise InputError(f"Unknown key '{key}'. {hint if stray else suggest(key, fields)}", str(key))
            options = (fields[key].annotation, *get_args(fields[key].annotation))
            for choices in (get_args(option) for option in options if get_origin(option) is Literal):
                if value is not None and not (isinstance(value, str) and value in choices):
                    raise InputError(f"'{value}' is not known. {suggest(value, choices)}", key)
        return data

    @classmethod
    def _fields(cls) -> dict[str, Any]:
        return {field.alias or name: field for name, field in cls.model_fields.items()}


class Range(Keys):
    start: Number = Field(alias="from")
    to: Number
    count: Number | None = None
    spacing: Literal["linear", "log"] | None = None


class MeshKeys(Keys):
    points: Number
    scale: Number | None = None
    scaled_h: Number | None = None


class KinematicsKeys(Keys):
    kind: Literal["nonrelativistic", "salpeter", "custom"]
    mu: Number | None = None
    m1: Number | None = None
    m2: Number | None = None
    T: Number | None = None
    rest_mass: Literal["included", "excluded"] | None = None


class UnitKeys(Keys):
    energy: Literal[ENERGIES] | None = None  # type: ignore[valid-type]
    length: Literal[LENGTHS] | None = None  # type: ignore[valid-type]
    mass: Literal[MASSES] | None = None  # type: ignore[valid-type]


class Columns(Keys):
    r: Column
    u: Column | None = None
    R: Column | None = None
    error: Column | None = None


class Grid(Keys):
    start: Number
    step: Number
    holds: Literal["u", "R"]


class CovarianceKeys(Keys):
    file: Text
    samples: Count | None = None


class SampleKeys(Keys):
    file: Text
    kind: Literal["jackknife", "bootstrap"]
    energies: Text | None = None
    configurations: Count | None = None


class StateKeys(Keys):
    n: Number | None = None
    l: Number | None = None
    energy: Number | None = None
    energy_error: Number | None = None
    u: Number | None = None
    R: Number | None = None
    file: Text | None = None
    columns: Columns | None = None
    lines: tuple[Count, Count] | None = None
    grid: Grid | None = None
    r_unit: Number | None = None
    covariance: CovarianceKeys | None = None
    samples: SampleKeys | None = None


class FitKeys(Keys):
    potential: Number
    start: dict[str, Number] = Field(min_length=1, max_length=40)


Radii = Annotated[
    Annotated[
        list[Number], Field(min_length=1, max_length=limits.MAX_RADII), BeforeValidator(_as_list), Tag(_LIST)
    ]
    | Annotated[Range, Tag(_RANGE)],
    Discriminator(lambda value: _RANGE if isinstance(value, Mapping | Range) else _LIST),
]
States = Annotated[
    list[StateKeys],
    Field(min_length=1, max_length=limits.MAX_STATES),
    BeforeValidator(_as_list, json_schema_input_type=StateKeys | list[StateKeys]),
]


class CaseKeys(Keys):
    model: Literal[tuple(MODELS)] | None = None  # type: ignore[valid-type]
    kinematics: KinematicsKeys | None = None
    state: States
    parameters: dict[str, Number] | None = None
    units: UnitKeys | None = None
    potential: Number | None = None
    kernel: Number | None = None
    mesh: MeshKeys | None = None
    digits: Number | None = None
    scan: Range | None = None
    radii: Radii | None = None
    fit: FitKeys | None = None
    description: Text | None = None


class FigureKeys(Keys):
    kind: Literal["potential", "scan"]
    cases: Annotated[list[Text], Field(min_length=1), BeforeValidator(_as_list)]
    title: Text | None = None
    caption: Text | None = None
    labels: list[Text] | None = None
    markers: list[Literal[MARKERS]] | None = None  # type: ignore[valid-type]
    xlim: tuple[Limit, Limit] | None = None
    ylim: tuple[Limit, Limit] | None = None
    axes: Literal["physical", "dimensionless"] | None = None
    every: Count | None = None
    wavefunction: StrictBool | None = None


class ConfigKeys(Keys):
    paper: StrictBool = False
    cases: dict[str, CaseKeys] = Field(max_length=limits.MAX_CASES)
    figures: dict[str, FigureKeys] | None = None


_WORDING = {
    "dict_type": "Must be a mapping of names to values.",
    "list_type": "Must be a list, such as [1, 2].",
    "tuple_type": "Must be a list of two, such as [1, 2].",
    "too_short": "Needs at least {min_length} entry.",
    "too_long": "Has too many entries; the limit is {max_length}.",
    "bool_type": "Must be true or false.",
}


def _is_single_state(data: Any, path: list[Any]) -> bool:
    for key in path:
        data = data[key]
    return isinstance(data, Mapping | str)


def validated(schema: type[Keys], data: Any) -> dict[str, Any]:
    """The data in its standard form, or an InputError for its first fault."""
    try:
        return schema.model_validate(data).model_dump(mode="json", by_alias=True, exclude_none=True)
    except ValidationError as failure:
        fault = failure.errors()[0]
    path = [key for key in fault["loc"] if key not in (_LIST, _RANGE, "[key]")]
    at = 2 if schema is ConfigKeys else 0
    if path[at : at + 2] == ["state", 0] and _is_single_state(data, path[: at + 1]):
        del path[at + 1]
    context = fault.get("ctx", {})
    if isinstance(cause := context.get("error"), InputError):
        raise InputError(cause.reason, *path, *cause.path)
    if fault["type"] == "missing":
        lacking = f"The key '{path[-1]}' is" if isinstance(path[-1], str) else "A second entry is"
        raise InputError(f"{lacking} missing. Add it.", *path[:-1])
    wording = _WORDING.get(fault["type"])
    raise InputError(
        wording.format(**context) if wording else fault["msg"].replace("Input should", "Must") + ".", *path
    )


if __name__ == "__main__":
    print(json.dumps(ConfigKeys.model_json_schema(), indent=1))
