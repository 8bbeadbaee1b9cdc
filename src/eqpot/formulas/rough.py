"""A way to evaluate formulas in plain doubles, for a search that tries many absurd parameters.

There a formula often overflows or loses its digits, and to win them back would take most of the time.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_rough = ContextVar("rough", default=False)


def is_rough() -> bool:
    return _rough.get()


@contextmanager
def roughly() -> Iterator[None]:
    token = _rough.set(True)
    try:
        yield
    finally:
        _rough.reset(token)
