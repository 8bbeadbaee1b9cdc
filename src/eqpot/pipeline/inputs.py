"""The inputs of a job that depend on more than its name: its key, its settings and its data files."""

import re
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from snakemake.io import ancient, local

from eqpot.config.case import Case
from eqpot.pipeline.code import code_digest
from eqpot.pipeline.keys import Key, checksum, data_checksum
from eqpot.pipeline.project import Project

_REASONS = Path(".snakemake/reasons")
_MOST_LISTED = 1000  # Snakemake reads each input again for each output. The key covers any others.


class Keys:
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._inputs: dict[Path, str] = {}  # Snakemake asks several times

    def input(self, path: Path, job: str, settings: Any, data: Iterable[Path] = ()) -> str:
        """Bring a key up to date. `job` names a module in jobs/."""
        if not self._workflow.is_main_process:  # on a cluster's node, where the key is ready
            return local(str(path))
        if path not in self._inputs:
            module = f"eqpot.pipeline.jobs.{job}"
            wanted = {
                "job": module,
                "settings": settings,
                "data": list(map(data_checksum, data)),
                "code": code_digest(module),
            }
            self._inputs[path] = local(str(self._updated(Key(path), wanted)))
        return self._inputs[path]

    def _updated(self, key: Key, wanted: dict[str, Any]) -> Path:
        if not (reason := key.outdated(wanted)):
            return key.path
        if self._workflow.dryrun or self._workflow.executor_plugin is None:
            # Only to look changes no result. A new file stands in for the key, and its name tells why.
            _REASONS.mkdir(parents=True, exist_ok=True)
            (_REASONS / reason).write_text(str(time.time()))
            return _REASONS / reason
        key.write(wanted)
        if self._workflow.touch:  # the user vouches for the results as they are
            key.note(key.products, checksum(key.path))
        return key.path


def case_settings(case: Case, stage: str) -> dict[str, Any]:
    settings = {"case": case.settings(stage), "folder": str(case.system.folder) if case.inputs else "."}
    return settings | {"extras": case.extra_files} if stage == "potential" else settings


def data_files(project: Project, case: str) -> list[str]:
    """The files that a case reads. Another case's result is an ordinary input, and so is made first."""
    files: list[str] = []
    for path in project.reads(case):
        if maker := project.maker(path):
            files.append(f"{project.named.results}/cases/{maker}/{path.name}")
        elif len(files) < _MOST_LISTED and _snakemake_accepts(path):
            files.append(local(ancient(str(path))))  # the key has its checksum, so its date is no matter
    return files


def _snakemake_accepts(path: Path) -> bool:
    """It stops at a file that is missing, is dated in the future, or has {x} or <x> in its name."""
    return path.is_file() and not re.search("[{<]", str(path)) and path.stat().st_mtime <= time.time()
