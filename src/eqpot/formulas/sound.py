"""A formula's values on arrays, each worked out as carefully as it needs.

Every point is first evaluated in its array's own precision, with a bound on the rounding error. Points that
have lost their digits, or overflowed, are evaluated again in ball arithmetic. A point that even this does not
settle has no value: NaN.

A state is divided by, and so needs every digit of its tail. It asks for that by giving r in long doubles.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from eqpot.arrays import EPS, Array
from eqpot.formulas.arithmetic import NEGLIGIBLE, OPERATIONS
from eqpot.formulas.bounded import EXACT, Bounded, Precision
from eqpot.formulas.harmless import KernelScale
from eqpot.formulas.rough import is_rough
from eqpot.formulas.steps import ConstantsIn, Program, Step

if TYPE_CHECKING:
    from eqpot.formulas.enclosed import BallEvaluation

# Of the bound, relative to the value. exp(-700) stays within it, though the rounding of 700 is magnified.
_TOLERANCE = 1e-12
# Points at a time, as every step's values are kept. A ball takes up to 20 times the memory of a double.
_BLOCK, _BALL_BLOCK = 8192, 1024


def _is_sound(result: Bounded, tolerance: float = _TOLERANCE) -> Any:
    return result.error < tolerance * abs(result.value) + NEGLIGIBLE


def _check_orders(step: Step, parts: Sequence[Bounded | None]) -> None:
    if step.operands:
        function = OPERATIONS[step.operation]
        for k in step.operands[: function.orders]:
            function.check_order(float(part.value) if (part := parts[k]) else np.nan)


def _past_a_pole(results: Sequence[Bounded | None]) -> Any:
    """The last value if a step met a pole, and otherwise NaN.

    Balls have no value past a pole, as in exp(-1/r) at 0, but arrays reach its limit through an infinity.
    """
    known = [result for result in results if result is not None]
    met_a_pole = reduce(np.logical_or, [~np.isfinite(result.value) for result in known])
    return np.where(met_a_pole & ~np.isfinite(known[-1].error), known[-1].value, np.nan)


def _blocks(count: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, count, size)]


class SoundEvaluation:
    """`constants_in` gives the constants with more digits. Call it with numpy's warnings off."""

    def __init__(self, program: Program, constants: Mapping[str, Any], constants_in: ConstantsIn) -> None:
        self._program, self._constants, self._constants_in = program, constants, constants_in
        self._on_arrays: dict[Any, list[Any]] = {}

    @cached_property
    def _in_balls(self) -> "BallEvaluation":
        from eqpot.formulas.enclosed import BallEvaluation  # most formulas never need flint

        return BallEvaluation(self._program, self._constants_in)

    def constant_parts(self, dtype: Any) -> list[Any]:
        """A Bounded for each step that depends on no variable, and None for the others."""
        if dtype not in self._on_arrays:
            precision, parts = Precision.of(dtype), list[Any]()
            for index, step in enumerate(self._program.steps):
                _check_orders(step, parts)
                if self._program.varies[index]:
                    parts.append(None)
                    continue
                if step.operands:
                    part = precision.apply(step.operation, [parts[k] for k in step.operands])
                else:
                    part = self._typed(step, dtype)
                if not _is_sound(part, _TOLERANCE / 10):  # it would put every point in doubt
                    precise = self.precise_part(index)
                    value = dtype(_past_a_pole([*parts, part]) if np.isnan(precise) else precise)
                    part = Bounded(value, precision.eps * abs(value) + precision.underflow)
                parts.append(part)
            self._on_arrays[dtype] = parts
        return self._on_arrays[dtype]

    def _typed(self, step: Step, dtype: Any) -> Bounded:
        number = float(self._constants[step.name] if step.name else step.number)
        if step.name == "pi":
            return Bounded(np.arccos(dtype(-1)), np.finfo(dtype).eps * number)
        if number.is_integer() and abs(number) < 1 / EPS:
            return Bounded(dtype(number), EXACT)
        if dtype is np.longdouble and float(f"{number:.14g}") == number:  # a decimal, and no rounded result
            return Bounded(dtype(repr(number)), np.finfo(dtype).eps * abs(number))
        return Bounded(dtype(number), EPS * abs(number))

    def precise_part(self, index: int) -> np.longdouble:
        return self._in_balls.constant(index)

    def _plainly(self, points: Array) -> list[Bounded]:
        """The result of every step."""
        dtype = points.dtype.type
        precision, results = Precision.of(dtype), list(self.constant_parts(dtype))
        for index, step in enumerate(self._program.steps):
            if results[index] is not None:
                continue
            if step.operands:
                results[index] = precision.apply(step.operation, [results[k] for k in step.operands])
            else:
                results[index] = Bounded(points[self._program.variables.index(step.name)], EXACT)
        return results

    def _precisely(self, points: Array) -> Array:
        values = np.empty(points.shape[1], points.dtype)
        for block in _blocks(len(values), _BALL_BLOCK):
            values[block], unbounded = self._in_balls(points[:, block])
            if unbounded.size:
                values[block][unbounded] = _past_a_pole(self._plainly(points[:, block][:, unbounded]))
        return values

    @cached_property
    def _kernel_scale(self) -> KernelScale:
        return KernelScale.of(self._precisely)

    def __call__(self, points: Array) -> Array:
        """The value for each column of `points`, which has a row for each variable."""
        values, errors = np.empty((2, points.shape[1]), points.dtype)
        for block in _blocks(len(values), _BLOCK):
            values[block], errors[block] = self._plainly(points[:, block])[-1]
        doubtful = ~_is_sound(Bounded(values, errors))
        if not doubtful.any() or is_rough():
            return values
        if self._program.variables == ("r", "s"):
            settled, harmless = self._kernel_scale.settle(points, Bounded(values, errors))
            values = np.where(doubtful & harmless, settled, values)
            doubtful &= ~harmless
        values[doubtful] = self._precisely(points[:, doubtful])
        return values
