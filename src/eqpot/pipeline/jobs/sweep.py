"""Gather the points of a sweep into one table."""

from eqpot.pipeline.job import Job
from eqpot.results.files import write_files
from eqpot.results.sweep_table import sweep_table


def run(job: Job) -> None:
    points = job.params.sweep["points"]
    failed = [point for point in points if f"cases/{point}" in job.failures]
    path = job.output.table
    write_files(path.parent, {path.name: sweep_table(points, job.input.summaries[0].parents[1], failed)})
