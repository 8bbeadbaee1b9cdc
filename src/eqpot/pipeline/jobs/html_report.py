"""Gather the cases into one table, and write report.html."""

from eqpot.config.figure import Figure
from eqpot.pipeline.job import Job
from eqpot.results.gathered import write_gathered
from eqpot.results.report import write_report


def run(job: Job) -> None:
    finished = {
        name: case for name, case in job.settings["cases"].items() if f"cases/{name}" not in job.failures
    }
    write_gathered(job.output.page.parent, finished)
    job.settings["figures"] = {name: Figure.read(figure) for name, figure in job.settings["figures"].items()}
    write_report(job.output.page, **job.settings, failures=job.failures)
