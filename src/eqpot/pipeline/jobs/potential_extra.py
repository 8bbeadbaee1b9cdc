"""Unpack one of the files that only some kinds of case have."""

from zipfile import ZipFile

from eqpot.pipeline.job import Job
from eqpot.results.files import write_files


def run(job: Job) -> None:
    path = job.output.file
    with ZipFile(job.input.extras) as archive:
        write_files(path.parent, {path.name: archive.read(path.name)})
