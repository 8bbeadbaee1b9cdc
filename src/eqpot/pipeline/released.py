"""eqpot 0.1.0 had three more rules in place of `potential`. Their names still stand for the same cases."""

from collections.abc import Mapping
from typing import Any

from eqpot import layout
from eqpot.config.case import Case
from eqpot.pipeline.internals import Snakemake

NAMES = "potential_on_mesh", "potential_from_table", "potential_from_table_on_mesh"


def released_name(case: Case) -> str:
    table = "_from_table" if layout.RESIDUALS in case.extra_files else ""
    return f"potential{table}{'_on_mesh' if case.mesh_rule else ''}"


def pass_on_resources(snakemake: Snakemake, potential: Any, cases: Mapping[str, Case]) -> None:
    """Give each case what --set-resources gives to its released name."""

    def of_case(wildcards: Any) -> Mapping[str, Any]:
        return snakemake.set_resources(released_name(cases[wildcards.case]))

    for resource in {resource for name in NAMES for resource in snakemake.set_resources(name)}:
        snakemake.choose_resource(potential, resource, of_case)
