"""The functions that models and formulas may call, once for arrays and once for mpmath numbers.

Code written against an `Arithmetic` runs unchanged in double precision and at any number of `digits`.
Both give NaN where a function has no real value and infinity at a pole; neither raises.
"""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from eqpot.errors import InputError
from eqpot.formulas import doubles, polynomials, precise
from eqpot.limits import MAX_FUNCTION_ORDER

NEGLIGIBLE = 1e-280  # an error that is nothing in any units


class Function(NamedTuple):
    arguments: tuple[int, ...]  # how many it may take
    on_arrays: Callable[..., Any]
    on_mpmath: Callable[..., Any]
    from_scipy: bool = False  # then it works in doubles, even on an array of higher precision
    orders: int = 0  # so many of the first arguments must be constants
    whole_order: bool = False

    def check_order(self, n: float) -> None:
        if not abs(n) <= MAX_FUNCTION_ORDER or (self.whole_order and (n < 0 or n != int(n))):
            kind = "a whole number from 0" if self.whole_order else "a constant, in size up"
            raise InputError(f"The order of a special function must be {kind} to {MAX_FUNCTION_ORDER}.")


def _special(on_arrays: Callable[..., Any], on_mpmath: Callable[..., Any], orders: int = 0) -> Function:
    return Function((orders + 1,), on_arrays, on_mpmath, from_scipy=True, orders=orders)


def _polynomial(function: Callable[..., Any]) -> Function:
    return Function((2,), function, function, orders=1, whole_order=True)


def _spherical(kind: str, xp: "Arithmetic", n: Any, x: Any) -> Any:
    """sqrt(pi / 2x) times the Bessel function of order n + 1/2, and its continuation to x <= 0."""
    values = xp.sqrt(xp.divide(xp.pi, 2 * abs(x))) * getattr(xp, f"bessel{kind}")(n + 0.5, abs(x))
    regular = kind[0] in "ji"
    at_zero = 1.0 if n == 0 else 0.0
    if not regular or n < 0:
        at_zero = np.nan
    parity = np.nan
    if n == int(n) and kind[0] != "k":
        parity = (-1) ** int(n) if regular else -((-1) ** int(n))
    return xp.where(x == 0, xp.number(at_zero), xp.where(x < 0, parity * values, values))


class Arithmetic:
    """Functions as attributes (`xp.exp`), for arrays or, with `digits`, for mpmath numbers.

    The caller sets mpmath's working precision to at least those digits.
    """

    def __init__(self, digits: int | None = None) -> None:
        self.digits, self.precise = digits, digits is not None

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in OPERATIONS:
            raise AttributeError(name)
        return OPERATIONS[name].on_mpmath if self.precise else OPERATIONS[name].on_arrays

    def number(self, value: float) -> Any:
        """A number as it was typed: in mpmath 0.7 is seven tenths, not the nearest double."""
        return precise.number(value) if self.precise else np.float64(value)

    @property
    def pi(self) -> Any:
        return 2 * self.acos(self.number(0))


DOUBLE = Arithmetic()

_ELEMENTARY = (
    "exp expm1 log log10 log1p sqrt sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh sign"
)
_BESSEL_KINDS = {"j": "jn", "y": "yn", "i": "in", "k": "kn", "ie": "ine", "ke": "kne"}

FUNCTIONS: dict[str, Function] = {
    **{name: Function((1,), getattr(np, name), precise.function(name)) for name in _ELEMENTARY.split()},
    "cbrt": Function((1,), np.cbrt, precise.cbrt),
    "abs": Function((1,), np.abs, abs),
    "sech": Function((1,), lambda x: 1 / np.cosh(x), precise.function("sech")),
    "coth": Function((1,), lambda x: 1 / np.tanh(x), precise.function("coth")),
    "min": Function((2, 3, 4), lambda *a: reduce(np.minimum, a), partial(precise.extreme, min)),
    "max": Function((2, 3, 4), lambda *a: reduce(np.maximum, a), partial(precise.extreme, max)),
    "where": Function((3,), np.where, lambda test, yes, no: yes if test else no),
    "gamma": _special(doubles.gamma, precise.gamma),
    "factorial": _special(lambda x: doubles.gamma(x + 1), lambda x: precise.gamma(x + 1)),
    "lgamma": _special(doubles.function("gammaln"), precise.lgamma),
    "erf": _special(doubles.function("erf"), precise.function("erf")),
    "erfc": _special(doubles.function("erfc"), precise.function("erfc")),
    "erfcx": _special(doubles.function("erfcx"), precise.erfcx),
    "laguerre": Function((2, 3), doubles.laguerre, precise.laguerre, orders=1, whole_order=True),
    "hermite": _polynomial(polynomials.hermite),
    "legendre": _polynomial(polynomials.legendre),
    "airyai": _special(partial(doubles.airy, 0), precise.function("airyai")),
    "airyaiprime": _special(partial(doubles.airy, 1), precise.function("airyai", derivative=1)),
    "airybi": _special(partial(doubles.airy, 2), precise.function("airybi")),
    **{
        f"bessel{kind}": _special(partial(doubles.bessel, kind), partial(precise.bessel, kind), orders=1)
        for kind in _BESSEL_KINDS
    },
    **{
        f"spherical_{name}": _special(
            partial(_spherical, kind, DOUBLE), partial(_spherical, kind, Arithmetic(digits=0)), orders=1
        )
        for kind, name in _BESSEL_KINDS.items()
    },
    "hyp1f1": _special(doubles.hyp1f1, precise.hyp1f1, orders=2),
}

# The names that numpy, scipy and textbooks use for the same functions.
ALIASES = {
    "ln": "log",
    "gammaln": "lgamma",
    "genlaguerre": "laguerre",
    "airy": "airyai",
    "Ai": "airyai",
    "Bi": "airybi",
    "ive": "besselie",
    "kve": "besselke",
    **{f"{kind}v": f"bessel{kind}" for kind in "jyik"},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
FUNCTIONS |= {alias: FUNCTIONS[name] for alias, name in ALIASES.items()}

# All that a formula does: the functions, and the operators, which users write as signs.
OPERATIONS: dict[str, Function] = FUNCTIONS | {
    "negative": Function((1,), operator.neg, operator.neg),
    "add": Function((2,), operator.add, operator.add),
    "subtract": Function((2,), operator.sub, operator.sub),
    "multiply": Function((2,), operator.mul, operator.mul),
    "divide": Function((2,), operator.truediv, precise.divide),
    "power": Function((2,), operator.pow, precise.power),
    "less": Function((2,), lambda a, b: np.float64(a < b), lambda a, b: precise.number(a < b)),
    "at_most": Function((2,), lambda a, b: np.float64(a <= b), lambda a, b: precise.number(a <= b)),
}
