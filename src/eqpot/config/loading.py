"""Load and check a whole config.yaml."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field, StrictBool

from eqpot import limits
from eqpot.config.case import Case, read_case
from eqpot.config.figure import Figure
from eqpot.errors import InputError, suggest, under
from eqpot.notation.keys import Keys
from eqpot.notation.yaml_file import Document, load_yaml

NAME_PATTERN = r"[A-Za-z0-9_][A-Za-z0-9_.+-]{0,79}"


class ConfigKeys(Keys):
    paper: StrictBool = False
    cases: dict[str, Any] = Field(max_length=limits.MAX_CASES)
    figures: dict[str, Figure] = Field(default_factory=dict)


@dataclass(frozen=True)
class Config:
    document: Document
    paper: bool
    cases: dict[str, Case]
    figures: dict[str, Figure]


def _check_names(names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if not re.fullmatch(NAME_PATTERN, name) or name.endswith("."):
            safe = re.sub(r"[^A-Za-z0-9_+-]+", "_", name).strip("_+-")[:80] or "my_case"
            raise InputError(
                f"This name is no safe file name. Use up to 80 letters, digits and _ . + -, as in '{safe}'.",
                name,
            )
        if seen.setdefault(name.lower(), name) != name:
            raise InputError(
                f"Some file systems cannot tell this name from '{seen[name.lower()]}'. Rename it.", name
            )


def _check_figure(figure: Figure, cases: dict[str, Case]) -> None:
    for index, name in enumerate(figure.cases):
        with under("cases", index):
            if name not in cases:
                raise InputError(f"There is no case '{name}'. {suggest(name, cases)}")
            case, first = cases[name], cases[figure.cases[0]]
            if figure.kind == "scan" and case.scan is None:
                raise InputError(f"The case '{name}' has no `scan`. Add one to it.")
            units, shared = case.system.scope.units, first.system.scope.units
            if (units.energy, units.length) != (shared.energy, shared.length):
                raise InputError(f"'{name}' has other units than '{figure.cases[0]}'. Give them the same.")
            model = case.model
            if figure.axes == "dimensionless" and not (model and model.natural_scales()):
                raise InputError(f"'{name}' has no natural scales. Remove `axes: dimensionless`.")


def load_config(path: Path) -> Config:
    document = load_yaml(path)
    try:
        keys = ConfigKeys.read(document.data)
        cases, figures = {}, keys.figures
        with under("cases"):
            _check_names(keys.cases)
            for name, written in keys.cases.items():
                with under(name):
                    cases[name] = read_case(written, path.parent)
        with under("figures"):
            _check_names(figures)
            for name, figure in figures.items():
                with under(name):
                    _check_figure(figure, cases)
                    figure.check()
    except InputError as error:
        raise document.located(error) from None
    return Config(document, keys.paper, cases, figures)
