"""What happens as a run starts, succeeds or fails."""

import sys
from pathlib import Path
from typing import Any

from eqpot.errors import InputError
from eqpot.outputs import layout
from eqpot.outputs.files import read_json
from eqpot.pipeline.places import find_places
from eqpot.pipeline.plan import Plan


def _say(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr)


def plan_or_exit(workflow: Any) -> Plan:
    home = Path(str(workflow.basedir))
    try:
        places = find_places(workflow.overwrite_configfiles or (), workflow.config_settings.config, home)
        return Plan(places, home / "workflow" / "scripts")
    except InputError as error:
        sys.exit(f"Error: {error}")


def on_start(plan: Plan) -> None:
    """Remove the files that a case no longer makes, such as the scan.csv of a scan that is gone."""
    plan.places.claim()
    for name, case in plan.config.cases.items():
        for file in set(layout.ALL) - {layout.STATE, *layout.case_files(case.spec)}:
            (plan.case_folder(name) / file).unlink(missing_ok=True)


def on_success(plan: Plan) -> None:
    if not plan.jobs["report",].up_to_date:
        return
    for name in plan.config.cases:
        for warning in read_json(plan.case_folder(name) / layout.SUMMARY)["warnings"]:
            _say(f"Warning in case {name}: {warning}")
    _say(f"The report is {plan.jobs['report',].outputs[0]}")


def on_error(plan: Plan) -> None:
    """Name each failure, and remove what a failed case made under its earlier settings."""
    failures = {}
    for job in plan.jobs.values():
        if (receipt := job.read_receipt()).get("failed") == job.fingerprint:
            failures[str(plan.config.document.located(InputError(receipt["reason"], *receipt["path"])))] = job
    places = {job.place for job in failures.values() if job.place}
    for job in plan.jobs.values():
        if job.place in places and not job.up_to_date:
            for path in job.outputs:
                path.unlink(missing_ok=True)
    if failures:
        _say("", *(f"Error: {failure}" for failure in failures), "The report was not updated.", "")
