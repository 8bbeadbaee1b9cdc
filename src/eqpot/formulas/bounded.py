"""Arithmetic on arrays, with a running bound on the rounding error."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from eqpot.arrays import EPS
from eqpot.formulas.arithmetic import OPERATIONS

EXACT = 0  # the error of a variable or a whole number
_SCIPY_ERROR = 8 * EPS  # relative; typical of its special functions
_SCIPY_UNDERFLOW = 1e-300  # its Bessel and Airy functions return 0 a little before doubles end
_LINEAR_BELOW = 1e-3  # a smaller relative error moves a function as much one way as the other


class Bounded(NamedTuple):
    value: Any
    error: Any  # absolute; NaN or infinite if nothing is known


@dataclass(frozen=True)
class Precision:
    eps: Any  # the relative error of one operation
    underflow: Any  # and its absolute error, as a smaller result may be rounded to 0

    @classmethod
    def of(cls, dtype: Any) -> "Precision":
        return cls(np.finfo(dtype).eps, np.finfo(dtype).tiny)

    def apply(self, operation: str, operands: Sequence[Bounded]) -> Bounded:
        function = OPERATIONS[operation].on_arrays
        value = function(*[operand.value for operand in operands])
        if operation == "negative":
            return Bounded(value, operands[0].error)
        if operation in ("less", "at_most"):
            return Bounded(value, self._doubt(*operands))
        if operation == "where":
            test, yes, no = operands
            error = np.where(test.value, yes.error, no.error)
            return Bounded(value, error + self._doubt(test, Bounded(0, EXACT)))
        if OPERATIONS[operation].from_scipy:
            *orders, x = operands
            operands = [*orders, Bounded(x.value, x.error + EPS * abs(x.value))]
            rounding = _SCIPY_ERROR * abs(value) + _SCIPY_UNDERFLOW
        else:
            rounding = self.eps * abs(value) + self.underflow
        return Bounded(value, self._inherited(operation, operands, value) + rounding)

    def _inherited(self, operation: str, operands: Sequence[Bounded], value: Any) -> Any:
        """How far the errors of the operands can move the value."""
        a, b = operands[0], operands[-1]
        if operation in ("add", "subtract"):
            return a.error + b.error
        if operation == "multiply":
            return abs(a.value) * b.error + a.error * (abs(b.value) + b.error)
        if operation == "divide":
            least_divisor = np.maximum(abs(b.value) - b.error, 0)
            return (a.error + abs(value) * b.error) / least_divisor
        uncertain = range(OPERATIONS[operation].orders, len(operands))
        if operation == "power" and np.ndim(b.value) == 0 and b.value % 1 == 0:
            uncertain = range(1)  # a negative base has no power beside a whole exponent
        return sum(self._change(operation, operands, k, value) for k in uncertain)

    def _change(self, operation: str, operands: Sequence[Bounded], k: int, value: Any) -> Any:
        """|f(x + error) - f(x)| for the operand k. This needs no table of derivatives."""
        x, error = operands[k]
        if error is EXACT:
            return 0

        def change_to(moved: Any) -> Any:
            values = [moved if index == k else operand.value for index, operand in enumerate(operands)]
            return abs(OPERATIONS[operation].on_arrays(*values) - value)

        upwards = change_to(x + error)
        linear = (error <= _LINEAR_BELOW * abs(x)) & (upwards < np.inf)
        if np.all(linear | ~np.isfinite(value)):
            return upwards
        downwards = change_to(x - error)
        # At the edge of a function's domain only one of the two exists.
        return np.where((upwards >= downwards) | np.isnan(downwards), upwards, downwards)

    def _doubt(self, a: Bounded, b: Bounded) -> Any:
        """0 if rounding cannot change the order of a and b, and otherwise NaN.

        A tie of two sound numbers is left as it falls: it moves a step by no more than their errors.
        """
        error = a.error + b.error
        apart = error < abs(a.value - b.value)
        sound = error <= 100 * self.eps * abs(a.value) + self.underflow
        return np.where(apart | sound, 0.0, np.nan)
