"""eqpot 0.1.0 had three more rules in place of `potential`. Their names still stand for the same cases."""

from collections.abc import Callable, Mapping
from typing import Any

from eqpot import layout
from eqpot.config.case import Case

NAMES = "potential_on_mesh", "potential_from_table", "potential_from_table_on_mesh"


def released_name(case: Case) -> str:
    table = "_from_table" if layout.RESIDUALS in case.extra_files else ""
    return f"potential{table}{'_on_mesh' if case.mesh_rule else ''}"


def pass_on_resources(workflow: Any, potential: Any, cases: Mapping[str, Case]) -> None:
    """Give each case what --set-resources gives to its released name."""
    given: Mapping[str, Any] = workflow.resource_settings._parsed_overwrite_resources

    def by_case(resource: str) -> Callable[..., Any]:
        general = potential.resources.get(resource)

        def value(wildcards: Any, input: Any, attempt: int, threads: int, async_run: Any) -> Any:
            own = given.get(released_name(cases[wildcards.case]), {})
            chosen = own[resource] if resource in own else general  # noqa: SIM401 (its `get` has no default)
            context = {"input": input, "attempt": attempt, "threads": threads, "async_run": async_run}
            return chosen.evaluate(wildcards, rulename=potential.name, **context).value

        return value

    for resource in {resource for name in NAMES for resource in given.get(name, {})}:
        potential.resources[resource] = by_case(resource)
