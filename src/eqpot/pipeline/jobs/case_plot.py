"""Plot one case."""

from eqpot.pipeline.job import Job
from eqpot.results.plots.case import plot_case


def run(job: Job) -> None:
    folder = job.input.table.parent
    plot_case(folder.name, folder, job.output.png, bool(job.input.scan), bool(job.input.predictions))
