"""Draw one of the config's figures."""

from eqpot.config.figure import Figure
from eqpot.pipeline.job import Job
from eqpot.results.plots.figure import plot_figure


def run(job: Job) -> None:
    plot_figure(Figure.read(job.params.figure), job.input.tables[0].parents[1], job.output.png)
