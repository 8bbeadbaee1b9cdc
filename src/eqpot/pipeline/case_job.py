"""What the jobs that compute for a case have in common."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from eqpot.config.case import Case, evaluate_case
from eqpot.config.keys import CaseKeys
from eqpot.errors import InputError
from eqpot.pipeline.job import Job
from eqpot.pipeline.jobs.airy import load_tables


@contextmanager
def case_of(job: Job) -> Iterator[Case]:
    load_tables(job.input.airy)
    case = evaluate_case(CaseKeys.read(job.params.case), Path(job.params.folder))
    for path in case.inputs:
        if str(path) not in job.params.data:  # it matches a pattern
            raise InputError(f"{path} has appeared since the run began. Run again.")
    with case.in_its_units():
        yield case


def log_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}")
