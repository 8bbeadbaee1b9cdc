"""What the jobs that compute for a case have in common."""

from pathlib import Path

from eqpot.config.case import Case, evaluate_case
from eqpot.config.keys import CaseKeys
from eqpot.pipeline.job import Job
from eqpot.pipeline.jobs.airy import load_tables


def case_of(job: Job) -> Case:
    load_tables(job.input.airy)
    return evaluate_case(CaseKeys.read(job.settings["case"]), Path(job.settings["folder"]))
