"""The entries of summary.json that restate a case's settings, in words and numbers."""

from dataclasses import asdict
from typing import Any

from eqpot.inputs.definition import Definition

_LETTERS = "SPDFGHIK"


def _state_label(definition: Definition, index: int) -> str:
    n, l = definition.quantum_numbers(index)
    if definition.source(index):
        return f"state {index + 1}, l = {l}" if len(definition.states) > 1 else f"l = {l}"
    return f"{n + 1}{_LETTERS[l]}" if l < len(_LETTERS) else f"n = {n}, l = {l}"


def settings_entries(definition: Definition) -> dict[str, Any]:
    model = definition.model()
    scales = model.natural_scales() if model else None
    return {
        "states": [_state_label(definition, index) for index in range(len(definition.states))],
        "units": {"energy": definition.units.energy, "length": definition.units.length},
        "rest_mass": "included" if definition.rest_included else "excluded",
        "scale_from_paper": definition.follows_paper,
        "natural_scales": asdict(scales) if scales else None,
    }
