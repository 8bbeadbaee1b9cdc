"""Plot the evidence for the verdicts."""

from pathlib import Path
from typing import Any

from eqpot.pipeline.job import job
from eqpot.results.plots.evidence import plot_mesh_errors, plot_salpeter_tail

snakemake: Any

with job(snakemake):
    _, mesh_errors, tail = map(Path, snakemake.input.upstream)
    plot_mesh_errors(mesh_errors, Path(snakemake.output.mesh_errors))
    plot_salpeter_tail(tail, Path(snakemake.output.tail))
