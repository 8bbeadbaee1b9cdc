"""mpmath's functions, kept to the real numbers as numpy's are. mpmath loads on first use."""

from collections.abc import Callable
from typing import Any

from eqpot.formulas import polynomials

# A larger argument counts as infinite: exp(exp(1e9)) would otherwise be worked out to its last digit.
_HUGE = 1e100
_SLOW_GROWING = "log", "log10", "log1p", "sqrt", "cbrt", "asinh", "acosh"  # these bear any argument


def _mp() -> Any:
    import mpmath

    return mpmath


def number(value: float) -> Any:
    return _mp().mpf(repr(float(value)))


def _capped(x: Any) -> Any:
    return x * _mp().inf if abs(x) > _HUGE else x


def _real(value: Any) -> Any:
    return _mp().nan if value.imag else value.real


def function(name: str, **options: Any) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        mp = _mp()
        if any(mp.isnan(x) for x in arguments):
            return mp.nan
        try:
            given = arguments if name in _SLOW_GROWING else map(_capped, arguments)
            return _real(getattr(mp, name)(*given, **options))
        except ZeroDivisionError:
            return mp.inf
        except (ValueError, OverflowError, TypeError, mp.libmp.NoConvergence):
            return mp.nan

    return call


def divide(a: Any, b: Any) -> Any:
    return a / b if b else a * _mp().inf


def power(base: Any, exponent: Any) -> Any:
    if exponent == 0 or base == 1:
        return number(1)
    if base == 0 and exponent < 0:
        return _mp().inf
    if abs(exponent) > _HUGE:
        return function("exp")(exponent * function("log")(base))
    return _real(base**exponent)


def extreme(choose: Callable[..., Any], *values: Any) -> Any:
    return _mp().nan if any(map(_mp().isnan, values)) else choose(values)


def cbrt(x: Any) -> Any:
    return _mp().sign(x) * function("cbrt")(abs(x))


def _is_pole(x: Any) -> bool:
    return bool(x <= 0 and _mp().isint(x))


def gamma(x: Any) -> Any:
    return _mp().inf if _is_pole(x) else function("gamma")(x)


def lgamma(x: Any) -> Any:
    """log |gamma(x)|."""
    return function("loggamma")(x) if x > 0 else function("log")(abs(gamma(x)))


def erfcx(x: Any) -> Any:
    with _mp().extradps(200):  # exp(x^2) magnifies the rounding of x^2 by up to _HUGE^2
        return function("exp")(x * x) * function("erfc")(x)


def bessel(kind: str, order: Any, x: Any) -> Any:
    """J, Y, I or K; the kind "ie" is I exp(-|x|), and "ke" is K exp(x)."""
    mp = _mp()
    regular = kind[0] in "ji" and (order >= 0 or mp.isint(order))
    if (x == 0 and not regular) or (x < 0 and not (regular and mp.isint(order))):
        return mp.nan
    if kind[0] == "i" and mp.isint(order):
        order = abs(order)
    value = function(f"bessel{kind[0]}")(order, x)
    if kind in ("ie", "ke"):
        return value * function("exp")(-abs(x) if kind == "ie" else x)
    return value


def hyp1f1(a: Any, b: Any, x: Any) -> Any:
    if _is_pole(b) and not (_is_pole(a) and a >= b):
        return _mp().nan
    if _is_pole(a) and b > 0:
        return polynomials.confluent(-a, b, x)
    if _is_pole(b - a) and b > 0:  # Kummer's transformation; mpmath fails at the polynomial's zeros
        return function("exp")(x) * polynomials.confluent(a - b, b, -x)
    return function("hyp1f1")(a, b, x)


def laguerre(n: Any, *rest: Any) -> Any:
    if len(rest) == 1 or not rest[0] <= polynomials.LEAST_STABLE_ALPHA:
        return polynomials.laguerre(n, *rest)
    # The sum over k of binomial(n + alpha, n - k) (-x)^k / k!, by Horner's rule. Its terms cancel by less
    # than a digit for each degree.
    (alpha, x), degree = rest, round(float(n))
    with _mp().extradps(degree):
        total = binomial = number(1)
        for k in range(degree, 0, -1):
            binomial *= (alpha + k) / (degree - k + 1)
            total = binomial - total * x / k
    return total
