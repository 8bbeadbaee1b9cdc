"""scipy's special functions, mended where they fail. scipy is slow to import, so it loads on use."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eqpot.formulas import polynomials, precise

# scipy's Bessel functions give NaN or 0 past about 1e9. From here on, each term of Hankel's series is under
# 1/200 of the one before at any allowed order, so that eight terms reach round-off.
_HANKEL_FROM, _HANKEL_TERMS = 1e8, 8
_SLOW_HYP1F1_FROM = 1e5  # scipy's can take a time in proportion to x, and mpmath's does not


def function(name: str) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(*(np.asarray(a, dtype=float) for a in arguments))

    return call


def _point_by_point(in_mpmath: Callable[..., Any], *arguments: Any) -> Any:
    import mpmath

    def at(*point: float) -> float:
        return float(in_mpmath(*map(precise.number, point)))

    with mpmath.workdps(20):
        return np.vectorize(at, otypes=[float])(*arguments)[()]


def _is_pole(x: Any) -> Any:
    return (x <= 0) & (x == np.floor(x))


def gamma(x: Any) -> Any:
    """Infinite at every pole, so that 1/gamma is 0 there."""
    return np.where(_is_pole(x), np.inf, function("gamma")(x))[()]


def airy(item: int, x: Any) -> Any:
    """Ai, Ai' or Bi, for the item 0, 1 or 2. scipy gives NaN where they are out of range."""
    values = function("airy")(x)[item]
    return np.where(np.isnan(values) & (x > 0), np.inf if item == 2 else 0.0, values)[()]


def _hankel(kind: str, order: float, x: Any) -> Any:
    """A Bessel function of the kind "j", "y", "ie" or "ke" at large x, from Hankel's series in 1/x."""
    turn = {"ie": -1, "ke": 1}.get(kind, 1j)
    total = term = np.ones_like(x)
    for k in range(1, _HANKEL_TERMS):
        term = term * turn * (4 * order**2 - (2 * k - 1) ** 2) / (8 * k * x)
        total = total + term
    if kind in ("ie", "ke"):
        return total * np.sqrt((np.pi if kind == "ke" else 1 / np.pi) / (2 * x))
    wave = total * np.sqrt(2 / (np.pi * x)) * np.exp(1j * x) * np.exp(-0.5j * np.pi * ((order + 0.5) % 4))
    return wave.real if kind == "j" else wave.imag


def bessel(kind: str, order: Any, x: Any) -> Any:
    """J, Y, I or K; the kind "ie" is I exp(-|x|), and "ke" is K exp(x)."""
    x = np.asarray(x, dtype=float)
    values = np.array(function(f"{kind[0]}v{kind[1:]}")(order, x))
    if kind not in ("i", "k") and (far := x > _HANKEL_FROM).any():
        values[far] = _hankel(kind, float(order), x[far])
    if kind[0] in "yk" or (order < 0 and order != int(order)):
        values[x == 0] = np.nan
    return values[()]


def hyp1f1(a: Any, b: Any, x: Any) -> Any:
    """scipy's can be several per cent off where the function is a polynomial."""
    if _is_pole(b) and not (_is_pole(a) and a >= b):
        return np.nan * x
    if _is_pole(a):
        return polynomials.confluent(-a, b, x) if b > 0 else laguerre(-a, b - 1, x) / laguerre(-a, b - 1, 0.0)
    x = np.asarray(x, dtype=float)
    far = np.abs(x) > _SLOW_HYP1F1_FROM
    values = np.array(function("hyp1f1")(a, b, np.where(far, 0, x)))
    if far.any():
        values[far] = _point_by_point(precise.hyp1f1, a, b, x[far])
    return values[()]


def laguerre(n: Any, *rest: Any) -> Any:
    if len(rest) == 1 or not np.any(rest[0] <= polynomials.LEAST_STABLE_ALPHA):
        return polynomials.laguerre(n, *rest)
    return _point_by_point(precise.laguerre, n, *rest)
