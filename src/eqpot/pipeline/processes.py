"""A process of its own for each job, forked from one that has already imported the libraries.

Importing takes far longer than most jobs do. Which job runs, and when, is still Snakemake's choice alone.
"""

import atexit
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from multiprocessing import forkserver
from multiprocessing.connection import Connection
from multiprocessing.context import ForkServerContext, SpawnContext
from pathlib import Path
from threading import Lock
from types import SimpleNamespace

from eqpot.errors import DISK_FAULTS, InputError, cannot_write

_STARTING = Lock()  # multiprocessing collects ended processes as it starts one, which is not thread-safe
_DRAWING_RULES = "case_plot", "figure", "sweep_plot", "evidence", "html_report"
_THREAD_LIMITS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"


@dataclass(frozen=True)
class Job:
    """A rule's files and parameters, as plain data that can be sent to another process."""

    rule: str  # and so the function in `compute` or `draw`
    input: SimpleNamespace  # a Path, or a list of them, for each name in the rule
    output: SimpleNamespace
    params: SimpleNamespace
    log: Path
    failures: dict[str, str]  # of other jobs, by place, as in "cases/NAME"


@dataclass(frozen=True)
class Failure:
    """Why a job failed, in words for the user."""

    reason: str
    path: tuple[str | int, ...] = ()  # within the case or figure


def use_one_thread() -> None:
    """Limit linear algebra to one thread, so that the last digits agree on any number of cores.

    Call this before numpy is imported.
    """
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))


def _end_with_snakemake() -> None:
    """End this job if the run is killed, or it could overwrite the results of the next run."""
    snakemake = multiprocessing.parent_process()
    assert snakemake
    snakemake.join()
    os._exit(1)


def _print_into(log: Path) -> None:
    with log.open("a", encoding="utf-8") as file:
        for descriptor in 1, 2:
            os.dup2(file.fileno(), descriptor)
    sys.stdout = sys.stderr = log.open("a", buffering=1, encoding="utf-8")


def attempt(job: Job, answer: Connection) -> None:
    """Do a job in this process, and send back a Failure or None."""
    threading.Thread(target=_end_with_snakemake, daemon=True).start()
    use_one_thread()
    failure = None
    try:
        _print_into(job.log)
        module = "draw" if job.rule in _DRAWING_RULES else "compute"
        getattr(import_module(f"eqpot.pipeline.{module}"), job.rule)(job)
    except InputError as error:
        failure = Failure(error.reason, error.path)
    except KeyboardInterrupt:
        sys.exit(130)
    except MemoryError:
        failure = Failure("The memory ran out. Give the job more, or make the case smaller.")
    except Exception as error:
        if isinstance(error, OSError) and error.errno in DISK_FAULTS:
            failure = Failure(cannot_write(error, "The results"))
        else:
            traceback.print_exc()
            failure = Failure(f"eqpot broke with {error!r}. Please report it, with {job.log}.")
    answer.send(failure)


def is_dry_run() -> bool:
    """Whether the command asks for a dry run, which needs no server. Snakemake itself says so too late."""
    return bool({"-n", "--dry-run", "--dryrun"} & set(sys.argv))


@cache
def start_server() -> bool:
    """Start the process that jobs are forked from, which imports while Snakemake builds the graph.

    Return False if it cannot get a socket, as under a long TMPDIR.
    """
    forkserver.set_forkserver_preload(["eqpot.pipeline.preload"])
    is_safe = "PYTHONSAFEPATH" in os.environ
    os.environ.setdefault("PYTHONSAFEPATH", "1")  # a user's own random.py must not be imported
    try:
        forkserver.ensure_running()
    except OSError:
        return False
    finally:
        if not is_safe:
            del os.environ["PYTHONSAFEPATH"]
    atexit.register(_stop_server, forkserver._forkserver._forkserver_pid)  # type: ignore[attr-defined]
    return True


def _stop_server(pid: int) -> None:
    """Kill the server, so that a run with nothing to do need not wait for its imports."""
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


class Launcher:
    """Runs each job in a new process."""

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
