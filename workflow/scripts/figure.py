"""Draw one of the config's figures."""

from pathlib import Path
from typing import Any

from eqpot.pipeline.job import job
from eqpot.results.plots.figure import plot_figure

snakemake: Any

with job(snakemake) as settings:
    plot_figure(settings["spec"], Path(settings["folder"]), Path(snakemake.output.png))
