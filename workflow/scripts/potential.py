"""Invert a case's states."""

from pathlib import Path
from typing import Any

from eqpot.config.case import read_case
from eqpot.pipeline.airy_files import load_tables
from eqpot.pipeline.job import job
from eqpot.results.files import read_json, write_files
from eqpot.stages.potential import potential_stage

snakemake: Any

with job(snakemake) as settings:
    load_tables(snakemake.input.upstream)
    case = read_case(settings["spec"], Path(settings["folder"]))
    write_files(
        Path(snakemake.output.table).parent,
        potential_stage(case, read_json(Path(snakemake.input.upstream[0])))[1],
    )
