"""Compute one table of Airy integrals."""

from dataclasses import asdict
from pathlib import Path

from eqpot.physics.models.airy_table import AiryTable, compute_table, remember
from eqpot.pipeline.job import Job
from eqpot.results.files import read_json, write_files


def run(job: Job) -> None:
    path = job.output.table
    write_files(path.parent, {path.name: asdict(compute_table(*job.params.n_and_digits))})


def load_tables(paths: list[Path]) -> None:
    for path in paths:
        remember(AiryTable(**read_json(path)))
