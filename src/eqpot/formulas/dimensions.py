"""Dimensional analysis of formulas.

A dimension is a pair of powers, of energy and of length. Each name has an unknown pair. Every sum, function
and comparison gives linear equations for them, and a name gets a unit only if the equations fix it.
"""

import ast
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import count

import numpy as np

from eqpot.formulas.formula import parse
from eqpot.units import LENGTHS, factors_of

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
Powers = dict[str, tuple[float, float]]  # of energy and of length, for each name
Use = tuple[str, Dimension | None]  # a formula, and the dimension that it must have if that is set
_ROOTS = {"sqrt": 1 / 2, "cbrt": 1 / 3}
_ROUND_OFF = 1e-8


def combined(*terms: tuple[float, Dimension]) -> Dimension:
    total: Counter[str] = Counter()
    for factor, dimension in terms:
        total.update({name: factor * power for name, power in dimension.items()})
    return dict(total)


def dimension_of(unit: str) -> Dimension:
    """Return the dimension of a unit such as GeV/fm. A mass counts as an energy."""
    return combined(*((power, LENGTH if name in LENGTHS else ENERGY) for name, power in factors_of(unit)))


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
        self.zeros += [combined((1, first), (-1, other)) for other in others]
        return first

    def _call(self, name: str, arguments: list[ast.expr]) -> Dimension:
        if name in _ROOTS:
            return combined((_ROOTS[name], self.dimension(arguments[0])))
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
                return combined((1, self.dimension(left)), (sign, self.dimension(right)))
            case ast.BinOp(left=base, right=exponent):
                of_base = self.dimension(base)
                if (power := _constant(exponent)) is not None:
                    return combined((power, of_base))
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


def _solve(zeros: list[Dimension], natural: bool) -> Powers | None:
    """Return the powers of each name that the equations fix, or None if they contradict each other."""
    names = sorted({name for zero in zeros for name in zero} - {_ENERGY, _LENGTH})
    if not names:
        return None
    matrix = np.array([[zero.get(name, 0.0) for name in names] for zero in zeros])
    known = -np.array([[zero.get(name, 0.0) for name in (_ENERGY, _LENGTH)] for zero in zeros])
    if natural:
        known = np.column_stack([known[:, 0] - known[:, 1], np.zeros(len(known))])
    if not (np.isfinite(matrix).all() and np.isfinite(known).all()):
        return None
    inverse = np.linalg.pinv(matrix)
    powers = inverse @ known
    if np.abs(matrix @ powers - known).max() > _ROUND_OFF:
        return None
    fixed = np.abs((inverse @ matrix).diagonal() - 1) < _ROUND_OFF  # it has no part in the null space
    return {name: (powers[k, 0], powers[k, 1]) for k, name in enumerate(names) if fixed[k]}


def powers_of_names(uses: Sequence[Use], own_names: set[str], natural: bool) -> Powers | None:
    """Return the powers that some formulas fix, or None if no dimensions suit them all.

    In `natural` units hbar c is 1, so that a length is an inverse energy.
    """
    for small_numbers_are_pure in True, False:  # the second try reads exp(-2*r)
        equations = _Equations(own_names, small_numbers_are_pure)
        for text, wanted in uses:
            try:
                whole = equations.dimension(parse(text))
            except RecursionError:
                return None
            if wanted is not None:
                equations.zeros.append(combined((1, whole), (-1, wanted)))
        if (found := _solve(equations.zeros, natural)) is not None:
            return found
    return None


@lru_cache(maxsize=256)  # a fit asks again for each of its steps
def misplaces_hbarc(formula: str, is_energy: bool, units: tuple[tuple[str, str | None], ...]) -> bool:
    """Whether a formula's dimensions agree only if hbar c is 1. `units` has each parameter's unit."""
    uses = [(formula, ENERGY if is_energy else None)]
    uses += [(name, dimension_of(unit)) for name, unit in units if unit]
    own_names = {name for name, _ in units}
    as_written, if_natural = (powers_of_names(uses, own_names, natural) for natural in (False, True))
    return as_written is None and if_natural is not None
