"""Invert a case's states."""

from io import BytesIO
from zipfile import ZipFile, ZipInfo

from eqpot import layout
from eqpot.pipeline.case_job import case_of, log_warnings
from eqpot.pipeline.job import Job
from eqpot.results.files import encoded, read_json, write_files
from eqpot.stages.potential import potential_stage


def run(job: Job) -> None:
    with case_of(job) as case:
        _, files = potential_stage(case, read_json(job.input.state), [*job.params.extras, layout.DRAWS])
    log_warnings(files[layout.SUMMARY]["warnings"])
    with ZipFile(extras := BytesIO(), "w") as archive:
        for name in job.params.extras:  # undated, so that a rerun is equal
            archive.writestr(ZipInfo(name), b"".join(encoded(name, files.pop(name))))
    write_files(job.output.table.parent, files | {layout.EXTRAS: extras.getvalue()})
