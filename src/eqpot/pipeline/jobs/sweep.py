"""Gather the points of a sweep into one table."""

from eqpot.pipeline.job import Job
from eqpot.results.files import write_csv
from eqpot.results.sweep_table import sweep_table


def run(job: Job) -> None:
    write_csv(job.output.table, sweep_table(job.params.sweep["points"], job.input.summaries[0].parents[1]))
