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


def unwritable(folders: Iterable[Path]) -> str | None:
    """Return why no file can be made in one of these folders, or None if one can be made in each."""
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
        """Write down whose the results' folder is, since two configs of the same name would share it."""
        if self.results.parent.name == "runs":
            write_unrecorded(self.results / _OWNER, str(self.config).encode())

    def check_unclaimed(self) -> None:
        """Refuse a folder that holds the results of another config."""
        note = self.results / _OWNER
        owner = Path(note.read_text("utf-8")) if note.exists() else self.config
        if owner.is_file() and self.config.is_file() and not owner.samefile(self.config):
            raise InputError(
                f"{self.results} holds the results of {owner}. Rename {self.config}, or remove that folder."
            )


def _nearby(path: Path) -> Path:
    """Make a path inside the working folder relative, so that moving that folder reruns nothing."""
    full = Path(os.path.normpath(path.absolute()))
    return full.relative_to(Path.cwd()) if full.is_relative_to(Path.cwd()) else full


def find_places(files: Iterable[object], home: Path) -> Places:
    """Choose the places from any config files that the user named. `home` is the Snakefile's folder."""
    chosen = {_nearby(Path(str(name))) for name in files}
    if len(chosen) > 1:
        raise InputError("Give one config file: they are not merged.")
    if not chosen or chosen == {_DEFAULT}:
        return Places(_DEFAULT if chosen or _DEFAULT.exists() else home / _DEFAULT)
    config = chosen.pop()
    name = re.sub(r"[^\w .+-]|^\.", "_", config.stem).strip() or "_"
    return Places(config, Path("results", "runs", name), Path("figures", "runs", name))
