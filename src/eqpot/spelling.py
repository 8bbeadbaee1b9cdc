"""How a message spells a setting, as a key or as a flag of `eqpot invert`; and a number, with its unit."""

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
    """Return a setting, with an example of its value, as the user would type it."""
    return f"`{_speller.get()(name, value)}`"


@contextmanager
def spelled_by(speller: Speller) -> Iterator[None]:
    token = _speller.set(speller)
    try:
        yield
    finally:
        _speller.reset(token)


# The functions of the library know no units.
_units: ContextVar[tuple[str, str]] = ContextVar("units", default=("", ""))


@contextmanager
def in_units(energy: str, length: str) -> Iterator[None]:
    token = _units.set((f" {energy}", " GeV^-1" if length == "1/GeV" else f" {length}"))
    try:
        yield
    finally:
        _units.reset(token)


def as_energy(value: float, error: float | None = None, digits: int = 3) -> str:
    return f"{value:.{digits}g}{'' if error is None else f' +- {error:.2g}'}{_units.get()[0]}"


def as_radius(*ends: float, digits: int = 3) -> str:
    """Spell one radius, or a range of them."""
    return f"r = {' to '.join(f'{end:.{digits}g}' for end in ends)}{_units.get()[1]}"
