"""Scan delta against h."""

from pathlib import Path
from typing import Any

from eqpot.inputs.definition import Definition
from eqpot.outputs.files import read_json, write_csv
from eqpot.pipeline.airy_files import read_table
from eqpot.pipeline.job import job
from eqpot.stages.scan import scan_case

snakemake: Any

with job(snakemake) as settings:
    definition = Definition(settings["spec"], Path(settings["folder"]), read_table)
    description = read_json(Path(snakemake.input.upstream[0]))
    write_csv(Path(snakemake.output.table), scan_case(definition, description))
