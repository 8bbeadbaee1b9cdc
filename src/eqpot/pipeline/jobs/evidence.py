"""Plot the evidence for the verdicts."""

from eqpot.pipeline.job import Job
from eqpot.results.plots.evidence import plot_evidence


def run(job: Job) -> None:
    plot_evidence(job.input.evidence[0].parents[1], job.output.png[0].parents[1])
