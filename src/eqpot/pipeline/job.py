"""What a module in jobs/ is given, and the frame around it."""

import sys
import traceback
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from eqpot.errors import InputError
from eqpot.pipeline.keys import Key, checksum
from eqpot.pipeline.places import cannot_write
from eqpot.results.files import Files, read_json, write_files


@dataclass
class Job:
    input: SimpleNamespace  # a Path, or a list of them, for each name in the rule
    output: SimpleNamespace
    products: list[Path]
    failures: dict[str, str]  # of other jobs, by place, as in "cases/NAME"
    settings: dict[str, Any] = field(default_factory=dict)

    def write(self, folder: Path, files: Files) -> None:
        write_files(folder, files)
        self.products += [folder / name for name in files]


@dataclass(frozen=True)
class Failure:
    reason: str
    path: tuple[str | int, ...] = ()  # within the case or figure
    details: str = ""


def _perform(job: Job) -> None:
    key = Key(job.input.key)
    found, content = checksum(key.path), read_json(key.path)
    job.settings = content["settings"]
    import_module(content["job"]).run(job)
    key.note(job.products, found)


def attempt(job: Job, answer: Connection) -> None:
    """The whole life of a job's process. It sends back a Failure, or None."""
    failure = None
    try:
        _perform(job)
    except InputError as error:
        failure = Failure(error.reason, error.path)
    except KeyboardInterrupt:
        sys.exit(130)
    except MemoryError:
        failure = Failure("The memory ran out. Give the job more, or make the case smaller.")
    except Exception as error:
        reason = cannot_write(error) or f"eqpot broke with {error!r}. Please report it."
        failure = Failure(reason, details=traceback.format_exc())
    with suppress(BrokenPipeError):  # Snakemake was killed
        answer.send(failure)
