"""All that eqpot takes from Snakemake without a documented name. It is why pyproject.toml bounds the version.

A new minor release of Snakemake is allowed once the workflow's tests pass with it.
"""

import os
import shlex
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any


class Snakemake:
    """The running workflow. Make this while the Snakefile is read."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.starts_the_run: bool = workflow.is_main_process  # and is not one job, as on a cluster's node
        self.is_module: bool = not workflow.modifier.is_main_snakefile()
        self.with_prefix: Callable[[str], str] = workflow.modifier.modify_path

    def command_line_config(self) -> tuple[list[Path], list[str]]:
        """Return the files of --configfile, and the words of --config as they were typed."""
        settings = self._workflow.config_settings
        typed = settings.config_args or [f"{key}={value}" for key, value in settings.config.items()]
        return list(self._workflow.overwrite_configfiles or ()), list(typed)

    def has_rule(self, name: str) -> bool:
        return bool(self._workflow.is_rule(self._workflow.modifier.modify_rulename(name)))

    # These are known only once the graph is being built.

    @property
    def only_touches(self) -> bool:
        return bool(self._workflow.executor_plugin and self._workflow.touch)

    @property
    def is_dry_run(self) -> bool:
        return bool(self._workflow.dryrun)

    def force(self, files: Iterable[str]) -> None:
        """Make the jobs of these files run. A marker file would too, but a dry run may not write one."""
        self._workflow.dag.forcefiles.update(files)

    # And these, once the run has started.

    def lock_files(self) -> list[str]:
        return list(getattr(self._workflow.persistence, "_lockfile", {}).values())

    def jobs(self) -> list[Any]:
        return list(self._workflow.dag.jobs)

    def unfinished_jobs(self) -> set[Any]:
        return set(self._workflow.dag.needrun_jobs())

    def failed_jobs(self) -> list[list[Any]]:
        """Return the failed jobs in groups, since on a cluster the jobs of a case fail together."""
        return [list(job) if job.is_group() else [job] for job in self._workflow.scheduler.failed]

    def downstream_jobs(self, *jobs: Any) -> set[Any]:
        """Return these jobs, and all that depend on them."""
        return set(self._workflow.dag.bfs(self._workflow.dag.depending, *jobs))


def allow_spaces_in_python_path() -> None:
    """Put Python's folder on the PATH, since Snakemake puts sys.executable into shell commands unquoted."""
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = folder + os.pathsep + os.environ.get("PATH", "")


def list_only_changed_params() -> None:
    """Mend `--list-changes params`, which would also list an output of every job that is unchanged."""
    from snakemake.persistence import ParamsChange

    ParamsChange.__iter__ = lambda change: iter(change.files if change else ())
