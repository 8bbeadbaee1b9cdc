"""A formula in ball arithmetic, which cannot overflow, with as many bits as each point needs."""

from typing import Any

import mpmath
import numpy as np
from flint import arb, ctx

from eqpot.arrays import Array
from eqpot.formulas.arithmetic import NEGLIGIBLE, Arithmetic
from eqpot.formulas.balls import ON_BALLS
from eqpot.formulas.steps import ConstantsIn, Program

_BITS = 128, 512, 2048  # the last can show that a difference of ordinary numbers, or its root, is negligible
_SPARE_DIGITS = 10  # for the rounding in a parameter's own formula
_KEPT_BITS = 64  # of a result: those of a long double
_MOST_EXPONENT = 99_999  # ldexp takes no long integer, and gives 0 or infinity well before this


def _ball(number: Any) -> arb:
    """The decimal that the number prints as, so that r = 0.7 meets a typed 0.7."""
    return arb(str(number))


def _balls(row: Array) -> Array:
    distinct, which = np.unique(row, return_inverse=True)  # a kernel's points repeat each radius
    return np.array([_ball(number) for number in distinct], object)[which]


def _midpoint(ball: arb) -> np.longdouble:
    if not ball.is_finite():
        return np.longdouble(np.nan)
    if ball.contains(0):  # its midpoint is mere noise
        return np.longdouble(0)
    mantissa, exponent = map(int, ball.mid().man_exp())
    dropped = max(mantissa.bit_length() - _KEPT_BITS, 0)
    exponent = max(-_MOST_EXPONENT, min(exponent + dropped, _MOST_EXPONENT))
    return np.ldexp(np.longdouble(mantissa >> dropped), exponent)


def _rounded(balls: Array, dtype: Any) -> Array:
    if dtype == np.float64:  # flint's own way is ten times quicker
        return balls.astype(float)
    return np.array([_midpoint(ball) for ball in balls], dtype)


def _is_settled(ball: arb) -> bool:
    return ball.rel_accuracy_bits() >= _KEPT_BITS or ball.abs_upper() < NEGLIGIBLE


class BallEvaluation:
    def __init__(self, program: Program, constants_in: ConstantsIn) -> None:
        self._program, self._constants_in = program, constants_in
        self._constants_by_bits: dict[int, dict[str, arb]] = {}

    def _constants(self) -> dict[str, arb]:
        if ctx.prec not in self._constants_by_bits:
            digits = ctx.dps + _SPARE_DIGITS
            with mpmath.workdps(digits):
                constants = self._constants_in(Arithmetic(digits))
                self._constants_by_bits[ctx.prec] = {name: _ball(x) for name, x in constants.items()}
        return self._constants_by_bits[ctx.prec]

    def _run(self, points: Array, last: int) -> Any:
        """The result of the step `last`: an array of balls, or one ball if it is constant."""
        names = self._constants() | dict(zip(self._program.variables, map(_balls, points), strict=True))
        results: list[Any] = []
        for step in self._program.steps[: last + 1]:
            if step.operands:
                function = np.frompyfunc(ON_BALLS[step.operation], len(step.operands), 1)
                results.append(function(*(results[k] for k in step.operands)))
            else:
                results.append(names[step.name] if step.name else _ball(step.number))
        return results[-1]

    def constant(self, index: int) -> np.longdouble:
        """The value of a step that depends on no variable; NaN if it has no finite one."""
        no_points = np.empty((len(self._program.variables), 0))
        with ctx.workprec(_BITS[-1]):
            return _midpoint(self._run(no_points, index))

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """The value for each column of `points`, NaN if in doubt; and the columns whose ball has no bound."""
        values, doubtful = np.full(points.shape[1], np.nan, points.dtype), np.arange(points.shape[1])
        for bits in _BITS:
            with ctx.workprec(bits):
                balls = self._run(points[:, doubtful], len(self._program.steps) - 1)
            balls = np.broadcast_to(balls, doubtful.shape)
            settled = np.array([_is_settled(ball) for ball in balls])
            values[doubtful[settled]] = _rounded(balls[settled], values.dtype)
            doubtful, balls = doubtful[~settled], balls[~settled]
            if not doubtful.size:
                break
        return values, doubtful[[not ball.is_finite() for ball in balls]]
