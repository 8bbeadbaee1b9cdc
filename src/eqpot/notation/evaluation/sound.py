"""A formula's values on arrays, each worked out as carefully as it needs.

Every point is first evaluated in its array's own precision, with a bound on the rounding error. Points that
have lost their digits are evaluated again in wide numbers, which cannot overflow, and those still in doubt
in mpmath, with more and more digits. A point that even this does not settle has no value: NaN.

A state is divided by, and so needs every digit of its tail. It asks for that by giving r in long doubles.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from eqpot.arithmetic import OPERATIONS, Arithmetic
from eqpot.arithmetic.rough import is_rough
from eqpot.arrays import EPS, Array
from eqpot.notation.evaluation.bounded import EXACT, Bounded, Precision
from eqpot.notation.evaluation.harmless import KernelScale, WellScale
from eqpot.notation.evaluation.steps import Program, Step
from eqpot.notation.evaluation.wide import Wide, WideArithmetic

ConstantsIn = Callable[[Arithmetic], Mapping[str, Any]]

# Of the bound, relative to the value. exp(-700) stays within it, though the rounding of 700 is magnified.
_TOLERANCE = 1e-12
_SOME_DIGITS = 1e-3  # enough to tell a value's sign and size
_NEGLIGIBLE = 1e-280  # an error that is nothing in any units
# mpmath takes about a millisecond a point, so a large array makes do with fewer digits.
_MANY_POINTS, _TOLERANCE_FOR_MANY = 5000, 1e-10
_FEW_POINTS = 20  # so many cost mpmath no more than finding out whether their errors are harmless
_DIGITS = 50, 150, 450  # the last can show that a difference of ordinary numbers is negligible
_BLOCK = 8192  # points at a time, as every step's values are kept


def _is_sound(result: Bounded, tolerance: float = _TOLERANCE) -> Any:
    return result.error < tolerance * abs(result.value) + _NEGLIGIBLE


def _check_orders(step: Step, parts: Sequence[Bounded | None]) -> None:
    if step.operands:
        function = OPERATIONS[step.operation]
        for k in step.operands[: function.orders]:
            function.check_order(float(part.value) if (part := parts[k]) else np.nan)


def _long_double(x: Any) -> np.longdouble:
    """The nearest to an mpmath number."""
    import mpmath

    if not mpmath.isfinite(x):
        return np.longdouble(float(x))
    mantissa, exponent = mpmath.frexp(x)
    leading = float(mantissa)
    # ldexp takes no long integer, and gives 0 or infinity well before these bounds.
    return np.ldexp(np.longdouble(leading) + float(mantissa - leading), max(-99999, min(exponent, 99999)))


class SoundEvaluation:
    """`constants_in` gives the constants with more digits. Call it with numpy's warnings off."""

    def __init__(self, program: Program, constants: Mapping[str, Any], constants_in: ConstantsIn) -> None:
        self._program, self._constants, self._constants_in = program, constants, constants_in
        self._on_arrays: dict[Any, list[Any]] = {}
        self._in_mpmath: dict[int, list[Any]] = {}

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
                    value = dtype(self.precise_part(index))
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
        import mpmath

        with mpmath.workdps(_DIGITS[-1]):
            return _long_double(self._precise_parts(_DIGITS[-1])[1][index].value)

    def _precise_parts(self, digits: int) -> list[Any]:
        """The precision of so many digits, and `constant_parts` in it."""
        if digits not in self._in_mpmath:
            xp = Arithmetic(digits)
            precision, parts = Precision(xp, xp.number(10) ** -digits, 0), list[Any]()
            constants = self._constants_in(xp)
            for step, varies in zip(self._program.steps, self._program.varies, strict=True):
                _check_orders(step, parts)
                if varies:
                    parts.append(None)
                elif step.operands:
                    parts.append(precision.apply(step.operation, [parts[k] for k in step.operands]))
                else:
                    value = constants[step.name] if step.name else xp.number(step.number)
                    parts.append(Bounded(value, precision.eps * abs(value)))
            self._in_mpmath[digits] = [precision, parts]
        return self._in_mpmath[digits]

    def _run(self, apply: Callable[..., Any], parts: Sequence[Any], arguments: Sequence[Any]) -> list[Any]:
        """The result of every step."""
        results = list(parts)
        for index, step in enumerate(self._program.steps):
            if results[index] is not None:
                continue
            if step.operands:
                results[index] = apply(step.operation, [results[k] for k in step.operands])
            else:
                results[index] = arguments[self._program.variables.index(step.name)]
        return results

    def _plainly(self, points: Array) -> Bounded:
        dtype = points.dtype.type
        arguments = [Bounded(row, EXACT) for row in points]
        return self._run(Precision.of(dtype).apply, self.constant_parts(dtype), arguments)[-1]

    def _widely(self, dtype: Any, points: Array) -> Bounded:
        """As `_plainly`, with the error 0 at a point that is certainly out of range or has no real value."""
        arithmetic = WideArithmetic(Precision.of(dtype))
        parts = [part and Wide(part) for part in self.constant_parts(dtype)]
        arguments = [Wide(Bounded(row, EXACT)) for row in points.astype(dtype)]
        results = self._run(arithmetic.apply, parts, arguments)
        value, error = arithmetic.plain(results[-1])
        if dtype is not np.longdouble:
            return Bounded(value, error)
        certain = np.isinf(np.asarray(value, points.dtype)) & _is_sound(results[-1].mantissa, _SOME_DIGITS)
        if np.isnan(value).any():
            # A NaN is real unless a step before it overflowed or lost its digits.
            real = np.isnan(value)
            for part, _ in results:
                real = real & (_is_sound(part, _SOME_DIGITS) | np.isnan(part.value))
            certain = certain | real
        return Bounded(value, np.where(certain, 0, error))

    def _precisely(self, point: Array, plain: Any) -> Any:
        import mpmath

        for digits in _DIGITS:
            with mpmath.workdps(digits):
                precision, parts = self._precise_parts(digits)
                arguments = [Bounded(precision.xp.number(x), EXACT) for x in point]
                result = self._run(precision.apply, parts, arguments)[-1]
                if _is_sound(result, EPS):
                    return _long_double(result.value)
        # A pole leaves no bound, as in exp(-1/r) at 0, but both precisions then reach the same limit.
        at_pole = not result.error < np.inf and (np.isinf(plain) or float(result.value) == float(plain))
        return plain if at_pole else np.nan

    @cached_property
    def _scale(self) -> KernelScale | WellScale:
        kind = WellScale if self._program.variables == ("r",) else KernelScale
        return kind.of(partial(self._widely, np.longdouble))

    def __call__(self, points: Array) -> Array:
        """The value for each column of `points`, which has a row for each variable."""
        result = _in_blocks(self._plainly, points)
        values, doubtful = result.value, np.flatnonzero(~_is_sound(result))
        if not doubtful.size or is_rough():
            return values
        many = doubtful.size > _MANY_POINTS
        if many:
            doubtful = self._accept(values, points, np.arange(len(values)), result)
        # Long doubles have three more digits on most machines, but are several times slower.
        for dtype in (np.float64, np.longdouble) if many else (np.longdouble,):
            result = _in_blocks(partial(self._widely, dtype), points[:, doubtful])
            doubtful = self._accept(values, points, doubtful, result, last_chance=dtype is np.longdouble)
        for index in doubtful:
            values[index] = self._precisely(points[:, index], values[index])
        return values

    def _accept(
        self, values: Array, points: Array, indices: Array, result: Bounded, last_chance: bool = False
    ) -> Array:
        """Put the good results into `values`, and return the indices that are still in doubt."""
        value, good = result.value, _is_sound(result) | (result.error == 0)
        if last_chance and np.count_nonzero(~good) > _MANY_POINTS:
            good |= _is_sound(result, _TOLERANCE_FOR_MANY)
        is_interaction = self._program.variables in (("r",), ("r", "s")) and points.dtype.type is np.float64
        if is_interaction and np.count_nonzero(~good) > _FEW_POINTS:
            value, harmless = self._scale.settle(points[:, indices], result)
            good |= harmless
        values[indices[good]] = value[good]
        return indices[~good]


def _in_blocks(evaluate: Callable[[Array], Bounded], points: Array) -> Bounded:
    values, errors = np.empty((2, points.shape[1]), points.dtype)
    for start in range(0, points.shape[1], _BLOCK):
        block = slice(start, start + _BLOCK)
        values[block], errors[block] = evaluate(points[:, block])
    return Bounded(values, errors)
