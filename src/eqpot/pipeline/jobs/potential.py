"""Invert a case's states."""

from eqpot.pipeline.case_job import case_of
from eqpot.pipeline.job import Job
from eqpot.results.files import read_json
from eqpot.stages.potential import potential_stage


def run(job: Job) -> None:
    _, files = potential_stage(case_of(job), read_json(job.input.state), job.settings["extras"])
    job.write(job.output.table.parent, files)
