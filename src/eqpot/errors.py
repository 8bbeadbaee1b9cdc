"""The error that bad input raises, and helpers for wording it."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

Key = str | int
DISK_FAULTS = {  # with their mends
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT), "Free some space, and run again."),
    **dict.fromkeys((errno.EROFS, errno.EACCES, errno.EPERM), "Use a folder where you may write."),
    errno.EFBIG: "Raise the limit on a file's size, and run again.",
}


class InputError(ValueError):
    """Input that eqpot cannot use. The message names the place and the mend."""

    def __init__(self, reason: str, *path: Key) -> None:
        super().__init__(reason)
        self.reason = reason
        self.path = path

    def __str__(self) -> str:
        place = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in self.path)
        return f"{place.removeprefix('.')}: {self.reason}" if place else self.reason


@contextmanager
def under(*path: Key) -> Iterator[None]:
    """Prefix the config path of any InputError raised in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(error.reason, *path, *error.path) from None


def cannot_write(error: OSError, place: object) -> str:
    """Return a plain message for an error that arose in writing to this place."""
    mend = DISK_FAULTS.get(error.errno or 0, "Choose another folder.")
    return f"{place} cannot be written: {error.strerror}. {mend}"


def suggest(word: object, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or all of them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(str(word).lower(), by_lower_case, n=1, cutoff=0.6)
    is_milli = str(word)[:1] == "m" and str(word)[1:] in by_lower_case.values()  # meV is no slip for MeV
    if nearest and not is_milli:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}." if by_lower_case else "There are none."
