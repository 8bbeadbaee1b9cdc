"""Write report.html."""

from pathlib import Path
from typing import Any

from eqpot.outputs.report import write_report
from eqpot.pipeline.job import job

snakemake: Any

with job(snakemake) as settings:
    write_report(Path(snakemake.output.page), **settings)
