"""Checksums, by which a change of data or of code reruns a job, and a damaged result is made again."""

import json
from collections.abc import Iterable
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

from eqpot.pipeline.places import RECORDS
from eqpot.results.files import write_unrecorded
from eqpot.results.ownership import checksum

_LARGE = 200_000  # bytes. A smaller file is read as quickly as its remembered checksum.


def file_stamp(path: Path) -> str | None:
    """Return a file's size and times. They include the ctime, which any edit moves and none can put back."""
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
    """Return a data file's checksum. A large file is read again only once its stamp has changed."""
    return _data_checksum(path, file_stamp(path))


def _note(result: Path) -> dict[str, Any]:
    return json.loads(_read(_record("results", result)) or "{}")


def note_results(paths: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Record the checksums of some results, and of the results that they were made from.

    Dates would not do, since a copy of the folder loses their order.
    """
    sources = {str(path): known["checksum"] for path in inputs if (known := _note(path))}
    for path in paths:
        if found := checksum(path):
            note = {"checksum": found, "made_from": sources}
            write_unrecorded(_record("results", path), json.dumps(note).encode())


def forget_results(paths: Iterable[Path]) -> None:
    for path in paths:
        _record("results", path).unlink(missing_ok=True)


def is_altered(result: Path) -> bool:
    """Whether a result is damaged, edited, deleted or foreign, or its inputs have been remade."""
    note = _note(result)
    return (
        not note
        or note["checksum"] != checksum(result)
        or any(_note(Path(name)).get("checksum") != then for name, then in note["made_from"].items())
    )


_PACKAGE = Path(__file__).parents[1]
# No table of a case depends on these, so editing them repeats no inversion.
DRAWING_ONLY = (
    "results/plots/",
    "results/page/",
    "results/templates/",
    "results/report.py",
    "pipeline/draw.py",
)
UNUSED_BY_JOBS = "api/", "cli/"


def _digest(files: Iterable[str], libraries: Iterable[str]) -> str:
    """Return a hash of some files and of the libraries' versions, which change a result's last digits."""
    contents = [(_PACKAGE / file).read_bytes() for file in sorted(files)]
    return sha256(b"".join([*contents, " ".join(map(version, libraries)).encode()])).hexdigest()[:16]


def code_digests() -> tuple[str, str]:
    """Return digests of the code that computes and of the code that draws.

    They are among a job's `params`, as Snakemake does not watch imports.
    """
    paths = [*_PACKAGE.rglob("*.py"), *_PACKAGE.glob("results/templates/**/[!.]*")]
    files = {path.relative_to(_PACKAGE).as_posix() for path in paths if path.is_file()}
    files = {file for file in files if not file.startswith(UNUSED_BY_JOBS)}
    numerical = ["numpy", "scipy", "mpmath", "python-flint"]
    computing = _digest([f for f in files if not f.startswith(DRAWING_ONLY)], numerical)
    drawing = _digest([f for f in files if f.startswith(DRAWING_ONLY)], ["matplotlib"])
    return computing, f"{computing} {drawing}"
