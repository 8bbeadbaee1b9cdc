"""Runs a rule's job, and writes its log."""

from pathlib import Path
from types import SimpleNamespace
from typing import Any

from eqpot.errors import InputError
from eqpot.pipeline.job import Failure, Job
from eqpot.pipeline.processes import Launcher
from eqpot.pipeline.project import Project
from eqpot.results.files import write_text

ERROR = "Error: "  # the log of a failed job starts with this


def place_of(wildcards: Any) -> tuple[str, ...]:
    """What a job works on, as in ("cases", "ho_1s")."""
    return next(
        ((f"{kind}s", name) for kind, name in wildcards.items() if kind in ("case", "figure", "sweep")), ()
    )


def _plain(files: Any) -> Any:
    """Through `str`, or a Path would hold on to Snakemake's own object, which cannot be sent to a job."""
    return Path(str(files)) if isinstance(files, str) else list(map(_plain, files))


def _by_name(files: Any) -> SimpleNamespace:
    return SimpleNamespace(**{name: _plain(entry) for name, entry in files.items()})


class Runner:
    def __init__(self, project: Project, launcher: Launcher) -> None:
        self._project, self._launcher, self._claimed = project, launcher, False

    def __call__(self, input: Any, output: Any, log: Any, wildcards: Any) -> None:
        if message := self.attempt(input, output, log, wildcards, {}):
            raise RuntimeError(message)

    def attempt(
        self, input: Any, output: Any, log: Any, wildcards: Any, failures: dict[str, str]
    ) -> str | None:
        """Returns the message, if the job fails."""
        self._tidy(wildcards.get("case"))
        failure = self._launcher.run(Job(_by_name(input), _by_name(output), _plain(output), failures))
        if failure is None:
            write_text(Path(log[0]), "Finished.\n")
            return None
        message = self._located(failure, place_of(wildcards))
        if failure.details:
            message += f" The log is {log[0]}."
        write_text(Path(log[0]), f"{ERROR}{message}\n\n{failure.details}")
        return message

    def _tidy(self, case: str | None) -> None:
        """Done by the jobs, as Snakemake runs no `onstart` of a module."""
        if not self._claimed:
            self._claimed = True
            self._project.places.claim()
        for name in [case] if case else self._project.config.cases:
            self._project.remove_obsolete_files(name)

    def _located(self, failure: Failure, place: tuple[str, ...]) -> str:
        if not place:
            return failure.reason
        config, reason, (section, name) = self._project.config, failure.reason, place
        if section == "cases" and config.origin(name) != name:
            reason, name = f"{reason} (At the sweep's point {name}.)", config.origin(name)
        section = "cases" if section == "sweeps" else section
        return str(config.document.located(InputError(reason, section, name, *failure.path)))
