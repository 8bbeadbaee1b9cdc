"""Write report.html."""

from pathlib import Path
from typing import Any

from eqpot.pipeline.job import job
from eqpot.results.report import write_report

snakemake: Any

with job(snakemake) as settings:
    write_report(Path(snakemake.output.page), **settings)
