"""Runs a rule's job, writes its log, and vouches for its results."""

import json
import sys
import time
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from eqpot.errors import InputError, cannot_write
from eqpot.pipeline import checksums
from eqpot.pipeline.internals import Snakemake
from eqpot.pipeline.processes import Failure, Job, Launcher
from eqpot.pipeline.project import Project
from eqpot.pipeline.run_record import RunRecord
from eqpot.results import ownership
from eqpot.results.files import keep_copy, write_unrecorded

_FAILED = "\nFailed.\nError: "  # the log of a failed job ends with this, and the message


def place_of(wildcards: Any) -> tuple[str, ...]:
    """Return what a job works on, as in ("cases", "ho_1s")."""
    return next(
        ((f"{kind}s", name) for kind, name in wildcards.items() if kind in ("case", "figure", "sweep")), ()
    )


def error_in(log: Path) -> str | None:
    text = log.read_text("utf-8", errors="replace") if log.exists() else ""
    return text.partition(_FAILED)[2].removesuffix("\n") or None


def _paths(files: Any) -> Any:
    """Convert Snakemake's own objects for files, which cannot be sent to a job, into plain paths."""
    return Path(str(files)) if isinstance(files, str) else list(map(_paths, files))


def _by_name(files: Any) -> SimpleNamespace:
    return SimpleNamespace(**{name: _paths(entry) for name, entry in files.items()})


def _opening_of_log(job: Job, input: Any) -> str:
    return "".join(
        [
            f"Rule {job.rule}, started {datetime.now():%Y-%m-%d %H:%M:%S}\n",
            *(f"Parameter {name}: {json.dumps(value)}\n" for name, value in vars(job.params).items()),
            *(f"Reads {file}\n" for file in input),
        ]
    )


class Runner:
    def __init__(self, snakemake: Snakemake, project: Project, record: RunRecord, launcher: Launcher) -> None:
        self.snakemake, self.project, self.record, self._launcher = snakemake, project, record, launcher
        self._claimed = False

    def __call__(self, rule: str, input: Any, output: Any, params: Any, log: Any, wildcards: Any) -> None:
        if message := self.attempt(rule, input, output, params, log, wildcards, {}):
            raise RuntimeError(message)
        checksums.note_results(_paths(output), _paths(input))

    def attempt(
        self,
        rule: str,
        input: Any,
        output: Any,
        params: Any,
        log: Any,
        wildcards: Any,
        failures: dict[str, str],
    ) -> str | None:
        """Run a job, and return its message if it fails.

        Its results count as unfinished until they are noted.
        """
        settings, began = SimpleNamespace(**dict(params.items())), time.perf_counter()
        job = Job(rule, _by_name(input), _by_name(output), settings, _paths(log[0]), failures)
        checksums.forget_results(_paths(output))
        self._tidy(rule, wildcards.get("case"))
        write_unrecorded(job.log, _opening_of_log(job, input).encode())
        failure = self._launcher.run(job)
        failure = self._edited_data(job) or failure
        self.record.check_alive()
        message = self._located(failure, place_of(wildcards)) if failure else None
        with job.log.open("a", encoding="utf-8") as file:
            if message:
                file.write(f"{_FAILED}{message}\n")
            else:
                file.writelines(f"Wrote {path}\n" for path in output)
                file.write(f"Finished in {time.perf_counter() - began:.2f} s.\n")
        return message

    def protect(self, results: list[str], logs: list[str]) -> list[str]:
        """Stop the run if a job's files would replace a user's, and keep a copy of each edited result.

        This is done while the graph is built, as Snakemake deletes a job's files before the job starts.
        Returns a warning for each copy.
        """
        if not self.snakemake.starts_the_run:
            return []
        warnings = []
        try:
            ownership.check_replaceable(_paths(results + logs), self.project.inputs, even_edited=True)
            for path in () if self.snakemake.is_dry_run else filter(ownership.is_edited, _paths(results)):
                warnings.append(
                    f"Warning: {path} was edited or damaged. A copy is kept as {keep_copy(path)}."
                )
                if self.snakemake.only_touches:
                    ownership.record(path, path)
        except InputError as error:
            sys.exit(f"Error: {error}")
        except OSError as error:
            sys.exit(f"Error: {cannot_write(error, error.filename)}")
        return warnings

    def rerun_if_altered(self, results: list[str]) -> None:
        """Force a job whose results are not as it left them. Snakemake would trust any output that exists."""
        paths = _paths(results)
        if not self.snakemake.starts_the_run:
            return
        if any(map(checksums.is_altered, paths)):
            self.snakemake.force(results)
        if self.snakemake.only_touches:  # the user vouches for them, whatever they were made from
            checksums.note_results(paths)

    def _edited_data(self, job: Job) -> Failure | None:
        """Fail a job whose data changed meanwhile, or its result would be filed under the wrong checksum."""
        for name, checksum in getattr(job.params, "data", {}).items():
            if checksum and checksums.file_stamp(Path(name)) != self.project.stamps.get(name):
                return Failure(f"{name} has been changed since the run began. Run again.")
        return None

    def _tidy(self, rule: str, case: str | None) -> None:
        """Claim the folder and remove outdated files.

        Jobs do this, as Snakemake runs no `onstart` of a module.
        """
        if not self._claimed:
            self._claimed = True
            self.project.places.claim()
        for name in [case] if case else self.project.config.cases:
            self.project.remove_outdated_files(name, rule)

    def _located(self, failure: Failure, place: tuple[str, ...]) -> str:
        if not place:
            return failure.reason
        config, reason, (section, name) = self.project.config, failure.reason, place
        if section == "cases" and config.origin(name) != name:
            reason, name = f"{reason} (At the sweep's point {name}.)", config.origin(name)
        section = "cases" if section == "sweeps" else section
        return str(config.document.located(InputError(reason, section, name, *failure.path)))
