"""Describe and sample a case's states."""

from pathlib import Path
from typing import Any

from eqpot.inputs.build import describe
from eqpot.inputs.definition import Definition
from eqpot.outputs.files import write_csv, write_json
from eqpot.pipeline.airy_files import read_table
from eqpot.pipeline.job import job
from eqpot.stages.state import sample_states

snakemake: Any

with job(snakemake) as settings:
    definition = Definition(settings["spec"], Path(settings["folder"]), read_table)
    description = describe(definition)
    write_csv(Path(snakemake.output.wavefunction), sample_states(definition, description))
    write_json(Path(snakemake.output.description), description)
