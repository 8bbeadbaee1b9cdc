"""Gather the cases into one table, and write report.html."""

from eqpot.config.figure import Figure
from eqpot.pipeline.job import Job
from eqpot.pipeline.places import RECORDS
from eqpot.results.gathered import write_gathered
from eqpot.results.report import write_report


def run(job: Job) -> None:
    shown = job.params.report
    finished = {name: case for name, case in shown["cases"].items() if f"cases/{name}" not in job.failures}
    write_gathered(job.output.page.parent, finished)
    figures = {name: Figure.read(figure) for name, figure in shown["figures"].items()}
    compiled = RECORDS / "templates" / job.params.code.replace(" ", "")
    compiled.mkdir(parents=True, exist_ok=True)
    write_report(job.output.page, **shown | {"figures": figures}, failures=job.failures, compiled=compiled)
