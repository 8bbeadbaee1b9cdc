"""Checksums of data files, which are among a job's `params`; and of results, which show damage."""

import json
from collections.abc import Iterable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from eqpot.pipeline.places import RECORDS
from eqpot.results.files import write_unrecorded
from eqpot.results.ownership import checksum

_LARGE = 200_000  # bytes. A smaller file is read as quickly as its remembered checksum.


def stamp(path: Path) -> str | None:
    """It holds the ctime, which any edit moves and none can put back."""
    try:
        status = path.stat()
    except OSError:
        return None
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _record(kind: str, path: Path) -> Path:
    return RECORDS / kind / sha256(bytes(path)).hexdigest()


def _read(record: Path) -> str | None:
    return record.read_text("utf-8") if record.exists() else None


@cache
def _data_checksum(path: Path, stamped: str | None) -> str | None:
    if stamped is None or path.stat().st_size < _LARGE:
        return checksum(path)
    known = json.loads(_read(_record("data", path)) or "{}")
    if stamped not in known:
        known = {stamped: checksum(path)}
        write_unrecorded(_record("data", path), json.dumps(known).encode())
    return known[stamped]


def data_checksum(path: Path) -> str | None:
    """A large file is read again only once its stamp has changed."""
    return _data_checksum(path, stamp(path))


def _note(result: Path) -> dict[str, Any]:
    return json.loads(_read(_record("results", result)) or "{}")


def note_results(paths: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """With the other results that they were made from, since a copy of the folder loses the dates' order."""
    sources = {str(path): known["checksum"] for path in inputs if (known := _note(path))}
    for path in paths:
        if found := checksum(path):
            note = {"checksum": found, "made_from": sources}
            write_unrecorded(_record("results", path), json.dumps(note).encode())


def forget_results(paths: Iterable[Path]) -> None:
    for path in paths:
        _record("results", path).unlink(missing_ok=True)


def is_altered(result: Path) -> bool:
    """Whether it is damaged, edited, deleted or not made in this folder, or its inputs have been remade."""
    note = _note(result)
    return (
        not note
        or note["checksum"] != checksum(result)
        or any(_note(Path(name)).get("checksum") != then for name, then in note["made_from"].items())
    )
