"""Load and check a whole config.yaml."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from eqpot.errors import InputError, suggest, under
from eqpot.inputs.definition import Definition, Spec
from eqpot.inputs.rules import check_case
from eqpot.inputs.schema import ConfigKeys, validated
from eqpot.inputs.yaml_file import Document, load_yaml

NAME_PATTERN = r"[A-Za-z0-9_][A-Za-z0-9_.+-]{0,79}"


@dataclass(frozen=True)
class Config:
    document: Document
    paper: bool
    cases: dict[str, Definition]
    figures: dict[str, Spec]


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


def _check_figure(figure: Spec, cases: dict[str, Definition]) -> None:
    for index, name in enumerate(figure["cases"]):
        with under("cases", index):
            if name not in cases:
                raise InputError(f"There is no case '{name}'. {suggest(name, cases)}")
            case, first = cases[name], cases[figure["cases"][0]]
            if figure["kind"] == "scan" and "scan" not in case.spec:
                raise InputError(f"The case '{name}' has no `scan`. Add one to it.")
            if (case.units.energy, case.units.length) != (first.units.energy, first.units.length):
                raise InputError(f"'{name}' has other units than '{figure['cases'][0]}'. Give them the same.")
            model = case.model()
            if figure.get("axes") == "dimensionless" and not (model and model.natural_scales()):
                raise InputError(f"'{name}' has no natural scales. Remove `axes: dimensionless`.")
    for key in "labels", "markers":
        if key in figure and len(figure[key]) != len(figure["cases"]):
            raise InputError(f"Give one entry for each of the {len(figure['cases'])} cases.", key)
    for key in "xlim", "ylim":
        low, high = figure.get(key, (None, None))
        if low is not None and high is not None and low >= high:
            raise InputError("The first limit must be below the second.", key)
    if figure["kind"] == "scan" and any(limit is not None and limit <= 0 for limit in figure.get("ylim", ())):
        raise InputError("delta has a logarithmic axis, so its limits must be positive.", "ylim")


def load_config(path: Path) -> Config:
    document = load_yaml(path)
    try:
        data = validated(ConfigKeys, document.data)
        cases, figures = {}, data.get("figures", {})
        with under("cases"):
            _check_names(data["cases"])
            for name, spec in data["cases"].items():
                with under(name):
                    cases[name] = check_case(spec, path.parent)
        with under("figures"):
            _check_names(figures)
            for name, figure in figures.items():
                with under(name):
                    _check_figure(figure, cases)
    except InputError as error:
        raise document.located(error) from None
    return Config(document, data["paper"], cases, figures)
