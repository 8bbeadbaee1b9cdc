"""Which config a run reads, and where it writes."""

import os
import re
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from eqpot.errors import InputError, cannot_write
from eqpot.results.files import write_unrecorded

RECORDS = Path(".snakemake/eqpot")  # beside Snakemake's own, so that neither is kept without the other
_DEFAULT = Path("config.yaml")
_OWNER = ".config"
_RELEASED_RECORDS = ".keys", ".receipts"  # the folders in which eqpot 0.2.0 and 0.1.0 kept theirs


def unwritable(folders: Iterable[Path]) -> str | None:
    """Why a file cannot be made in one of these folders, or in the nearest that exists above it."""
    for folder in folders:
        existing = next(path for path in (folder, *folder.parents) if path.exists()).absolute()
        try:
            with tempfile.TemporaryFile(dir=existing, buffering=0) as probe:
                probe.write(bytes(1))
        except OSError as error:
            return cannot_write(error, existing)
    return None


@dataclass(frozen=True)
class Places:
    config: Path
    results: Path = Path("results")
    figures: Path = Path("figures")

    def claim(self) -> None:
        """Two configs of the same name would share a folder, so it says whose it is."""
        if self.results.parent.name == "runs":
            write_unrecorded(self.results / _OWNER, str(self.config).encode())

    def check_unclaimed(self) -> None:
        files = self.results / _OWNER, *(self.results / records / "config" for records in _RELEASED_RECORDS)
        names = (file.read_text("utf-8") for file in files if file.exists())
        owner = Path(next(names, self.config))
        if owner.is_file() and self.config.is_file() and not owner.samefile(self.config):
            raise InputError(
                f"{self.results} holds the results of {owner}. Rename {self.config}, or remove that folder."
            )


def _nearby(path: Path) -> Path:
    """Relative, if it is inside the working folder, so that moving that folder reruns nothing."""
    full = Path(os.path.normpath(path.absolute()))
    return full.relative_to(Path.cwd()) if full.is_relative_to(Path.cwd()) else full


def find_places(files: Iterable[object], home: Path) -> Places:
    """From the config files that the user named, if any. `home` is the folder of the Snakefile."""
    chosen = {_nearby(Path(str(name))) for name in files}
    if len(chosen) > 1:
        raise InputError("Give one config file: they are not merged.")
    if not chosen or chosen == {_DEFAULT}:
        return Places(_DEFAULT if chosen or _DEFAULT.exists() else home / _DEFAULT)
    config = chosen.pop()
    name = re.sub(r"[^\w .+-]|^\.", "_", config.stem).strip() or "_"
    return Places(config, Path("results", "runs", name), Path("figures", "runs", name))
