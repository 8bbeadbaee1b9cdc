"""A file that stands for one run while that run lives.

It holds what the run saw at its start, for jobs on other hosts, which read the Snakefile again. It also
names the locks that Snakemake took for the run, so that they can be cleared if the run is killed.
"""

import atexit
import fcntl
import json
import os
import socket
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

from eqpot.errors import InputError
from eqpot.pipeline.places import RECORDS

VARIABLE = "EQPOT_RUN"  # it tells a job which run it belongs to
_RUNS = RECORDS / "runs"


def _clear_killed_runs() -> None:
    """Remove the locks of killed runs. A living run has the operating system's lock on its record."""
    for record in _RUNS.glob(f"*@{socket.gethostname()}"):
        # The run lives, is only starting, or is another user's; or this file system has no locks.
        with suppress(OSError, ValueError), record.open("r+", encoding="utf-8") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            for name, written in json.load(file).get("locks", {}).items():
                # Snakemake uses the same names again, so the date tells whether it is still that lock.
                if Path(name).exists() and Path(name).stat().st_mtime_ns == written:
                    Path(name).unlink()
            record.unlink()


class RunRecord:
    def __init__(self, starts_here: bool) -> None:
        self._starts_here = starts_here
        self._content: dict[str, Any] = {}
        if starts_here:
            _RUNS.mkdir(parents=True, exist_ok=True)
            _clear_killed_runs()
            os.environ[VARIABLE] = f"{uuid4().hex}@{socket.gethostname()}"
        self._path = (_RUNS / os.environ.get(VARIABLE, "none")).absolute()
        if starts_here:
            self._file = self._path.open("w", encoding="utf-8")
            atexit.register(self._path.unlink, missing_ok=True)
            with suppress(OSError):  # then no other run can lock it either
                fcntl.flock(self._file, fcntl.LOCK_EX)
        else:
            self.check_alive()
            self._content = json.loads(self._path.read_text("utf-8"))

    def _store(self, name: str, value: Any) -> None:
        self._content[name] = value
        self._file.seek(0)
        self._file.write(json.dumps(self._content, default=str))
        self._file.truncate()

    def at_start(self, name: str, look: Callable[[], Any]) -> Any:
        """Return what `look` gave in the process that started the run."""
        if self._starts_here:
            self._store(name, look())
        return self._content[name]

    def own_locks(self, locks: Iterable[str]) -> None:
        self._store("locks", {os.path.relpath(lock): Path(lock).stat().st_mtime_ns for lock in locks})

    def check_alive(self) -> None:
        if not self._path.exists():
            raise InputError("The run that started this job has ended, so its result would not be used.")


@cache
def record_of(folder: Path, starts_here: bool) -> RunRecord:
    """Return the one record of the run in this folder, even if that uses eqpot as several modules."""
    return RunRecord(starts_here)
