"""Check the paper's claims, and tabulate the evidence."""

from eqpot.paper.evidence import paper_tables
from eqpot.pipeline.job import Job
from eqpot.pipeline.jobs.airy import load_tables


def run(job: Job) -> None:
    load_tables(job.input.airy)
    job.write(job.output.claims.parent, paper_tables())
