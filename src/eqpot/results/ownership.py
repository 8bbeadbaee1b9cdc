"""Which files eqpot may replace: those that it wrote, that are unchanged, and that no case reads.

The record is a hidden folder beside the files, so that it is copied with them. It has the checksum of each
in a file of its own, so that jobs can write side by side.
"""

import os
import shutil
from collections.abc import Container, Iterable
from hashlib import file_digest
from pathlib import Path
from uuid import uuid4

from eqpot.errors import InputError
from eqpot.results.signatures import has_signature

_RECORD = ".eqpot"
_ABOUT = "The checksums of the files that eqpot wrote in the folder above. It replaces no others.\n"


def checksum(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def real_paths(paths: Iterable[Path]) -> frozenset[str]:
    """Return the one spelling of each path, in which `inputs` are given here."""
    return frozenset(map(os.path.realpath, paths))


def is_input(path: Path, inputs: Container[str]) -> bool:
    return os.path.realpath(path) in inputs


def _entry(path: Path) -> Path:
    return path.parent / _RECORD / f"{path.name}.sha256"


def start_record(folder: Path) -> None:
    """Give a folder a record, if it has none, and enter the files that bear eqpot's signature."""
    if (folder / _RECORD).is_dir():
        return
    (scratch := folder / f"{_RECORD}.{uuid4().hex}").mkdir(parents=True)
    try:
        (scratch / "README").write_text(_ABOUT)
        for path in filter(has_signature, folder.iterdir()):
            (scratch / _entry(path).name).write_text(checksum(path) or "")
        scratch.rename(folder / _RECORD)
    except OSError:
        if not (folder / _RECORD).is_dir():  # else another job was first
            raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def record(path: Path, content: Path) -> None:
    """Note that eqpot's file at `path` has the bytes that are now in `content`."""
    start_record(path.parent)
    _entry(path).write_text(checksum(content) or "")


def forget(path: Path) -> None:
    _entry(path).unlink(missing_ok=True)


def is_own(path: Path) -> bool:
    """Whether the file is there, and is as eqpot wrote it."""
    if not _entry(path).parent.is_dir():
        return has_signature(path)
    return _entry(path).exists() and _entry(path).read_text(errors="replace") == checksum(path)


def is_edited(path: Path) -> bool:
    """Whether eqpot wrote a file here, which has since been edited or damaged."""
    return path.is_file() and _entry(path).exists() and not is_own(path)


def check_replaceable(paths: Iterable[Path], inputs: Container[str] = (), even_edited: bool = False) -> None:
    """Raise an InputError for the first path that eqpot may not write."""
    for path in paths:
        if is_input(path, inputs):
            why = "is an input"
        elif not os.path.lexists(path) or is_own(path) or (even_edited and is_edited(path)):
            continue
        else:
            why = "has been changed since eqpot wrote it" if is_edited(path) else "eqpot did not write"
        raise InputError(
            f"The results would overwrite {path}, which {why}. "
            "Move that file, or give the results another name or folder."
        )
