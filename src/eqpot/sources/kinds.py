"""The one place where a state's kind is decided."""

from collections.abc import Mapping
from typing import Any

from eqpot.errors import InputError
from eqpot.notation.keys import unknown_key
from eqpot.sources.formula import (
    ChannelFormulaSource,
    FormulaSource,
    MomentumChannelFormulaSource,
    MomentumFormulaSource,
)
from eqpot.sources.lattice import LatticeSource
from eqpot.sources.solved import ModelSource, SolvedSource
from eqpot.sources.source import Source, StateKeys, System
from eqpot.sources.table import TableSource

# The first that claims a state takes it.
KINDS: tuple[type[Source], ...] = (
    ModelSource,
    LatticeSource,
    MomentumChannelFormulaSource,
    MomentumFormulaSource,
    TableSource,
    ChannelFormulaSource,
    FormulaSource,
    SolvedSource,
)


def _misplaced(key: str, kind: type[Source], state: Mapping[str, Any]) -> InputError:
    """Return the error for a key that only other kinds of state have."""
    if kind is ModelSource:
        return InputError("A model's states are given by n and l alone.", key)
    if key == "adjust":
        return InputError(
            "Only a state that is solved from the case's `potential` can adjust a parameter.", key
        )
    owner = next(other for other in reversed(KINDS) if key in other.schema.fields())
    marks = [mark for mark in kind.marked_by if mark in state]
    if key in owner.marked_by and marks:
        return InputError(f"Give `{marks[0]}` or `{key}`, not both.", key)
    if kind.stands_alone:
        return InputError(
            f"This kind of state takes no `{key}`. Its keys are {', '.join(kind.schema.fields())}.", key
        )
    return InputError(f"This key is for another kind of state: it needs `{owner.marked_by[0]}`.", key)


def read_source(written: Any, system: System) -> tuple[Source, StateKeys]:
    if not isinstance(written, Mapping):
        raise InputError("Must be a mapping with keys such as n, l, energy.")
    known = {key: None for kind in KINDS for key in kind.schema.fields()}
    for key, value in written.items():
        if key not in known:
            raise unknown_key(key, value, known)
    state = {key: value for key, value in written.items() if value is not None}
    kind = next(kind for kind in KINDS if kind.claims(state, system))
    for key in state:
        if key not in kind.schema.fields():
            raise _misplaced(key, kind, state)
    keys = kind.schema.read(state)
    return kind(keys, system), keys
