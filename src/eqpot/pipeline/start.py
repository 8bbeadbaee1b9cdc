"""The first steps of a run, before any rule is defined."""

import gc
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eqpot.errors import InputError
from eqpot.pipeline import workarounds
from eqpot.pipeline.places import unwritable
from eqpot.pipeline.processes import Launcher

if TYPE_CHECKING:
    from eqpot.pipeline.project import Project

RECORDS = Path(".snakemake")


def start(workflow: Any, settings: Mapping[str, Any], home: Path) -> tuple["Project", Launcher]:
    looking = workflow.output_settings.dryrun
    launcher = Launcher(many_jobs=workflow.is_main_process and not looking)
    gc.freeze()  # what Snakemake has imported stays for good, and searching it for garbage is slow
    from eqpot.pipeline.project import open_project  # only now, so that both processes import at once

    try:
        project = open_project(workflow, settings, home)
    except InputError as error:
        sys.exit(f"Error: {error}")
    if workflow.is_main_process:
        if reason := unwritable(
            [RECORDS] if looking else [RECORDS, project.places.results, project.places.figures]
        ):
            sys.exit(f"Error: {reason}")
        RECORDS.mkdir(exist_ok=True)
        workarounds.clear_locks_of_killed_runs(RECORDS)
    workarounds.allow_spaces_in_python_path()
    return project, launcher
