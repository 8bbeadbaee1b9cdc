"""The functions that models and formulas may call, once for arrays and once for mpmath numbers.

Code written against an `Arithmetic` runs unchanged in double precision and at any number of `digits`.
scipy.special and mpmath are slow to import, so they load on first use.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from eqpot.errors import InputError
from eqpot.limits import MAX_FUNCTION_ORDER


class Function(NamedTuple):
    arguments: tuple[int, ...]  # how many it may take
    on_arrays: Callable[..., Any]
    on_mpmath: Callable[..., Any]


def _special(name: str, item: int | None = None) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        import scipy.special

        values = getattr(scipy.special, name)(*(np.asarray(a, dtype=float) for a in arguments))
        return values if item is None else values[item]

    return call


def _mp(name: str, **options: Any) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        import mpmath

        return getattr(mpmath, name)(*arguments, **options)

    return call


def _order(n: Any, whole: bool = True) -> Any:
    if np.ndim(n) or not abs(n) <= MAX_FUNCTION_ORDER or (whole and (n < 0 or n != int(n))):
        kind = "a whole number from 0" if whole else "a constant, in size up"
        raise InputError(f"The order of a special function must be {kind} to {MAX_FUNCTION_ORDER}.")
    return int(n) if whole else n


def _recurrence(n: Any, x: Any, following: Callable[[int, Any, Any], Any]) -> Any:
    before, value = 0 * x, 0 * x + 1
    for k in range(_order(n)):
        before, value = value, following(k, value, before)
    return value


def _laguerre(n: Any, *rest: Any) -> Any:
    alpha, x = (0, *rest)[-2:]
    return _recurrence(n, x, lambda k, a, b: ((2 * k + 1 + alpha - x) * a - (k + alpha) * b) / (k + 1))


def _hermite(n: Any, x: Any) -> Any:
    return _recurrence(n, x, lambda k, a, b: 2 * x * a - 2 * k * b)


def _legendre(n: Any, x: Any) -> Any:
    return _recurrence(n, x, lambda k, a, b: ((2 * k + 1) * x * a - k * b) / (k + 1))


def _airy_ai(item: int) -> Callable[[Any], Any]:
    # scipy gives NaN far out, where Ai and its slope have long since underflowed.
    return lambda x: _special("airy", item)(np.minimum(x, 200.0))


def _with_order(scipy_name: str, mpmath_name: str, count: int = 2) -> Function:
    def guarded(function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *a: function(*(_order(n, whole=False) for n in a[:-1]), a[-1])

    return Function((count,), guarded(_special(scipy_name)), guarded(_mp(mpmath_name)))


def _spherical(bessel: Function) -> Function:
    return Function(
        (2,),
        lambda n, x: np.sqrt(np.pi / (2 * x)) * bessel.on_arrays(n + 0.5, x),
        lambda n, x: (_mp("acos")(0) / x) ** 0.5 * bessel.on_mpmath(n + 0.5, x),
    )


_ELEMENTARY = (
    "exp expm1 log log10 log1p sqrt cbrt sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh sign"
)

FUNCTIONS: dict[str, Function] = {
    **{name: Function((1,), getattr(np, name), _mp(name)) for name in _ELEMENTARY.split()},
    "abs": Function((1,), np.abs, abs),
    "sech": Function((1,), lambda x: 1 / np.cosh(x), _mp("sech")),
    "coth": Function((1,), lambda x: 1 / np.tanh(x), _mp("coth")),
    "min": Function((2, 3, 4), lambda *a: reduce(np.minimum, a), min),
    "max": Function((2, 3, 4), lambda *a: reduce(np.maximum, a), max),
    "where": Function((3,), np.where, lambda test, yes, no: yes if test else no),
    **{name: Function((1,), _special(name), _mp(name)) for name in ("gamma", "factorial", "erf", "erfc")},
    "lgamma": Function((1,), _special("gammaln"), _mp("loggamma")),
    "laguerre": Function((2, 3), _laguerre, _laguerre),
    "hermite": Function((2,), _hermite, _hermite),
    "legendre": Function((2,), _legendre, _legendre),
    "airyai": Function((1,), _airy_ai(0), _mp("airyai")),
    "airyaiprime": Function((1,), _airy_ai(1), _mp("airyai", derivative=1)),
    "airybi": Function((1,), _special("airy", 2), _mp("airybi")),
    **{f"bessel{kind}": _with_order(f"{kind}v", f"bessel{kind}") for kind in "jyik"},
    "hyp1f1": _with_order("hyp1f1", "hyp1f1", 3),
}
FUNCTIONS |= {f"spherical_{kind}n": _spherical(FUNCTIONS[f"bessel{kind}"]) for kind in "jyik"}

# The names that numpy, scipy and textbooks use for the same functions.
ALIASES = {
    "ln": "log",
    "gammaln": "lgamma",
    "genlaguerre": "laguerre",
    "airy": "airyai",
    "Ai": "airyai",
    "Bi": "airybi",
    **{f"{kind}v": f"bessel{kind}" for kind in "jyik"},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
FUNCTIONS |= {alias: FUNCTIONS[name] for alias, name in ALIASES.items()}


class Arithmetic:
    """Functions as attributes (`xp.exp`), for arrays or, with `digits`, for mpmath numbers.

    The caller sets mpmath's working precision to at least those digits.
    """

    def __init__(self, digits: int | None = None) -> None:
        self.digits, self.precise = digits, digits is not None

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in FUNCTIONS:
            raise AttributeError(name)
        return FUNCTIONS[name].on_mpmath if self.precise else FUNCTIONS[name].on_arrays

    def number(self, value: float) -> Any:
        """A number as it was typed: in mpmath 0.7 is seven tenths, not the nearest double."""
        return _mp("mpf")(repr(float(value))) if self.precise else np.float64(value)

    @property
    def pi(self) -> Any:
        return 2 * self.acos(self.number(0))


DOUBLE = Arithmetic()
