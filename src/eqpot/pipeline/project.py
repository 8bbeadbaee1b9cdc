"""A run's config and folders, found from what Snakemake was told."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from eqpot import layout
from eqpot.config.loading import Config, ConfigKeys, read_config
from eqpot.errors import InputError, suggest
from eqpot.limits import MAX_CONFIG_BYTES
from eqpot.notation.text import read_text
from eqpot.notation.yaml_file import Document, parse_yaml
from eqpot.pipeline.checksums import file_stamp
from eqpot.pipeline.internals import Snakemake
from eqpot.pipeline.places import Places, find_places
from eqpot.pipeline.run_record import RunRecord
from eqpot.results.files import remove_files
from eqpot.results.ownership import real_paths

# The files of a case that are still valid when this rule runs again. After any other rule, all are.
_OUTLAST = {"state": (), "potential": (layout.STATE, layout.WAVEFUNCTION, layout.SCAN)}


@dataclass
class Project:
    """A checked config, and the files that its cases read and write."""

    config: Config
    named: Places  # as the rules name them
    places: Places  # where they are: a module's `prefix` moves them
    stamps: dict[str, str | None] = field(default_factory=dict)  # of the data files, at the run's start

    def folder(self, case: str) -> Path:
        return self.places.results / "cases" / case

    def files(self, name: str) -> list[str]:
        """Return the names of all files that a case's jobs write in its folder."""
        case = self.config.cases[name]
        files = [layout.STATE, layout.WAVEFUNCTION, *layout.OF_EVERY_POTENTIAL, *layout.WITHOUT_ROWS]
        if case.scan is not None:
            files.append(layout.SCAN)
        if case.predict:
            files += layout.OF_PREDICTIONS
        return files

    def remove_outdated_files(self, name: str, rule: str) -> None:
        """Before a rule runs, remove the files of later stages and of keys that are gone.

        A run that stops halfway then leaves no folder with files of two runs.
        """
        current = set(self.files(name)) & set(_OUTLAST.get(rule, layout.ALL))
        remove_files([self.folder(name) / file for file in set(layout.ALL) - current], self.inputs)

    @cached_property
    def inputs(self) -> frozenset[str]:
        """The files that the run must leave alone: all that it reads, but for what its own cases make."""
        read = [path for paths in self.reads.values() for path in paths if not self.maker(path)]
        return real_paths([self.places.config, *read])

    @cached_property
    def reads(self) -> dict[str, list[Path]]:
        """Each case's input files. Beside a result lie its units and its errors."""
        reads = {}
        for name, case in self.config.cases.items():
            reads[name] = case.inputs + [path for source in case.sources for path in source.linked_inputs()]
            if (table := case.system.table) and table.path.name in layout.ALL:
                reads[name] += [table.path.with_name(file) for file in (layout.SUMMARY, layout.ERRORS)]
        return reads

    def _is_among_results(self, path: Path) -> bool:
        own = self.folder(path.parent.name)
        return path.name in layout.ALL and os.path.realpath(path.parent) == os.path.realpath(own)

    def maker(self, path: Path) -> str | None:
        """Return the case that writes this file and gives it rows, if there is one."""
        name = path.parent.name
        if name not in self.config.cases or not self._is_among_results(path):
            return None
        is_blank = path.name in layout.WITHOUT_ROWS and path.name not in self.config.cases[name].extra_files
        return name if path.name in self.files(name) and not is_blank else None

    def check_no_leftover_is_read(self) -> None:
        """Refuse an input that no case writes any more, as it would never be brought up to date."""
        cases = self.config.cases
        for name, case in cases.items():
            for path in case.inputs:
                if self._is_among_results(path) and not self.maker(path):
                    source = path.parent.name
                    why = f"the case '{source}' writes no such file."
                    if source not in cases:
                        why = f"there is no case '{source}'. {suggest(source, cases)}"
                    reason = f"It reads {path}, but {why} To use an old result, copy its folder elsewhere."
                    raise self.config.document.located(InputError(reason, "cases", self.config.origin(name)))

    def check_order(self) -> None:
        """Refuse cases that read each other's results in a circle."""
        reads = {name: filter(None, map(self.maker, case.inputs)) for name, case in self.config.cases.items()}
        try:
            TopologicalSorter(reads).prepare()
        except CycleError as error:
            first, *others = reversed(error.args[1])
            reason = (
                f"'{first}' reads the results of {', which reads those of '.join(map(repr, others))}, "
                "so it can never start. Break the circle."
            )
            raise self.config.document.located(
                InputError(reason, "cases", self.config.origin(first))
            ) from None


def with_own_results(document: Document, results: Path) -> Document:
    """Return the config with each path of the form results/cases/NAME/FILE redirected into `results`.

    A case names another's result in that way, wherever this run's results go.
    """
    cases = document.data.get("cases") if isinstance(document.data, dict) else None
    if not isinstance(cases, dict):
        return document  # its reader will say what is wrong
    folder = document.path.parent.resolve()
    usual = {(start / Places.results / "cases").resolve() for start in (folder, Path())}
    points = tuple(f"{name}." for name, case in cases.items() if isinstance(case, dict) and "sweep" in case)

    def redirected(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: redirected(entry) for key, entry in value.items()}
        if isinstance(value, list):
            return list(map(redirected, value))
        if not isinstance(value, str) or (path := folder / value).name not in layout.ALL:
            return value
        name, above = path.parent.name, Path(os.path.realpath(path.parent.parent))
        if (name in cases or name.startswith(points)) and above in usual - {(results / "cases").resolve()}:
            return os.path.relpath(results / "cases" / name / path.name, folder)
        return value

    return replace(document, data=document.data | {"cases": redirected(cases)})


def _named_files(snakemake: Snakemake, settings: Mapping[str, Any]) -> list[Any]:
    """Return the config files that the user named. A module ignores its host's command line."""
    if snakemake.is_module:
        return [settings["file"]] if "file" in settings else []
    # As they were typed: Snakemake reads a value as YAML, and so ends a path at " #".
    files, words = snakemake.command_line_config()
    for key, _, value in (word.strip("'\"").partition("=") for word in words):
        if key != "file":
            raise InputError(f"--config {key}=... has no effect here. Put the setting in a config file.")
        files.append(Path(value.strip("'\"")))
    return files


def open_project(snakemake: Snakemake, record: RunRecord, settings: Mapping[str, Any], home: Path) -> Project:
    """Read the run's config. `settings` is the Snakefile's `config`, and `home` is its folder."""
    is_inline = snakemake.is_module and "cases" in settings
    named = (
        Places(Path("the module's config"))
        if is_inline
        else find_places(_named_files(snakemake, settings), home)
    )
    results, figures = (
        Path(snakemake.with_prefix(f"{folder}/")) for folder in (named.results, named.figures)
    )
    places = Places(named.config, results, figures)
    if is_inline:
        own = {key: settings[key] for key in ConfigKeys.fields() if key in settings}
        document = Document(named.config, record.at_start(f"config of {results}", lambda: own))
    else:
        text = record.at_start(f"config of {results}", lambda: read_text(named.config, MAX_CONFIG_BYTES))
        document = parse_yaml(text, named.config)
    if named.results != Places.results:
        places.check_unclaimed()
    project = Project(read_config(with_own_results(document, results), results), named, places)
    project.check_no_leftover_is_read()
    project.check_order()
    read = [path for paths in project.reads.values() for path in paths]
    project.stamps |= record.at_start(
        f"data of {results}", lambda: {str(path): file_stamp(path) for path in read}
    )
    return project
