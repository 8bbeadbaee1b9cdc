"""An account of what was read from a state's files, for the summary and the report."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from eqpot.errors import InputError


@dataclass(frozen=True)
class Companion:
    """A further file, such as a table's samples."""

    file: str
    holds: str  # completes "200 ..."
    count: int


@dataclass(frozen=True)
class Reading:
    file: str
    lines: list[int]  # the first and the last; empty for an array
    columns: dict[str, str]  # where each quantity was read
    rows: int
    rows_used: int
    noise: str  # completes "Errors are from the ..."
    notes: list[str]
    companions: list[Companion] = field(default_factory=list)


@contextmanager
def blaming(path: Path, lines: tuple[int, int]) -> Iterator[None]:
    """Blame these lines of the state's `file` for any fault in a block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, lines {lines[0]} to {lines[1]}: {error.reason}", "file") from None
