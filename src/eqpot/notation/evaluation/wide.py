"""Bounded arithmetic on arrays of value * exp(exponent), in which no factor overflows.

It serves exp(-x) * besseli(n, x) or exp(x) / (1 + exp(x))^2 at any x, far faster than mpmath would.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from eqpot.notation.evaluation.bounded import EXACT, Bounded, Precision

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


_ONE, _TWO = Wide(Bounded(np.float64(1), EXACT)), Wide(Bounded(np.float64(2), EXACT))


def _times_exp(mantissa: Bounded, exponent: Bounded) -> Wide:
    value, error = mantissa
    # exp(e) - 1 < 2 e for e < 1. With a larger error e, all that is known is an upper bound.
    vague = exponent.error > 1
    error = np.where(vague, abs(value) + error, error + 2 * exponent.error * (abs(value) + error))
    upper = exponent.value + 2 * exponent.error
    return Wide(Bounded(np.where(vague, 0, value), error), np.where(vague, upper, exponent.value))


@dataclass(frozen=True)
class WideArithmetic:
    precision: Precision

    def plain(self, x: Wide) -> Bounded:
        return self._against(x, EXACT)

    def _against(self, x: Wide, exponent: Any) -> Bounded:
        """x / exp(exponent)."""
        if x.exponent is exponent:
            return x.mantissa
        shift = x.exponent - exponent
        factor = np.exp(shift)
        value = x.mantissa.value * factor
        rounding = self.precision.eps * (2 + abs(shift)) * abs(value)
        underflow = self.precision.underflow * (1 + abs(x.mantissa.value))
        return Bounded(value, x.mantissa.error * factor + rounding + underflow)

    def _exponent(self, operation: str, a: Wide, other: Bounded) -> Bounded:
        return self.precision.apply(operation, [Bounded(a.exponent, EXACT), other])

    def _exp(self, x: Wide) -> Wide:
        return _times_exp(_ONE.mantissa, self.plain(x))

    def _through_exp(self, operation: str, x: Wide) -> Wide:
        if operation == "expm1":
            return self.apply("subtract", [self._exp(x), _ONE])
        twice = self.apply(
            "subtract" if operation == "sinh" else "add",
            [self._exp(x), self._exp(self.apply("negative", [x]))],
        )
        return self.apply("divide", [_TWO, twice] if operation == "sech" else [twice, _TWO])

    def apply(self, operation: str, operands: Sequence[Wide]) -> Wide:
        a, b = operands[0], operands[-1]
        if operation == "exp":
            return self._exp(a)
        if operation in ("expm1", "sinh", "cosh", "sech"):
            return self._through_exp(operation, a)
        if operation in _SCALED:
            scaled, growth = _SCALED[operation]
            return _times_exp(
                self.precision.apply(scaled, [self.plain(a), self.plain(b)]),
                self.precision.apply(growth, [self.plain(b)]),
            )
        if any(operand.exponent is not EXACT for operand in operands):
            return self._with_exponents(operation, operands)
        return Wide(self.precision.apply(operation, [operand.mantissa for operand in operands]))

    def _with_exponents(self, operation: str, operands: Sequence[Wide]) -> Wide:
        a, b = operands[0], operands[-1]
        match operation:
            case "negative" | "abs":
                return Wide(self.precision.apply(operation, [a.mantissa]), a.exponent)
            case "add" | "subtract":
                larger = np.maximum(a.exponent, b.exponent)
                return Wide(
                    self.precision.apply(operation, [self._against(a, larger), self._against(b, larger)]),
                    larger,
                )
            case "multiply" | "divide":
                exponent = self._exponent(
                    "add" if operation == "multiply" else "subtract", a, Bounded(b.exponent, 0)
                )
                return _times_exp(self.precision.apply(operation, [a.mantissa, b.mantissa]), exponent)
            case "power":
                power = self.plain(b)
                return _times_exp(
                    self.precision.apply("power", [a.mantissa, power]), self._exponent("multiply", a, power)
                )
            case "sqrt":
                return Wide(self.precision.apply("sqrt", [a.mantissa]), a.exponent / 2)
            case "log":
                return Wide(self._exponent("add", a, self.precision.apply("log", [a.mantissa])))
            case "where":
                test, yes, no = self.plain(a), operands[1], b
                chosen = self.precision.apply("where", [test, yes.mantissa, no.mantissa])
                return Wide(chosen, np.where(test.value, yes.exponent, no.exponent))
        return Wide(self.precision.apply(operation, [self.plain(operand) for operand in operands]))
