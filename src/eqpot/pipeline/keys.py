"""Key files, through which Snakemake learns that a job's settings, data or code have changed.

A job's key is one of its inputs, and the only place where it finds its settings. It is rewritten only
when it would differ, or when a file that the job made no longer has the checksum noted beside the key.
"""

import json
import time
from collections.abc import Iterable
from functools import cache
from hashlib import file_digest, sha256
from pathlib import Path
from typing import Any

from eqpot.results.files import read_json, write_json

_REMEMBERED = Path(".snakemake/data-checksums")
_LARGE = 200_000  # bytes. A smaller file is read as quickly as its remembered checksum.


def checksum(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _read(path: Path) -> dict[str, Any]:
    try:
        return dict(read_json(path))
    except (OSError, ValueError, TypeError):
        return {}


@cache
def data_checksum(path: Path) -> str | None:
    """A large file is read again only once its ctime has moved, which any edit does and none can undo."""
    if not path.is_file() or (status := path.stat()).st_size < _LARGE:
        return checksum(path)
    note = _REMEMBERED / sha256(bytes(path.absolute())).hexdigest()
    seen = [status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    if (known := _read(note)).get("seen") != seen or not known.get("checksum"):
        write_json(note, known := {"seen": seen, "checksum": checksum(path)})
    return known["checksum"]


class Key:
    def __init__(self, path: Path) -> None:
        self.path, self.checksums = path, path.with_suffix(".checksums")

    @property
    def products(self) -> dict[Path, str | None]:
        """What the job last made, and the key itself as that job found it."""
        return {Path(name): digest for name, digest in _read(self.checksums).items()}

    def outdated(self, wanted: dict[str, Any]) -> str | None:
        """Why the job must run again, if it must."""
        if not (stored := _read(self.path)):
            return "never-run"
        for part, value in wanted.items():
            if json.dumps(stored.get(part)) != json.dumps(value):  # as text, since order matters
                return f"{part}-changed"
        altered = [path for path, digest in self.products.items() if checksum(path) != digest]
        if self.path in altered:
            return "unfinished"
        return "result-missing-or-damaged" if altered else None

    def write(self, wanted: dict[str, Any]) -> None:
        # Snakemake overlooks a newer input if its content is the same as before; the time makes it differ.
        write_json(self.path, wanted | {"written": time.time()})

    def note(self, products: Iterable[Path], own_checksum: str | None) -> None:
        """Another run may have rewritten the key meanwhile, so the job gives the checksum that it found."""
        sums = {str(path): checksum(path) for path in products} | {str(self.path): own_checksum}
        write_json(self.checksums, sums)
