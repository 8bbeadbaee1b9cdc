"""Reading a user's text file, whatever editor or system saved it."""

import re
from pathlib import Path

from charset_normalizer import from_path

from eqpot.errors import InputError, suggest

_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


def check_file(path: Path, most_bytes: int) -> None:
    try:
        if not path.is_file():
            others = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggest(path.name, others)
            raise InputError(f"{path} is not a file. {hint if hint.startswith('Did') else 'Check the path.'}")
        if (size := path.stat().st_size) > most_bytes:
            raise InputError(f"{path} has {size / 1e6:.0f} MB; the limit is {most_bytes / 1e6:.0f} MB.")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def read_text(path: Path, most_bytes: int) -> str:
    """Return the file's text, with every line ending in a line feed."""
    check_file(path, most_bytes)
    # Tables and formulas are in no language, and look like a mess: neither may count against an encoding.
    decoded = from_path(
        path, cp_isolation=_ENCODINGS, threshold=1, language_threshold=1, preemptive_behaviour=False
    ).best()
    if decoded is None or "\0" in str(decoded):
        raise InputError(f"{path} is not a text file. Save it as UTF-8 text, or a table as .npy.")
    return re.sub(r"\r{1,2}\n|\r", "\n", str(decoded)).replace("\ufeff", "").rstrip("\x1a")
