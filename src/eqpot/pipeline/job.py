"""The frame around a rule's script: its log, its receipt, and a plain message if it fails."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eqpot.errors import InputError
from eqpot.results.files import write_json, write_text


@contextmanager
def job(snakemake: Any) -> Iterator[dict[str, Any]]:
    """Yields the job's settings. The receipt is written last, so a killed job has none."""
    task, log = snakemake.params.task, Path(snakemake.log[0])
    receipt = Path(task["receipt"])
    receipt.unlink(missing_ok=True)
    try:
        yield task["settings"]
    except Exception as error:
        if isinstance(error, InputError):
            failure = InputError(error.reason, *task["place"], *error.path)
            write_text(log, f"{failure}\n")
        else:
            reason = f"The {snakemake.rule} stage broke with {error!r}. Please report it, with {log}."
            failure = InputError(reason, *task["place"])
            write_text(log, traceback.format_exc())
        write_json(receipt, {"failed": task["fingerprint"], "reason": failure.reason, "path": failure.path})
        sys.exit(f"Error: {failure}")
    write_text(log, "Finished.\n")
    write_json(receipt, {"finished": task["fingerprint"]})
