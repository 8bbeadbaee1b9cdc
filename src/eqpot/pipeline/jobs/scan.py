"""Scan delta against h."""

from eqpot.pipeline.case_job import case_of
from eqpot.pipeline.job import Job
from eqpot.results.files import read_json, write_files
from eqpot.stages.scan import scan_stage


def run(job: Job) -> None:
    with case_of(job) as case:
        write_files(job.output.table.parent, scan_stage(case, read_json(job.input.state)))
