"""Plot one sweep."""

from eqpot.pipeline.job import Job
from eqpot.results.plots.sweep import plot_sweep


def run(job: Job) -> None:
    table, cases = job.input.table, job.input.potentials[0].parents[1]
    plot_sweep(table.stem, table, cases, job.output.png, job.params.sweep["parameters"])
