"""Plot one case."""

from pathlib import Path
from typing import Any

from eqpot.pipeline.job import job
from eqpot.results.plots.case import plot_case

snakemake: Any

with job(snakemake) as settings:
    plot_case(settings["name"], Path(settings["folder"]), Path(snakemake.output.png), settings["scan"])
