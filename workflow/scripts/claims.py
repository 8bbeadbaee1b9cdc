"""Check the paper's claims, and tabulate the evidence."""

from pathlib import Path
from typing import Any

from eqpot.paper.claims import claims_table
from eqpot.paper.evidence import mesh_errors, salpeter_tail
from eqpot.paper.systems import Systems
from eqpot.pipeline.airy_files import load_tables
from eqpot.pipeline.job import job
from eqpot.results.files import write_csv

snakemake: Any

with job(snakemake):
    load_tables(snakemake.input.upstream)
    systems = Systems()
    write_csv(Path(snakemake.output.claims), claims_table(systems))
    write_csv(Path(snakemake.output.mesh_errors), mesh_errors(systems))
    write_csv(Path(snakemake.output.tail), salpeter_tail(systems))
