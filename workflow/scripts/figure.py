"""Draw one of the config's figures."""

from pathlib import Path
from typing import Any

from eqpot.outputs.plots.figure import plot_figure
from eqpot.pipeline.job import job

snakemake: Any

with job(snakemake) as settings:
    plot_figure(settings["spec"], Path(settings["folder"]), Path(snakemake.output.png))
