"""Arrays in numpy's .npy format."""

from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.limits import MAX_FILE_BYTES
from eqpot.notation.text import check_file
from eqpot.sources.readers.places import Span, check_span, use_lines

# numpy reads the header as Python text, so a damaged one can fail in any of these ways.
_DAMAGED = ValueError, EOFError, SyntaxError, TokenError, TypeError, OverflowError, IndexError, OSError


def open_npy(path: Path) -> Array:
    """Return the stored array, mapped and not yet read."""
    try:
        return np.load(path, allow_pickle=False, mmap_mode="r")
    except _DAMAGED:
        raise InputError(
            "it cannot be read as an array of numbers: it is damaged or cut short, or holds Python objects. "
            "Save it again with np.save."
        ) from None


def is_npy(path: Path, most_bytes: int = MAX_FILE_BYTES) -> bool:
    check_file(path, most_bytes)
    with path.open("rb") as file:
        try:
            np.lib.format.read_magic(file)
        except ValueError:
            return False
    return True


def as_doubles(values: Any) -> Array:
    """Convert to doubles through text, so that single precision gains no false digits."""
    array = np.asarray(values)
    is_short = array.dtype.kind == "f" and array.dtype.itemsize < 8
    return (array.astype(str) if is_short else array).astype(float)


def load_npy(path: Path, span: Span) -> tuple[Array, list[str] | None]:
    stored = open_npy(path)
    names = list(stored.dtype.names) if stored.dtype.names else None
    parts = [stored[name] for name in names] if names else [stored]  # each with a precision of its own
    if any(part.dtype.kind not in "fiu" or part.ndim not in (1, 2) for part in parts):
        raise InputError("it must hold a one- or two-dimensional array of real numbers.")
    if span:
        check_span(span, len(stored))
    parts = [as_doubles(part[span[0] - 1 : span[1]] if span else part) for part in parts]
    return np.column_stack(parts) if names else parts[0], names


def check_finite(values: Array, first: int) -> Array:
    if not np.isfinite(values).all():
        row = first + int(np.argwhere(~np.isfinite(values))[0, 0])
        raise InputError(f"row {row} holds NaN or infinity. Remove it, or {use_lines()}.")
    return values
