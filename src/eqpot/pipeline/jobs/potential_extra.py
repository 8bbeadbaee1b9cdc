"""Unpack one of the files that only some kinds of case have."""

from zipfile import ZipFile

from eqpot.pipeline.job import Job
from eqpot.results.files import replacing


def run(job: Job) -> None:
    with ZipFile(job.input.extras) as archive, replacing(job.output.file) as scratch:
        scratch.write_bytes(archive.read(job.output.file.name))
