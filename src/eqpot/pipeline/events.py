"""What happens as a run starts, succeeds or fails."""

import sys
from pathlib import Path
from typing import Any

from eqpot import layout
from eqpot.errors import InputError
from eqpot.pipeline.places import find_places
from eqpot.pipeline.plan import Plan
from eqpot.results.files import read_json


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
        made = {layout.STATE, layout.WAVEFUNCTION, *layout.OF_EVERY_POTENTIAL, *case.extra_files}
        if case.scan is not None:
            made.add(layout.SCAN)
        for file in set(layout.ALL) - made:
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
