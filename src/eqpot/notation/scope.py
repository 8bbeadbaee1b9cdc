"""A case's parameters, and the numbers and formulas written with them."""

import unicodedata
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any, Literal

from eqpot.errors import InputError, under
from eqpot.formulas.arithmetic import Arithmetic
from eqpot.formulas.dimensions import misplaces_hbarc
from eqpot.formulas.formula import Formula, names_in
from eqpot.limits import MAX_FORMULA_LENGTH
from eqpot.notation.uncertain import holds_an_error, uncertain
from eqpot.units import LENGTHS, MASSES, Units, conversion, ratio, split_unit

Written = float | str
Dimension = Literal["energy", "length", "mass", "none", "any"]

RESERVED = "r", "p2", "pi", "hbarc"


def _certain(written: str, variables: tuple[str, ...] | None = None) -> str:
    if uncertain(written):
        raise InputError(
            f"'{written}' has an error, which only a parameter, a mass, a state's energy or a prior may "
            "have. Leave the error out, or make it a parameter."
        )
    if len(written) <= MAX_FORMULA_LENGTH and holds_an_error(split_unit(written)[0], variables):
        raise InputError(
            f"'{written}' seems to hold an error. An uncertain number must be the whole value, with one "
            "symmetric error, as in 1.71 +- 0.09 GeV. To use it in a formula, make it a parameter: write "
            "k*r^2, with `parameters: {k: 0.5 +- 0.1}`. For a sum, put single signs between spaces: a - b."
        )
    return written


def names_used(value: Written) -> set[str]:
    return names_in(split_unit(_certain(value))[0]) if isinstance(value, str) else set()


def check_name(name: str) -> None:
    if not name.isidentifier() or unicodedata.normalize("NFKC", name) != name:
        raise InputError("A parameter's name must be letters, digits and _, and start with a letter.", name)
    if name in RESERVED:
        raise InputError(
            f"'{name}' is a variable or constant of formulas. Give the parameter another name.", name
        )


class Scope:
    def __init__(self, parameters: Mapping[str, Written], units: Units, xp: Arithmetic) -> None:
        self.units, self.xp, self._parameters = units, xp, parameters
        # A parameter with its own unit, `m: 938 MeV`, is read in the mass unit inside a mass.
        self._values: dict[str, dict[str, Any]] = {
            unit: {"pi": xp.pi, "hbarc": xp.number(units.hbarc)} for unit in (units.energy, units.mass)
        }
        with under("parameters"):
            needs = {}
            for name, value in parameters.items():
                check_name(name)
                with under(name):
                    needs[name] = names_used(value) & {"l", *parameters}
            try:
                order = list(TopologicalSorter(needs).static_order())
            except CycleError as error:
                loop = error.args[1]
                raise InputError(
                    f"These define each other: {', '.join(loop)}. Give one a number.", loop[0]
                ) from None
            # What depends on a state's l has no value until `for_state` gives one.
            waiting = {"l"} - set(parameters)
            for name in order:
                if name in waiting or needs[name] & waiting:
                    waiting.add(name)
                    continue
                with under(name):
                    for unit, values in self._values.items():
                        values[name] = self._formula(parameters[name], (), "any", unit)()

    def for_state(self, l: int) -> "Scope":
        """Return the scope with `l` as a name. A parameter that is called l keeps its meaning."""
        return Scope({"l": l, **self._parameters}, self.units, self.xp)

    def value(self, name: str, as_mass: bool = False) -> Any:
        values = self._values[self.units.mass if as_mass else self.units.energy]
        if name not in values:
            raise InputError("This must be the same for every state, so it cannot use l.", "parameters", name)
        value = values[name]
        return value if self.xp.precise else float(value)

    def _formula(
        self, written: Written, variables: tuple[str, ...], dimension: Dimension, energy_unit: str
    ) -> Any:
        if not isinstance(written, str):
            return lambda *_: self.xp.number(written)
        text, unit = split_unit(_certain(written, variables))
        for name in set(variables) & set(self._parameters) & names_in(text):
            raise InputError(
                f"'{name}' is this formula's variable, and a parameter too. Rename the parameter."
            )

        def constants_in(xp: Arithmetic) -> dict[str, Any]:
            return Scope(self._parameters, self.units, xp)._values[energy_unit]

        formula = Formula(text, variables, self._values[energy_unit], self.xp, constants_in)
        self._check_dimension(written, dimension)
        self._check_hbarc(text, is_energy=dimension == "energy" and unit is None and "s" not in variables)
        if unit is None:
            return formula
        factor = self.xp.number(conversion(unit, energy_unit, self.units.length))
        return lambda *arguments: factor * formula(*arguments)

    def _check_dimension(self, written: str, dimension: Dimension) -> None:
        """Refuse a unit of the wrong kind, also that of a parameter which stands for a mass or an energy."""
        unit = split_unit(written)[1]
        if dimension in ("mass", "energy") and written.strip() in self._parameters:
            unit = split_unit(str(self._parameters[written.strip()]))[1]
        if unit is None or dimension == "any":
            return
        if dimension == "none" or unit not in (LENGTHS if dimension == "length" else MASSES):
            wanted = {"none": "a plain number", "energy": "an energy"}.get(dimension, f"a {dimension}")
            hint = " As a length, write it as 1/GeV." if dimension == "length" and unit == "GeV^-1" else ""
            raise InputError(f"'{written}' is in {unit}, but this must be {wanted}.{hint}")

    def _check_hbarc(self, formula: str, is_energy: bool) -> None:
        """Refuse a formula with too few or too many factors of hbarc for its parameters' stated units."""
        used = sorted(names_in(formula) & set(self._parameters))
        units = tuple((name, split_unit(str(self._parameters[name]))[1]) for name in used)
        stated = ", ".join(f"{name} in {unit}" for name, unit in units if unit)
        if stated and self.units.hbarc != 1 and misplaces_hbarc(formula, is_energy, units):
            raise InputError(
                f"With {stated} and lengths in {self.units.length}, the dimensions of '{formula}' agree only "
                "if hbar c is 1. Put in `hbarc`, or take it out: a tension in GeV^2 gives s*r/hbarc, one in "
                "GeV/fm gives s*r, and a mass gives exp(-m*r/hbarc)."
            )

    def function(self, written: Written, *variables: str, dimension: Dimension = "energy") -> Any:
        """Return a function of the variables, in the case's units. Masses come out as energies."""
        if dimension != "mass":
            return self._formula(written, variables, dimension, self.units.energy)
        in_mass_units = self._formula(written, variables, dimension, self.units.mass)
        factor = self.xp.number(ratio(self.units.mass, self.units.energy))
        return lambda *arguments: factor * in_mass_units(*arguments)

    def number(self, written: Written, dimension: Dimension = "none") -> Any:
        value = self.function(written, dimension=dimension)()
        return value if self.xp.precise else float(value)

    def positive(self, written: Written, dimension: Dimension = "none", or_zero: bool = False) -> Any:
        value = self.number(written, dimension)
        if not (value > 0 or (or_zero and value == 0)):
            raise InputError(f"Must be {'zero or positive' if or_zero else 'positive'}, but is {written}.")
        return value

    def whole(self, written: Written, low: int, high: int) -> int:
        value = self.number(written)
        if value != int(value) or not low <= value <= high:
            raise InputError(f"Must be a whole number from {low} to {high}, but is {float(value):g}.")
        return int(value)
