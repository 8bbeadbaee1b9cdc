"""The first steps of a run, before any rule is defined."""

import gc
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eqpot.errors import DISK_FAULTS, InputError, cannot_write
from eqpot.pipeline.internals import Snakemake, allow_spaces_in_python_path, list_only_changed_params
from eqpot.pipeline.places import RECORDS
from eqpot.pipeline.processes import Launcher, is_dry_run
from eqpot.pipeline.run_record import record_of

if TYPE_CHECKING:
    from eqpot.pipeline.runner import Runner


def start(workflow: Any, settings: Mapping[str, Any], home: Path) -> "Runner":
    """Open the project and return its runner.

    `settings` is the Snakefile's `config`, and `home` its folder.
    """
    snakemake = Snakemake(workflow)
    launcher = Launcher(many_jobs=snakemake.starts_the_run and not is_dry_run())
    gc.freeze()  # what Snakemake has imported stays for good, and searching it for garbage is slow
    allow_spaces_in_python_path()
    list_only_changed_params()
    # Only now, so that both processes import at once.
    from eqpot.pipeline.project import open_project
    from eqpot.pipeline.runner import Runner

    try:
        record = record_of(Path.cwd(), snakemake.starts_the_run)
        return Runner(snakemake, open_project(snakemake, record, settings, home), record, launcher)
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {cannot_write(error, RECORDS.absolute()) if error.errno in DISK_FAULTS else error}")
