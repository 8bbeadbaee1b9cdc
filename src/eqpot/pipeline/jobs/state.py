"""Solve or read a case's states, and sample them."""

from eqpot.pipeline.case_job import case_of
from eqpot.pipeline.job import Job
from eqpot.results.files import write_files
from eqpot.stages.state import state_stage


def run(job: Job) -> None:
    with case_of(job) as case:
        write_files(job.output.state.parent, state_stage(case))
