"""Invert a case's states."""

from pathlib import Path
from typing import Any

from eqpot.inputs.definition import Definition
from eqpot.outputs.files import read_json
from eqpot.pipeline.airy_files import read_table
from eqpot.pipeline.job import job
from eqpot.stages.potential import reconstruct_case

snakemake: Any

with job(snakemake) as settings:
    definition = Definition(settings["spec"], Path(settings["folder"]), read_table)
    outcome = reconstruct_case(definition, read_json(Path(snakemake.input.upstream[0])))
    outcome.write(Path(snakemake.output.table).parent)
