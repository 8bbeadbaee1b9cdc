"""Bounded arithmetic on arrays of value * exp(exponent), in which no factor overflows.

It serves exp(-x) * besseli(n, x) or exp(x) / (1 + exp(x))^2 at any x, far faster than mpmath would.
The values are long doubles, which on most machines also have three more digits.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from eqpot.notation.evaluation.bounded import EXACT, Bounded, Precision

LONG = Precision.of(np.longdouble)

# f(x) = scaled(x) exp(growth(x))
_SCALED = {
    "besseli": ("besselie", "abs"),
    "besselk": ("besselke", "negative"),
    "spherical_in": ("spherical_ine", "abs"),
    "spherical_kn": ("spherical_kne", "negative"),
}


class Wide(NamedTuple):
    mantissa: Bounded
    exponent: Any = EXACT  # its own error is counted in the mantissa's

    def against(self, exponent: Any) -> Bounded:
        """The number divided by exp(exponent)."""
        if self.exponent is exponent:
            return self.mantissa
        shift = self.exponent - exponent
        factor = np.exp(shift)
        value = self.mantissa.value * factor
        rounding = LONG.eps * (2 + abs(shift)) * abs(value) + LONG.underflow * (1 + abs(self.mantissa.value))
        return Bounded(value, self.mantissa.error * factor + rounding)

    def plain(self) -> Bounded:
        return self.against(EXACT)


def _number(value: float) -> Wide:
    return Wide(Bounded(np.longdouble(value), EXACT))


def _times_exp(mantissa: Bounded, exponent: Bounded) -> Wide:
    value, error = mantissa
    # exp(e) - 1 < 2 e for e < 1. With a larger error e, all that is known is an upper bound.
    vague = exponent.error > 1
    error = np.where(vague, abs(value) + error, error + 2 * exponent.error * (abs(value) + error))
    upper = exponent.value + 2 * exponent.error
    return Wide(Bounded(np.where(vague, 0, value), error), np.where(vague, upper, exponent.value))


def _exponent(operation: str, a: Wide, other: Bounded) -> Bounded:
    return LONG.apply(operation, [Bounded(a.exponent, EXACT), other])


def _exp(x: Wide) -> Wide:
    return _times_exp(_number(1).mantissa, x.plain())


def _through_exp(operation: str, x: Wide) -> Wide:
    if operation == "expm1":
        return apply("subtract", [_exp(x), _number(1)])
    twice = apply("subtract" if operation == "sinh" else "add", [_exp(x), _exp(apply("negative", [x]))])
    return apply("divide", [_number(2), twice] if operation == "sech" else [twice, _number(2)])


def apply(operation: str, operands: Sequence[Wide]) -> Wide:
    a, b = operands[0], operands[-1]
    if operation == "exp":
        return _exp(a)
    if operation in ("expm1", "sinh", "cosh", "sech"):
        return _through_exp(operation, a)
    if operation in _SCALED:
        scaled, growth = _SCALED[operation]
        return _times_exp(LONG.apply(scaled, [a.plain(), b.plain()]), LONG.apply(growth, [b.plain()]))
    if any(operand.exponent is not EXACT for operand in operands):
        return _with_exponents(operation, operands)
    return Wide(LONG.apply(operation, [operand.mantissa for operand in operands]))


def _with_exponents(operation: str, operands: Sequence[Wide]) -> Wide:
    a, b = operands[0], operands[-1]
    match operation:
        case "negative" | "abs":
            return Wide(LONG.apply(operation, [a.mantissa]), a.exponent)
        case "add" | "subtract":
            larger = np.maximum(a.exponent, b.exponent)
            return Wide(LONG.apply(operation, [a.against(larger), b.against(larger)]), larger)
        case "multiply" | "divide":
            exponent = _exponent("add" if operation == "multiply" else "subtract", a, Bounded(b.exponent, 0))
            return _times_exp(LONG.apply(operation, [a.mantissa, b.mantissa]), exponent)
        case "power":
            power = b.plain()
            return _times_exp(LONG.apply("power", [a.mantissa, power]), _exponent("multiply", a, power))
        case "sqrt":
            return Wide(LONG.apply("sqrt", [a.mantissa]), a.exponent / 2)
        case "log":
            return Wide(_exponent("add", a, LONG.apply("log", [a.mantissa])))
        case "where":
            test, yes, no = a.plain(), operands[1], b
            chosen = LONG.apply("where", [test, yes.mantissa, no.mantissa])
            return Wide(chosen, np.where(test.value, yes.exponent, no.exponent))
    return Wide(LONG.apply(operation, [operand.plain() for operand in operands]))
