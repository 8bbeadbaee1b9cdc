"""Reading a user's text file, whatever editor or system saved it."""

import codecs
from pathlib import Path

from eqpot.errors import InputError, suggest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:400:2], raw[1:400:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else "utf-8"


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text, with every line ending in a line feed."""
    check_file(path, most_bytes)
    raw = path.read_bytes()
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("cp1252" if encoding.startswith("utf-8") else encoding, errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, or a table as CSV or .npy.")
    for ending in "\r\r\n", "\r\n", "\r":
        text = text.replace(ending, "\n")
    return text.replace("\ufeff", "").rstrip("\x1a")
