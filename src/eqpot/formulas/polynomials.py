"""Orthogonal polynomials by their three-term recurrences, which suit any kind of number."""

from collections.abc import Callable
from typing import Any

LEAST_STABLE_ALPHA = (
    -1
)  # from here down the Laguerre polynomials are not orthogonal, and the recurrence cancels


def _recurrence(n: Any, x: Any, following: Callable[[int, Any, Any], Any]) -> Any:
    """P_n(x), from P_0 = 1 and P_(k+1) = following(k, P_k, P_(k-1))."""
    before, value = 0 * x, 0 * x + 1
    for k in range(round(float(n))):
        before, value = value, following(k, value, before)
    return value


def laguerre(n: Any, *rest: Any) -> Any:
    """L_n(x), or L_n^alpha(x) if alpha comes before x."""
    alpha, x = rest if len(rest) == 2 else (0, *rest)
    return _recurrence(n, x, lambda k, a, b: ((2 * k + 1 + alpha - x) * a - (k + alpha) * b) / (k + 1))


def hermite(n: Any, x: Any) -> Any:
    return _recurrence(n, x, lambda k, a, b: 2 * x * a - 2 * k * b)


def legendre(n: Any, x: Any) -> Any:
    return _recurrence(n, x, lambda k, a, b: ((2 * k + 1) * x * a - k * b) / (k + 1))


def confluent(n: Any, b: Any, x: Any) -> Any:
    """1F1(-n; b; x) for b > 0: the Laguerre polynomial of alpha = b - 1, scaled to be 1 at x = 0."""
    return _recurrence(n, x, lambda k, now, before: ((2 * k + b - x) * now - k * before) / (k + b))
