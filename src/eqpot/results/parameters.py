"""The units of a case's `parameters`, from all the places where the case uses them."""

from collections.abc import Iterator, Mapping
from typing import Any

from eqpot.config.keys import UnitKeys
from eqpot.config.kinematics import MASS_KEYS
from eqpot.notation.uncertain import central, uncertain
from eqpot.results.dimensions import ENERGY, KERNEL, LENGTH, PURE, Dimension, units_of_names
from eqpot.results.summary import CaseUnits
from eqpot.results.units import Unit
from eqpot.units import LENGTHS, split_unit

# A model has no formulas to analyse. Its parameters are these powers of GeV.
_MODEL_POWERS = {
    "oscillator": {"mu": 1, "Lambda": 2},
    "coulomb": {"mu": 1, "kappa": 0},
    "yamaguchi": {"mu": 1, "alpha": 1, "beta": 1},
    "salpeter_airy": {"Omega": 3},
}
# The dimension of each setting. A wave function has none that is set, as its normalisation is free.
Dimensions = Mapping[str, Dimension | None]
_CASE: Dimensions = {"potential": ENERGY, "kernel": KERNEL}
_STATE: Dimensions = {"u": None, "R": None, "w": None, "phi": None, "energy": ENERGY, "n": PURE, "l": PURE}
_MESH: Dimensions = {"points": PURE, "scale": LENGTH, "scaled_h": PURE}


def _uses(written: Mapping[str, Any], units: CaseUnits) -> Iterator[tuple[Any, Dimension | None]]:
    """Each setting that may be a formula, with the dimension that it must have."""
    kinematics = {"T": ENERGY} | dict.fromkeys(MASS_KEYS if units.mass == units.energy else (), ENERGY)
    sections = [(written, _CASE), (written.get("kinematics"), kinematics), (written.get("mesh"), _MESH)]
    for section, dimensions in [*sections, *((state, _STATE) for state in written["state"])]:
        yield from (((section or {}).get(key), dimension) for key, dimension in dimensions.items())
    for name, value in written["parameters"].items():
        if unit := split_unit(str(central(value)))[1]:
            yield name, LENGTH if unit in LENGTHS else ENERGY
        else:
            yield value, {name: 1}


def parameter_units(written: Mapping[str, Any]) -> dict[str, Unit]:
    """For those whose unit the case settles. One that names its own unit is converted to the case's."""
    if not (parameters := written.get("parameters")):
        return {}
    units = CaseUnits(**vars(UnitKeys.read(written.get("units") or {}).evaluate()))
    formulas = [
        (text, dimension)
        for text, dimension in _uses(written, units)
        if isinstance(text, str) and not uncertain(text) and not split_unit(text)[1]
    ]
    found = units_of_names(formulas, set(parameters), units)
    for name, power in _MODEL_POWERS.get(written.get("model", ""), {}).items():
        found[name] = Unit.of(units, energy=power)
    for key in MASS_KEYS:
        name = str((written.get("kinematics") or {}).get(key)).strip()
        if name in parameters and not split_unit(str(central(parameters[name])))[1]:
            found[name] = Unit.named(units.mass or units.energy)
    return {name: found[name] for name in parameters if name in found}
