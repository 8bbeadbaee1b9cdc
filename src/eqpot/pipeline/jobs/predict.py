"""Predict from a case's potential."""

from eqpot import layout
from eqpot.pipeline.case_job import case_of
from eqpot.pipeline.job import Job
from eqpot.results.files import read_arrays
from eqpot.stages.predict import predict_stage


def run(job: Job) -> None:
    folder = job.input.potential.parent
    job.write(folder, predict_stage(case_of(job), read_arrays(folder / layout.DRAWS)))
