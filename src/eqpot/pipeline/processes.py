"""A process of its own for each job, forked from one that has already imported the libraries.

Importing takes far longer than most jobs do. Which job runs, and when, is still Snakemake's choice alone.
"""

import atexit
import os
import signal
import sys
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec
from multiprocessing import forkserver
from multiprocessing.context import ForkServerContext, SpawnContext
from threading import Lock
from unittest.mock import patch

from eqpot.pipeline.job import Failure, Job, attempt

_STARTING = Lock()  # multiprocessing collects ended processes as it starts one, which is not thread-safe


@cache
def start_server() -> bool:
    """It imports while Snakemake builds the graph. False if no socket can be had, as under a long TMPDIR."""
    forkserver.set_forkserver_preload(["eqpot.pipeline.preload"])
    try:
        with patch.dict(os.environ, PYTHONSAFEPATH="1"):  # a user's own random.py must not be imported
            forkserver.ensure_running()
    except OSError:
        return False
    atexit.register(_stop_server, forkserver._forkserver._forkserver_pid)  # type: ignore[attr-defined]
    return True


def _stop_server(pid: int) -> None:
    """It would end by itself, but only after its imports, which a run with nothing to do need not await."""
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


class Launcher:
    def __init__(self, many_jobs: bool) -> None:
        # Without a spec, each new process would first import the `snakemake` command again.
        main = sys.modules["__main__"]
        main.__spec__ = main.__spec__ or ModuleSpec("__main__", None)
        self._context = ForkServerContext() if many_jobs and start_server() else SpawnContext()

    def run(self, job: Job) -> Failure | None:
        receiving, sending = self._context.Pipe(duplex=False)
        process = self._context.Process(target=attempt, args=(job, sending))
        try:
            with receiving:
                with _STARTING, sending:
                    process.start()
                return receiving.recv()
        except (EOFError, ConnectionError):
            return Failure("The job was killed, perhaps for want of memory.")
