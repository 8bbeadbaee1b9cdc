"""Each operation of a formula on python-flint's balls: a midpoint, and a radius that holds the true value.

A ball is NaN at a pole, where there is no real value, and where its operands are too wide to tell.
A comparison of balls is true only if it holds for every point in them.
"""

import operator
from collections.abc import Callable
from functools import partial, reduce

from flint import arb

from eqpot.formulas import polynomials
from eqpot.formulas.arithmetic import NEGLIGIBLE

_ZERO, _HALF, _ONE, _NAN = arb(0), arb(0.5), arb(1), arb.nan()


def _power(base: arb, exponent: arb) -> arb:
    if base > _ZERO:
        return base**exponent
    if base.contains(_ZERO) and exponent > _ZERO:  # as (1 - tanh(r)^2)^1.5 far out, which flint makes NaN
        return arb(0, base.abs_upper() ** exponent)
    whole = exponent.unique_fmpz()  # a negative base has no other power
    return base ** (exponent if whole is None else whole)


def _sqrt(x: arb) -> arb:
    return x.sqrt() if x > _ZERO else _power(x, _HALF)


def _sign(x: arb) -> arb:
    """A ball about 0 has none, until it is so small that it counts as 0, as r - 0.7 does at r = 0.7."""
    if x.contains(_ZERO):
        return _ZERO if x.abs_upper() < NEGLIGIBLE else _NAN
    return x.sgn()


def _where(test: arb, yes: arb, no: arb) -> arb:
    sign = _sign(test)
    if sign.is_nan():
        return _NAN
    return no if sign.is_zero() else yes


def _laguerre(n: arb, *rest: arb) -> arb:
    *alpha, x = rest
    return x.laguerre_l(n, *alpha)


def _hyp1f1(a: arb, b: arb, x: arb) -> arb:
    if a.is_integer() and b <= a <= 0:  # the series ends before it reaches a pole
        return polynomials.confluent(-a, b, x)
    return _NAN if b.is_integer() and b <= 0 else x.hypgeom_1f1(a, b)


def _spherical(bessel: Callable[[arb, arb], arb], kind: str, n: arb, x: arb) -> arb:
    """sqrt(pi / 2x) times the Bessel function of order n + 1/2, and its continuation to x <= 0."""
    if x > _ZERO:
        return (arb.pi() * _HALF / x).sqrt() * bessel(n + _HALF, x)
    regular = kind[0] in "ji"
    if x.is_zero() and regular and n >= 0:
        return _ONE if n.is_zero() else _ZERO
    if x < _ZERO and kind[0] != "k":
        return _power(-_ONE, n if regular else n + 1) * _spherical(bessel, kind, n, -x)
    return _NAN


_BESSEL: dict[str, Callable[[arb, arb], arb]] = {
    "j": lambda n, x: x.bessel_j(n),
    "y": lambda n, x: x.bessel_y(n),
    "i": lambda n, x: x.bessel_i(n),
    "k": lambda n, x: x.bessel_k(n),
    "ie": lambda n, x: x.bessel_i(n) * (-abs(x)).exp(),
    "ke": lambda n, x: x.bessel_k(n, scaled=True),
}
_SAME_NAME = (
    "exp expm1 log log1p sin cos tan sinh cosh tanh sech coth asin acos atan asinh acosh atanh gamma erf erfc"
)

# The keys are those of arithmetic.OPERATIONS, without the aliases.
ON_BALLS: dict[str, Callable[..., arb]] = {
    **{name: getattr(arb, name) for name in _SAME_NAME.split()},
    "log10": lambda x: x.log_base(10),
    "sqrt": _sqrt,
    "cbrt": lambda x: x.sgn() * _power(abs(x), _ONE / 3),
    "sign": _sign,
    "abs": abs,
    "min": lambda *values: reduce(arb.min, values),
    "max": lambda *values: reduce(arb.max, values),
    "where": _where,
    "factorial": lambda x: (x + 1).gamma(),
    "lgamma": lambda x: x.lgamma() if x > _ZERO else abs(x.gamma()).log(),
    "erfcx": lambda x: (x * x).exp() * x.erfc(),
    "laguerre": _laguerre,
    "hermite": lambda n, x: x.hermite_h(n),
    "legendre": lambda n, x: x.legendre_p(n),
    "airyai": arb.airy_ai,
    "airyaiprime": lambda x: x.airy_ai(derivative=1),
    "airybi": arb.airy_bi,
    **{f"bessel{kind}": bessel for kind, bessel in _BESSEL.items()},
    **{
        f"spherical_{kind[0]}n{kind[1:]}": partial(_spherical, bessel, kind)
        for kind, bessel in _BESSEL.items()
    },
    "hyp1f1": _hyp1f1,
    "negative": operator.neg,
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": _power,
    "less": lambda a, b: _sign(b - a).max(_ZERO),
    "at_most": lambda a, b: _ONE - _sign(a - b).max(_ZERO),
}
