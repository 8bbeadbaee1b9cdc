"""Load and check a whole config.yaml."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from pydantic import Field, StrictBool

from eqpot import limits
from eqpot.config.case import Case, read_case
from eqpot.config.combine import Summand
from eqpot.config.figure import Figure
from eqpot.config.keys import CaseKeys
from eqpot.config.sweep import Sweep, expand
from eqpot.errors import InputError, suggest, under
from eqpot.notation.keys import Keys
from eqpot.notation.yaml_file import Document, load_yaml

NAME_PATTERN = rf"[A-Za-z0-9_][A-Za-z0-9_.+-]{{0,{limits.MAX_NAME_LENGTH - 1}}}"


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
    sweeps: dict[str, Sweep]  # their points are among the cases

    def origin(self, case: str) -> str:
        """Return the name under which a case stands in the file: for a sweep's point, the sweep's."""
        return next((name for name, sweep in self.sweeps.items() if case in sweep.points), case)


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


class _Cases:
    """Reads each entry once. A `combine` may name a case that stands further down."""

    def __init__(self, written: Mapping[str, Any], folder: Path, results: Path) -> None:
        self._written, self._folder, self._results = written, folder, results
        self._taken = {name.lower() for name in written}
        self._keys: dict[str, CaseKeys] = {}
        self._cases: dict[str, dict[str, Case]] = {}
        self.sweeps: dict[str, Sweep] = {}
        for name, data in written.items():
            with under(name):
                self._keys[name] = CaseKeys.read(data)
        for name in self._in_order():
            with under(name):
                self._cases[name] = self._read(name, self._keys[name])

    def _in_order(self) -> list[str]:
        needs = {name: set(keys.combine or ()) & set(self._keys) for name, keys in self._keys.items()}
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = error.args[1]
            reason = f"These combine each other: {', '.join(circle)}. Break the circle."
            raise InputError(reason, circle[0], "combine") from None

    def _find_part(self, name: str) -> Summand:
        if name in self.sweeps:
            raise InputError("This is a sweep, and only single cases can be combined.")
        if name not in self._cases:
            raise InputError(f"There is no such case. {suggest(name, self._written)}")
        return self._cases[name][name].as_part

    def _read(self, name: str, keys: CaseKeys) -> dict[str, Case]:
        folder = self._results / "cases" if keys.combine else self._folder
        if not keys.sweep:
            return {name: read_case(keys, folder, self._find_part)}
        points, cases = expand(name, keys), {}
        if sum(map(len, self._cases.values())) + len(points) > limits.MAX_CASES:
            raise InputError(f"With its points there are over {limits.MAX_CASES} cases. Use fewer.", "sweep")
        for point in points:
            if point.name.lower() in self._taken:
                raise InputError(f"Its point '{point.name}' has another case's name. Rename one.", "sweep")
            self._taken.add(point.name.lower())
            try:
                cases[point.name] = read_case(point.written, folder, self._find_part)
            except InputError as error:
                where = ", ".join(f"{key} = {value:g}" for key, value in point.values.items())
                raise InputError(f"{error.reason} (In the sweep, at {where}.)", *error.path) from None
        self.sweeps[name] = Sweep(keys.plain(), tuple(keys.sweep), {p.name: p.values for p in points})
        return cases

    @property
    def cases(self) -> dict[str, Case]:
        """In the file's order, with each sweep's points in its place."""
        return {name: case for entry in self._written for name, case in self._cases[entry].items()}


def _check_drawable(name: str, case: Case, first: Case, figure: Figure) -> None:
    if figure.kind == "scan" and case.scan is None:
        raise InputError(f"The case '{name}' has no `scan`. Add one to it.")
    units, shared = case.system.scope.units, first.system.scope.units
    if (units.energy, units.length) != (shared.energy, shared.length):
        raise InputError(f"'{name}' has other units than '{figure.cases[0]}'. Give them the same.")
    if figure.axes == "dimensionless" and not (case.model and case.model.natural_scales()):
        raise InputError(f"'{name}' has no natural scales. Remove `axes: dimensionless`.")


def _checked_figure(figure: Figure, cases: dict[str, Case], sweeps: dict[str, Sweep]) -> Figure:
    """Return the figure, with each sweep that it names replaced by its points, labelled by their values."""
    labels: dict[int, str] = {}
    names: list[str] = []
    for index, entry in enumerate(figure.cases):
        with under("cases", index):
            if entry not in cases and entry not in sweeps:
                raise InputError(f"There is no case '{entry}'. {suggest(entry, [*sweeps, *cases])}")
            for name, values in sweeps[entry].points.items() if entry in sweeps else [(entry, {})]:
                if values:
                    label = ", ".join(f"{key} = {value:g}" for key, value in values.items())
                    labels[len(names)] = label if len(figure.cases) == 1 else f"{entry}: {label}"
                names.append(name)
                _check_drawable(entry, cases[name], cases[names[0]], figure)
    figure = figure.model_copy(update={"cases": names})
    if labels and figure.labels is None:
        figure = figure.model_copy(update={"labels": [labels.get(k, name) for k, name in enumerate(names)]})
    figure.check()
    return figure


def load_config(path: Path) -> Config:
    return read_config(load_yaml(path))


def read_config(document: Document, results: Path = Path("results")) -> Config:
    try:
        keys, figures = ConfigKeys.read(document.data), {}
        with under("cases"):
            _check_names(keys.cases)
            entries = _Cases(keys.cases, document.path.parent, results)
            cases, sweeps = entries.cases, entries.sweeps
        with under("figures"):
            _check_names(keys.figures)
            for name, figure in keys.figures.items():
                with under(name):
                    figures[name] = _checked_figure(figure, cases, sweeps)
    except InputError as error:
        raise document.located(error) from None
    return Config(document, keys.paper, cases, figures, sweeps)
