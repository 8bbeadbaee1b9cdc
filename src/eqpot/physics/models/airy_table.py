"""The Airy integrals of Eq. (31), as one table valid at every radius.

With rho = (Omega/2)^(1/3) r and a the (n + 1)th zero of Ai, u(rho) is the imaginary part of
F(rho) = integral over q > 0 of exp(i q rho) Ai(q + a). Airy's equation gives

    F' = -i ((rho^2 + a) F + Ai'(a)),    F(0) = integral of Ai from a to infinity.

The table holds Taylor series of u about evenly spaced centres, stepped out from 0 with that equation,
and beyond the last centre the asymptotic series in 1/rho. Numbers are decimal strings.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.progress import progress

DEFAULT_DIGITS = 30
_PIECES_PER_UNIT = 8


@dataclass(frozen=True)
class AiryTable:
    n: int
    digits: int
    zero: str
    pieces: list[list[str]]  # pieces[j][k] multiplies (8 rho - j)^k
    tail: list[str]  # tail[k] multiplies (end / rho)^(2k + 1)

    @property
    def end(self) -> float:
        return (len(self.pieces) - 1) / _PIECES_PER_UNIT

    @cached_property
    def _doubles(self) -> tuple[Array, Array]:
        pieces = np.zeros((max(map(len, self.pieces)), len(self.pieces)))
        for j, piece in enumerate(self.pieces):
            pieces[: len(piece), j] = [float(c) for c in piece]
        terms = np.abs(pieces) * 0.5 ** np.arange(len(pieces))[:, None]
        needed = np.flatnonzero((terms > 1e-19 * terms.max(axis=0)).any(axis=1))[-1] + 1
        tail = np.array([float(c) for c in self.tail])
        return pieces[:needed], tail[
            np.abs(tail).max() * 1e-19 < np.maximum.accumulate(abs(tail)[::-1])[::-1]
        ]

    def __call__(self, rho: Array) -> Array:
        """u in double precision."""
        pieces, tail = self._doubles
        rho = np.asarray(rho, dtype=float)
        position = np.minimum(rho, self.end) * _PIECES_PER_UNIT
        nearest = np.rint(position).astype(int)
        offset, values = position - nearest, np.zeros(rho.shape)
        for row in pieces[::-1]:
            values *= offset
            values += row[nearest]
        ratio = self.end / rho[rho > self.end]
        values[rho > self.end] = ratio * np.polyval(tail[::-1], ratio**2)
        return values

    def precise(self, rho: Any) -> Any:
        """u as an mpmath number, good to `digits` if the working precision allows."""
        from mpmath import mpf

        rho = mpf(rho)
        if rho > self.end:
            series, x, value_factor = self.tail, (self.end / rho) ** 2, self.end / rho
        else:
            nearest = int(rho * _PIECES_PER_UNIT + 0.5)
            series, x, value_factor = self.pieces[nearest], rho * _PIECES_PER_UNIT - nearest, 1
        value = mpf(0)
        for coefficient in reversed(series):
            value = value * x + mpf(coefficient)
        return value * value_factor


def _tail_series(a: Any, slope: Any, end: Any, tolerance: Any) -> list[Any] | None:
    """The terms of the asymptotic series at rho = end, or None if they diverge before they are small.

    F = sum of c_k / rho^k, with c_2 = -Ai'(a) and c_(k+2) = -a c_k - i (k - 1) c_(k-1). Even terms are
    real and odd ones imaginary, so each is kept as one real number.
    """
    terms = [0, 0, -slope / end**2, 0]
    for k in range(2, int(end**3) + 20):
        terms.append((-a * terms[k] + (-1) ** k * (k - 1) * terms[k - 1] / end) / end**2)
        if k > 8 and max(map(abs, terms[-3:])) < tolerance * abs(terms[5]):
            return terms[1::2]
    return None


_KNOWN: dict[tuple[int, int], AiryTable] = {}


def remember(table: AiryTable) -> None:
    """Take a table that was stored, in place of computing it again."""
    _KNOWN[table.n, table.digits] = table


def airy_table(n: int, digits: int) -> AiryTable:
    if (n, digits) not in _KNOWN:
        remember(compute_table(n, digits))
    return _KNOWN[n, digits]


def compute_table(n: int, digits: int = DEFAULT_DIGITS) -> AiryTable:
    import mpmath as mp

    with mp.workdps(digits + 15 + n // 2):
        a = mp.airyaizero(n + 1)
        slope = mp.airyai(a, derivative=1)
        tolerance = mp.mpf(10) ** -(digits + 3)
        end = mp.ceil(mp.cbrt(7 * digits) + mp.sqrt(-a))
        while (tail := _tail_series(a, slope, end, tolerance)) is None:
            end += 1
        step = mp.mpf(1) / _PIECES_PER_UNIT
        negligible = tolerance * abs(tail[2]) / 1000
        pieces = []
        value = mp.mpc(mp.mpf(1) / 3 - mp.airyai(a, derivative=-1))
        for j in progress(range(int(end) * _PIECES_PER_UNIT + 1), "Airy integrals"):
            # rho^2 + a in powers of the offset, times the -i and the step of the equation.
            weights = [mp.mpc(0, -w) for w in (((j * step) ** 2 + a) * step, 2 * j * step**3, step**3)]
            terms = [value, weights[0] * value - mp.mpc(0, slope * step)]
            while len(terms) < 8 or max(abs(t.real) + abs(t.imag) for t in terms[-2:]) > negligible:
                terms.append(mp.fdot(zip(weights, terms[:-4:-1], strict=False)) / len(terms))
            pieces.append([mp.nstr(term.imag, digits + 6) for term in terms])
            value = mp.fsum(terms)
        return AiryTable(n, digits, mp.nstr(a, digits + 6), pieces, [mp.nstr(c, digits + 6) for c in tail])
