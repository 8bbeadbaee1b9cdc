"""How a message spells a setting: as a key of the config, or as a flag of `eqpot invert`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Speller = Callable[[str, Any], str]


def as_key(name: str, value: Any) -> str:
    if isinstance(value, dict):
        value = "{" + ", ".join(f"{key}: {item}" for key, item in value.items()) + "}"
    elif isinstance(value, list):
        value = f"[{', '.join(map(str, value))}]"
    return name if value is None else f"{name}: {value}"


_speller: ContextVar[Speller] = ContextVar("speller", default=as_key)


def setting(name: str, value: Any = None) -> str:
    """A setting, with an example of its value, as the user would type it."""
    return f"`{_speller.get()(name, value)}`"


@contextmanager
def spelled_by(speller: Speller) -> Iterator[None]:
    token = _speller.set(speller)
    try:
        yield
    finally:
        _speller.reset(token)
