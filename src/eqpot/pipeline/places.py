"""Which config a run reads, and where it writes."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eqpot.errors import InputError
from eqpot.results.files import write_text

_DEFAULT = Path("config.yaml")


@dataclass(frozen=True)
class Places:
    config: Path
    results: Path = Path("results")
    figures: Path = Path("figures")

    @property
    def _owner_file(self) -> Path:
        return self.results / ".receipts" / "config"

    def claim(self) -> None:
        write_text(self._owner_file, str(self.config))

    def check_unclaimed(self) -> None:
        owner = Path(self._owner_file.read_text("utf-8")) if self._owner_file.exists() else self.config
        if owner.is_file() and self.config.is_file() and not owner.samefile(self.config):
            raise InputError(
                f"{self.results} holds the results of {owner}. Rename {self.config}, or remove that folder."
            )


def _nearby(path: Path) -> Path:
    """Relative, if it is inside the working folder, so that moving that folder reruns nothing."""
    full = Path(os.path.normpath(path.absolute()))
    return full.relative_to(Path.cwd()) if full.is_relative_to(Path.cwd()) else full


def find_places(configfiles: Sequence[Any], overrides: Mapping[str, Any], home: Path) -> Places:
    """From Snakemake's --configfile and --config. `home` is the folder of the Snakefile."""
    if unknown := set(overrides) - {"file"}:
        raise InputError(f"--config {min(unknown)}=... has no effect here. Put the setting in a config file.")
    chosen = {_nearby(Path(str(name))) for name in (*configfiles, *overrides.values())}
    if len(chosen) > 1:
        raise InputError("Give one config file: they are not merged.")
    if not chosen or chosen == {_DEFAULT}:
        return Places(_DEFAULT if chosen or _DEFAULT.exists() else home / _DEFAULT)
    config = chosen.pop()
    name = re.sub(r"[^\w .+-]|^\.", "_", config.stem).strip() or "_"
    places = Places(config, Path("results", "runs", name), Path("figures", "runs", name))
    places.check_unclaimed()
    return places
