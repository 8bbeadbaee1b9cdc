"""Compute one table of Airy integrals."""

from typing import Any

from eqpot.pipeline.airy_files import write_table
from eqpot.pipeline.job import job

snakemake: Any

with job(snakemake) as settings:
    write_table(settings["n"], settings["digits"])
