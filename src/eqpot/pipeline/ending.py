"""The end of a run: what is still written after a failure, and the last lines on the screen."""

from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

from eqpot import layout
from eqpot.pipeline.project import Project
from eqpot.pipeline.runner import ERROR, Runner, place_of
from eqpot.results.files import read_json, read_rows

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


def _cautions(folder: Path) -> Iterator[tuple[str, str]]:
    for file in layout.SUMMARY, layout.PREDICTION_WARNINGS:
        if (folder / file).exists():
            notes = read_json(folder / file)
            yield from zip_longest(notes.get("warning_kinds", []), notes["warnings"], fillvalue="other")


def _warnings(project: Project, cases: list[str]) -> list[str]:
    lines, coarse = [], []
    for name in cases:
        for kind, text in _cautions(project.folder(name)):
            if kind == _REMARK and project.config.cases[name].system.model:
                coarse.append(name)
            else:
                lines.append(f"Warning in case {name}: {text}")
    lines = _listed(lines, "warnings")
    if coarse:
        lines.append(
            f"As is usual on a fixed mesh, some points are inexact in {', '.join(_listed(coarse, 'cases'))}; "
            f"{layout.AUTOMATIC} has the accurate curve."
        )
    return lines


def _closing_lines(project: Project, dag: Any, failures: dict[str, str]) -> list[str]:
    """About what this run was asked for, and nothing else: any other file may be out of date."""
    rules = {job.rule.name for job in dag.jobs}
    inverted = {job.wildcards.case for job in dag.jobs if job.rule.name == "potential"}
    cases = [name for name in project.config.cases if name in inverted and f"cases/{name}" not in failures]
    cases = [name for name in cases if (project.folder(name) / layout.SUMMARY).exists()]
    lines = _verdict(project) if "claims" in rules else []
    if cases:
        count = f"{len(cases)} of {len(inverted)}" if len(cases) < len(inverted) else len(cases)
        lines.append(f"Cases finished: {count}.")
    lines += _warnings(project, cases)
    lines += _listed([ERROR + message for message in dict.fromkeys(failures.values())], "errors")
    if "html_report" in rules and (report := project.places.results / "report.html").exists():
        lines.append(f"The report is {report}")
    return lines


def after_success(project: Project, workflow: Any) -> list[str]:
    if workflow.touch:
        return ["The results are now taken to match the config, unchecked. --forceall computes them anew."]
    return _closing_lines(project, workflow.dag, {})


def _place(job: Any) -> str:
    return "/".join(place_of(job.wildcards)) or ("report" if job.rule.name == "html_report" else "paper")


def _message(job: Any) -> str | None:
    log = Path(job.log[0]) if job.log else None
    text = log.read_text("utf-8") if log and log.exists() else ""
    return text.removeprefix(ERROR).partition("\n\n")[0] if text.startswith(ERROR) else None


def _failures(failed: Any, logs: list[str]) -> tuple[dict[str, str], list[Any]]:
    """The message for each place, and the jobs concerned. On a cluster a case's jobs fail as a group."""
    failures: dict[str, str] = {}
    jobs = []
    for group in failed:
        members = list(group) if group.is_group() else [group]
        messages = {_place(job): message for job in members if (message := _message(job))}
        stopped = f"{_place(members[0])}: A job was stopped, or did not start. See {', '.join(logs)}."
        failures |= messages or {_place(members[0]): stopped}
        jobs += members
    return dict(sorted(failures.items())), jobs


def after_failure(project: Project, workflow: Any, runner: Runner, logs: list[str]) -> list[str]:
    """Remove what is out of date and could not be remade, then write the report of all the rest."""
    dag = workflow.dag
    failures, failed = _failures(workflow.scheduler.failed, logs)
    blocked = set(dag.bfs(dag.depending, *failed))
    for job in blocked:
        for file in job.output:
            Path(file).unlink(missing_ok=True)
        if job.rule.name == "potential":
            for file in project.config.cases[job.wildcards.case].extra_files:
                (project.folder(job.wildcards.case) / file).unlink(missing_ok=True)
    if not failures or not blocked.issuperset(dag.needrun_jobs()):
        errors = _listed([ERROR + message for message in failures.values()], "errors")
        return [*errors, "The run was stopped early. Run again to finish it."]
    for cause in sorted(failed, key=_place):
        source = cause.wildcards_dict.get("case")
        what = f"the case {source}" if source else f"the rule {cause.rule.name}"
        for job in sorted(dag.bfs(dag.depending, cause), key=_place):
            if case := job.wildcards_dict.get("case"):
                failures.setdefault(_place(job), f"{case} needs the result of {what}, which failed.")
    for rule in _GATHERING:
        for job in blocked - set(failed):
            if job.rule.name == rule:
                if message := runner.attempt(job.input, job.output, job.log, job.wildcards, failures):
                    failures[_place(job)] = message
                Path(job.input.key).unlink(missing_ok=True)  # so that this incomplete result is never final
    return _closing_lines(project, dag, failures)
