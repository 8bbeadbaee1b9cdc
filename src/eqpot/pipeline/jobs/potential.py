"""Invert a case's states."""

from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile, ZipInfo

from eqpot import layout
from eqpot.pipeline.case_job import case_of, log_warnings
from eqpot.pipeline.job import Job
from eqpot.results.files import read_json, replacing, write_files
from eqpot.stages.potential import potential_stage


def run(job: Job) -> None:
    with case_of(job) as case:
        _, files = potential_stage(case, read_json(job.input.state), job.params.extras)
    log_warnings(files[layout.SUMMARY]["warnings"])
    extras = {name: files.pop(name) for name in job.params.extras}
    write_files(job.output.table.parent, files)
    with TemporaryDirectory() as scratch, replacing(job.output.extras) as path, ZipFile(path, "w") as archive:
        write_files(Path(scratch), extras)
        for name in extras:
            archive.writestr(ZipInfo(name), Path(scratch, name).read_bytes())  # undated, so a rerun is equal
