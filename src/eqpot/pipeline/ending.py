"""The end of a run: what is still written after a failure, and the last lines on the screen."""

from collections import Counter
from pathlib import Path
from typing import Any

from eqpot import layout
from eqpot.pipeline.project import Project
from eqpot.pipeline.runner import Runner, error_in, place_of
from eqpot.results.files import read_rows, remove_files
from eqpot.results.folder import CaseFolder

_GATHERING = "sweep", "sweep_plot", "html_report"  # in order: the rules that can do without a failed case
_REMARK = "fixed_mesh_error"  # no fault in a model, which is put on a fixed mesh in order to see this
_MOST_LISTED = 15


def _listed(lines: list[str], what: str) -> list[str]:
    if len(lines) <= _MOST_LISTED:
        return lines
    return [*lines[:_MOST_LISTED], f"... and {len(lines) - _MOST_LISTED} more {what}."]


def _verdict(project: Project) -> list[str]:
    claims = project.places.results / layout.CLAIMS
    if not project.config.paper or not claims.exists():
        return []
    counts = Counter(claim["verdict"] for claim in read_rows(claims))
    parts = [f"{count} {verdict}" for verdict, count in counts.most_common()]
    return [f"The paper's {counts.total()} claims: {', '.join(parts)}."]


def _warnings(project: Project, cases: list[str]) -> list[str]:
    lines, coarse = [], []
    for name in cases:
        for warning in CaseFolder(name, project.folder(name)).warnings:
            if warning.kind == _REMARK and project.config.cases[name].system.model:
                coarse.append(name)
            else:
                lines.append(f"Warning in case {name}: {warning}")
    lines = _listed(lines, "warnings")
    if coarse:
        lines.append(
            f"As is usual on a fixed mesh, some points are inexact in {', '.join(_listed(coarse, 'cases'))}; "
            f"{layout.AUTOMATIC} has the accurate curve."
        )
    return lines


def _closing_lines(project: Project, jobs: list[Any], failures: dict[str, str]) -> list[str]:
    """Report on what this run was asked for, and on nothing else, as any other file may be out of date."""
    rules = {job.name for job in jobs}
    inverted = {job.wildcards.case for job in jobs if job.name == "potential"}
    cases = [name for name in project.config.cases if name in inverted and f"cases/{name}" not in failures]
    cases = [name for name in cases if (project.folder(name) / layout.SUMMARY).exists()]
    lines = _verdict(project) if "claims" in rules else []
    if cases:
        count = f"{len(cases)} of {len(inverted)}" if len(cases) < len(inverted) else len(cases)
        lines.append(f"Cases finished: {count}.")
    lines += _warnings(project, cases) + _errors(failures)
    if "html_report" in rules and (report := project.places.results / "report.html").exists():
        lines.append(f"The report is {report}")
    return lines


def _errors(failures: dict[str, str]) -> list[str]:
    return _listed([f"Error: {message}" for message in dict.fromkeys(failures.values())], "errors")


def after_success(runner: Runner) -> str:
    if runner.snakemake.only_touches:
        return "The results are now taken to match the config, unchecked. --forceall computes them anew."
    return "\n".join(_closing_lines(runner.project, runner.snakemake.jobs(), {}))


def _place(job: Any) -> str:
    return "/".join(place_of(job.wildcards)) or ("report" if job.name == "html_report" else "paper")


def _failures(groups: list[list[Any]], logs: list[str]) -> dict[str, str]:
    """Return the message for each place that failed, such as "cases/NAME"."""
    failures: dict[str, str] = {}
    for jobs in groups:
        messages = {_place(job): text for job in jobs if job.log and (text := error_in(Path(job.log[0])))}
        stopped = f"{_place(jobs[0])}: A job was stopped, or did not start. See {', '.join(logs)}."
        failures |= messages or {_place(jobs[0]): stopped}
    return dict(sorted(failures.items()))


def after_failure(runner: Runner, logs: list[str]) -> str:
    """Remove what is out of date and could not be remade, then write the report of all the rest."""
    snakemake, groups = runner.snakemake, runner.snakemake.failed_jobs()
    failures, failed = _failures(groups, logs), [job for jobs in groups for job in jobs]
    blocked = snakemake.downstream_jobs(*failed)
    remove_files([Path(file) for job in blocked for file in job.output], runner.project.inputs)
    if not failures or not blocked >= snakemake.unfinished_jobs():
        return "\n".join([*_errors(failures), "The run was stopped early. Run again to finish it."])
    for cause in sorted(failed, key=_place):
        source = cause.wildcards.get("case")
        what = f"the case {source}" if source else f"the rule {cause.name}"
        for job in sorted(snakemake.downstream_jobs(cause), key=_place):
            if case := job.wildcards.get("case"):
                failures.setdefault(_place(job), f"{case} needs the result of {what}, which failed.")
    for rule in _GATHERING:
        for job in blocked - set(failed):
            if job.name == rule:
                files = job.input, job.output, job.params, job.log
                if message := runner.attempt(rule, *files, job.wildcards, failures):
                    failures[_place(job)] = message
    return "\n".join(_closing_lines(runner.project, snakemake.jobs(), failures))
