"""What a module in jobs/ is given, and the life of the process that runs it."""

import multiprocessing
import os
import sys
import threading
import traceback
from dataclasses import dataclass
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from types import SimpleNamespace

from eqpot.errors import DISK_FAULTS, InputError, cannot_write

_THREAD_LIMITS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"


@dataclass(frozen=True)
class Job:
    rule: str  # and so the module in jobs/
    input: SimpleNamespace  # a Path, or a list of them, for each name in the rule
    output: SimpleNamespace
    params: SimpleNamespace
    log: Path
    failures: dict[str, str]  # of other jobs, by place, as in "cases/NAME"


@dataclass(frozen=True)
class Failure:
    reason: str
    path: tuple[str | int, ...] = ()  # within the case or figure


def use_one_thread() -> None:
    """Before numpy is imported. The matrices are small, and the last digits then agree on any cores."""
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))


def _end_with_snakemake() -> None:
    """Or a job that outlived a killed run could overwrite the results of the next."""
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
    """It sends back a Failure, or None."""
    threading.Thread(target=_end_with_snakemake, daemon=True).start()
    use_one_thread()
    failure = None
    try:
        _print_into(job.log)
        import_module(f"eqpot.pipeline.jobs.{job.rule}").run(job)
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
