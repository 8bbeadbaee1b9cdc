"""Check the paper's claims, and tabulate the evidence."""

from eqpot.paper.evidence import paper_tables
from eqpot.pipeline.job import Job
from eqpot.pipeline.jobs.airy import load_tables
from eqpot.results.files import write_files


def run(job: Job) -> None:
    load_tables(job.input.airy)
    write_files(job.output.claims.parent, paper_tables())
