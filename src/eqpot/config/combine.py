"""A case's `combine`: the keys that it takes from the first of its cases."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from eqpot.config.keys import CaseKeys
from eqpot.config.system import kinematics_of
from eqpot.errors import InputError, under
from eqpot.sources.potential_table import PotentialKeys
from eqpot.units import Units, ratio

_INHERITED = "units", "parameters", "correlations"
NOT_WITH_COMBINE = "state", "model", "kinematics", "units", "walls", "kernel", "radii", "mesh"


class Summand(NamedTuple):
    """What a combination needs to know of a case, before that has run."""

    system: Mapping[str, Any]  # from `system_of`
    walls: Sequence[float | None]  # in its own unit of length
    energy_unknown: bool
    couples_channels: bool
    fits_its_mass: bool = False
    has_state: bool = True


def system_of(written: Mapping[str, Any]) -> dict[str, Any]:
    kinematics = kinematics_of(CaseKeys.read(written)).plain()
    system = {"kinematics": kinematics} | {key: written[key] for key in _INHERITED if key in written}
    # What is written for an adjusted parameter is only its start, which no sum may take for its value.
    if adjusted := {state.get("adjust") for state in written.get("state", ())} - {None}:
        system["parameters"] = {
            name: value for name, value in written["parameters"].items() if name not in adjusted
        }
    return system


def _common_walls(parts: Sequence[Summand]) -> dict[str, list[float | None]]:
    """The key `walls` of a sum, in the first case's unit: V is infinite behind the wall of any case."""
    units = [part.system.get("units", {}).get("length", Units.length) for part in parts]
    inner, outer = (
        [
            wall * ratio(unit, units[0])
            for part, unit in zip(parts, units, strict=True)
            if (wall := part.walls[end])
        ]
        for end in (0, 1)
    )
    if inner and outer and max(inner) >= min(outer):
        raise InputError("The walls of these cases leave no room between them. Sum other cases.", "combine")
    return {"walls": [max(inner, default=None), min(outer, default=None)]} if inner or outer else {}


def completed(keys: CaseKeys, find_part: Callable[[str], Summand]) -> CaseKeys:
    """Return a sum's keys, with its first case's kinematics, units and parameters, and the walls of all."""
    assert keys.combine
    for key in NOT_WITH_COMBINE:
        if key in keys.model_fields_set:
            reason = (
                "A combination takes its states, kinematics, units and radii from its cases. Remove this."
            )
            raise InputError(reason, key)
    if isinstance(keys.potential, PotentialKeys):
        raise InputError("A combination can be compared with a formula, but not with a table.", "potential")
    parts = []
    for name in keys.combine:
        with under("combine", name):
            parts.append(part := find_part(name))
            if not part.has_state:
                raise InputError("This case has no state. Only recovered potentials can be summed.")
            if part.couples_channels:
                raise InputError("This case has a tensor force, which a sum would leave out. Remove it.")
            if part.fits_its_mass and len(parts) == 1:
                raise InputError("The first case gives the kinematics, so it must state its masses.")
    own, system = keys.plain(), dict(parts[0].system)
    for name, value in keys.parameters.items():
        if system.get("parameters", {}).get(name, value) != value:
            raise InputError(
                "The first case has this parameter, with another value. Rename it.", "parameters", name
            )
    if parameters := system.get("parameters", {}) | own.get("parameters", {}):
        own["parameters"] = parameters
    inherited = system.get("correlations", [])
    if correlations := inherited + [entry for entry in own.get("correlations", []) if entry not in inherited]:
        own["correlations"] = correlations
    state = {"energy": "unknown"} if any(part.energy_unknown for part in parts) else {}
    return CaseKeys.read(system | own | _common_walls(parts) | {"state": [state]})
