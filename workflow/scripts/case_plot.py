"""Plot one case."""

from pathlib import Path
from typing import Any

from eqpot.outputs.plots.case import plot_case
from eqpot.pipeline.job import job

snakemake: Any

with job(snakemake) as settings:
    plot_case(settings["name"], Path(settings["folder"]), Path(snakemake.output.png), settings["scan"])
