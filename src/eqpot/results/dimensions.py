"""The units of a case's parameters, fitted values and matrix elements, as its formulas settle them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from eqpot.config.keys import UnitKeys
from eqpot.config.kinematics import MASS_KEYS
from eqpot.formulas.dimensions import (
    ENERGY,
    KERNEL,
    LENGTH,
    PURE,
    Dimension,
    Use,
    dimension_of,
    powers_of_names,
)
from eqpot.notation.uncertain import central, uncertain
from eqpot.results.summary import CaseUnits, Summary
from eqpot.results.units import Unit
from eqpot.units import split_unit


def units_of_names(formulas: Sequence[Use], own_names: set[str], units: CaseUnits) -> dict[str, Unit]:
    """Return the units that some formulas fix."""
    natural = not Unit.of(units, energy=1, length=1).powers
    found = powers_of_names(formulas, own_names, natural) or {}
    return {name: Unit.of(units, *powers) for name, powers in found.items()}


def formula_units(formula: str, own_names: set[str], units: CaseUnits) -> dict[str, Unit]:
    """Return the units of the names in a formula for V(r)."""
    text, unit = split_unit(formula)
    return units_of_names([(text, ENERGY)], own_names, units) if unit in (None, units.energy) else {}


def fitted_units(summary: Summary, written: Mapping[str, Any]) -> dict[str, Unit]:
    """Return the units of the fitted parameters, where known. `written` is the case as its config has it."""
    if not (summary.fit and summary.fit_quality):
        return {}
    own_names = {*summary.fit, *written.get("parameters", {})}
    found = formula_units(summary.fit_quality.formula, own_names, summary.units)
    kinematics = written.get("kinematics", {})
    for key in set(MASS_KEYS) & set(kinematics):
        for name in key, str(kinematics[key]).strip():
            found[name] = Unit.named(summary.units.mass or summary.units.energy)
    return {name: found[name] for name in summary.fit if name in found}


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
    """Yield each setting that may be a formula, with the dimension that it must have."""
    kinematics = {"T": ENERGY} | dict.fromkeys(MASS_KEYS if units.mass == units.energy else (), ENERGY)
    sections = [(written, _CASE), (written.get("kinematics"), kinematics), (written.get("mesh"), _MESH)]
    for section, dimensions in [*sections, *((state, _STATE) for state in written.get("state", ()))]:
        yield from (((section or {}).get(key), dimension) for key, dimension in dimensions.items())
    for name, value in written["parameters"].items():
        if unit := split_unit(str(central(value)))[1]:
            yield name, dimension_of(unit)
        else:
            yield value, {name: 1}


def parameter_units(written: Mapping[str, Any]) -> dict[str, Unit]:
    """Return the units of the parameters that the case settles. A named unit is converted to the case's."""
    if not (parameters := written.get("parameters")):
        return {}
    units = CaseUnits(**vars(UnitKeys.read(written.get("units") or {}).evaluate()))
    found = units_of_names(_formulas(_uses(written, units)), set(parameters), units)
    for name, power in _MODEL_POWERS.get(written.get("model", ""), {}).items():
        found[name] = Unit.of(units, energy=power)
    for key in MASS_KEYS:
        name = str((written.get("kinematics") or {}).get(key)).strip()
        if name in parameters and not split_unit(str(central(parameters[name])))[1]:
            found[name] = Unit.named(units.mass or units.energy)
    return {name: found[name] for name in parameters if name in found}


def element_unit(written: Mapping[str, Any], name: str, scatters: bool) -> Unit | None:
    """Return a matrix element's unit, or None if its operator does not settle it.

    A scattering state has the amplitude 1, and so brings the root of a length where a level brings none.
    """
    units = CaseUnits(**vars(UnitKeys.read(written.get("units") or {}).evaluate()))
    operator, unit = split_unit(str(written["predict"]["matrix_elements"][name].get("operator", 1)))
    own_names, known = set(written.get("parameters", ())), list(_uses({"parameters": {}, **written}, units))
    found = units_of_names([*_formulas(known), (operator, {"<operator>": 1})], own_names, units).get(
        "<operator>"
    )
    if found is None or unit:
        return None
    return Unit.product(*found.powers, *Unit.of(units, length=scatters / 2).powers)


def _formulas(uses: Iterable[tuple[Any, Dimension | None]]) -> list[Use]:
    return [
        (text, dimension)
        for text, dimension in uses
        if isinstance(text, str) and not uncertain(text) and not split_unit(text)[1]
    ]
