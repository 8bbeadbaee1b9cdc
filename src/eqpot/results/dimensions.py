"""The units of the names in formulas, by dimensional analysis.

A dimension is a pair of powers, of energy and of length. Each name has an unknown pair. Every sum, function
and comparison gives linear equations for them, and a name gets a unit only if the equations fix it.
"""

import ast
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np

from eqpot.config.keys import UnitKeys
from eqpot.config.kinematics import MASS_KEYS
from eqpot.formulas.formula import parse
from eqpot.notation.uncertain import central, uncertain
from eqpot.results.summary import CaseUnits, Summary
from eqpot.results.units import Unit
from eqpot.units import LENGTHS, factors_of, split_unit

# A dimension as a sum of others, each with its factor. The two keys below are known; all others are unknown.
Dimension = dict[str, float]
_ENERGY, _LENGTH = "<energy>", "<length>"
PURE: Dimension = {}
ENERGY: Dimension = {_ENERGY: 1}
LENGTH: Dimension = {_LENGTH: 1}
KERNEL: Dimension = {_ENERGY: 1, _LENGTH: -1}
_KNOWN: dict[str, Dimension] = {
    **{"r": LENGTH, "s": LENGTH, "p": ENERGY, "p2": {_ENERGY: 2}},
    **{"hbarc": ENERGY | LENGTH, "pi": PURE, "l": PURE},
}
_ROOTS = {"sqrt": 1 / 2, "cbrt": 1 / 3}
_ROUND_OFF = 1e-8


def _combined(*terms: tuple[float, Dimension]) -> Dimension:
    total: Counter[str] = Counter()
    for factor, dimension in terms:
        total.update({name: factor * power for name, power in dimension.items()})
    return dict(total)


def _constant(node: ast.expr) -> float | None:
    match node:
        case ast.Constant(value=float(value)):
            return value
        case ast.UnaryOp(op=ast.USub(), operand=operand) if (inner := _constant(operand)) is not None:
            return -inner
        case ast.BinOp(op=ast.Div(), left=ast.Constant() | ast.UnaryOp() as left, right=right):
            above, below = _constant(left), _constant(right)
            return above / below if above is not None and below else None
    return None


class _Equations:
    def __init__(self, own_names: set[str], small_numbers_are_pure: bool) -> None:
        self.zeros: list[Dimension] = []  # each of these must be dimensionless
        self._known = {name: dimension for name, dimension in _KNOWN.items() if name not in own_names}
        self._small_numbers_are_pure, self._serial = small_numbers_are_pure, count()

    def _unknown(self) -> Dimension:
        return {f"<{next(self._serial)}>": 1}

    def _number(self, value: float) -> Dimension:
        """Return a number's dimension. The 2 of k r^2 / 2 is pure, but the 1.44 of 1.44 / r hides a unit."""
        small = 0 < value <= 12 and 4 * value % 1 == 0
        return {} if small and self._small_numbers_are_pure else self._unknown()

    def _alike(self, nodes: list[ast.expr]) -> Dimension:
        """Equate the dimensions of some terms, and return it. A bare number among them takes their unit."""
        first, *others = (
            self.dimension(node) if _constant(node) is None else self._unknown() for node in nodes
        )
        self.zeros += [_combined((1, first), (-1, other)) for other in others]
        return first

    def _call(self, name: str, arguments: list[ast.expr]) -> Dimension:
        if name in _ROOTS:
            return _combined((_ROOTS[name], self.dimension(arguments[0])))
        if name in ("abs", "min", "max"):
            return self._alike(arguments)
        if name == "where":
            self.dimension(arguments[0])
            return self._alike(arguments[1:])
        dimensions = list(map(self.dimension, arguments))
        # People write log(r), and leave its unit to a constant term.
        if name != "sign" and not (name in ("log", "ln", "log10") and dimensions[0] == LENGTH):
            self.zeros += dimensions
        return {}

    def dimension(self, node: ast.expr) -> Dimension:
        match node:
            case ast.Name(id=name):
                return self._known.get(name, {name: 1})
            case ast.Constant(value=float(value)):
                return self._number(value)
            case ast.UnaryOp(operand=operand):
                return self.dimension(operand)
            case ast.BinOp(op=ast.Add() | ast.Sub(), left=left, right=right):
                return self._alike([left, right])
            case ast.BinOp(op=ast.Mult() | ast.Div() as op, left=left, right=right):
                sign = 1 if isinstance(op, ast.Mult) else -1
                return _combined((1, self.dimension(left)), (sign, self.dimension(right)))
            case ast.BinOp(left=base, right=exponent):
                of_base = self.dimension(base)
                if (power := _constant(exponent)) is not None:
                    return _combined((power, of_base))
                self.zeros.append(self.dimension(exponent))
                if any(of_base.values()) and set(of_base) <= {_ENERGY, _LENGTH}:  # as in r^q
                    return self._unknown()
                self.zeros.append(of_base)  # a name in it is there to make it a pure number, as in (r/r0)^q
                return {}
            case ast.Compare(left=left, comparators=others):
                self._alike([left, *others])
                return {}
        assert isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
        return self._call(node.func.id, node.args)


def _solve(zeros: list[Dimension], units: CaseUnits) -> dict[str, Unit] | None:
    """Return the unit of each name that the equations fix, or None if they contradict each other."""
    names = sorted({name for zero in zeros for name in zero} - {_ENERGY, _LENGTH})
    if not names:
        return None
    matrix = np.array([[zero.get(name, 0.0) for name in names] for zero in zeros])
    known = -np.array([[zero.get(name, 0.0) for name in (_ENERGY, _LENGTH)] for zero in zeros])
    if not Unit.of(units, energy=1, length=1).powers:  # hbar c = 1, so a length is an inverse energy
        known = np.column_stack([known[:, 0] - known[:, 1], np.zeros(len(known))])
    if not (np.isfinite(matrix).all() and np.isfinite(known).all()):
        return None
    inverse = np.linalg.pinv(matrix)
    powers = inverse @ known
    if np.abs(matrix @ powers - known).max() > _ROUND_OFF:
        return None
    fixed = np.abs((inverse @ matrix).diagonal() - 1) < _ROUND_OFF  # it has no part in the null space
    return {name: Unit.of(units, *powers[k]) for k, name in enumerate(names) if fixed[k]}


def units_of_names(
    formulas: Sequence[tuple[str, Dimension | None]], own_names: set[str], units: CaseUnits
) -> dict[str, Unit]:
    """Return the units that some formulas fix, each of which comes with its dimension if it has a set one."""
    for small_numbers_are_pure in True, False:  # the second try reads exp(-2*r)
        equations = _Equations(own_names, small_numbers_are_pure)
        for text, wanted in formulas:
            try:
                whole = equations.dimension(parse(text))
            except RecursionError:
                return {}
            if wanted is not None:
                equations.zeros.append(_combined((1, whole), (-1, wanted)))
        if (found := _solve(equations.zeros, units)) is not None:
            return found
    return {}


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
            yield (
                name,
                _combined(
                    *((power, LENGTH if part in LENGTHS else ENERGY) for part, power in factors_of(unit))
                ),
            )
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


def _formulas(uses: Iterable[tuple[Any, Dimension | None]]) -> list[tuple[str, Dimension | None]]:
    return [
        (text, dimension)
        for text, dimension in uses
        if isinstance(text, str) and not uncertain(text) and not split_unit(text)[1]
    ]
