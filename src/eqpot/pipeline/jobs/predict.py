"""Predict from a case's potential."""

from eqpot import layout
from eqpot.pipeline.case_job import case_of, log_warnings
from eqpot.pipeline.job import Job
from eqpot.results.files import read_arrays, write_files
from eqpot.stages.predict import predict_stage


def run(job: Job) -> None:
    with case_of(job) as case:
        files = predict_stage(case, read_arrays(job.input.draws))
    log_warnings(files[layout.PREDICTION_WARNINGS]["warnings"])
    write_files(job.output.table.parent, files)
