"""Solve or read a case's states, and sample them."""

from pathlib import Path
from typing import Any

from eqpot.config.case import read_case
from eqpot.pipeline.airy_files import load_tables
from eqpot.pipeline.job import job
from eqpot.results.files import write_files
from eqpot.stages.state import state_stage

snakemake: Any

with job(snakemake) as settings:
    load_tables(snakemake.input.upstream)
    case = read_case(settings["spec"], Path(settings["folder"]))
    write_files(Path(snakemake.output.wavefunction).parent, state_stage(case))
