"""Levels that are roots of a transcendental equation, found with mpmath and without eqpot.

Throughout, hbar = 1 and 2 mu = 1, so that -u'' + [V + l(l + 1)/r^2] u = E u.
"""

from collections.abc import Callable
from fractions import Fraction
from math import lcm
from typing import Any

import mpmath as mp
from scipy.optimize import brentq

Solution = Callable[[Any, Any], Any]  # u(E, r)

# All levels of r^-12 - 2 r^-6 with mu = 5000, from shooting with Taylor series in extended precision.
LENNARD_JONES_LEVELS = (
    -9.410460320043e-1, -8.300020829859e-1, -7.276456975199e-1, -6.336929518815e-1,
    -5.478520433283e-1, -4.698229101692e-1, -3.992968403031e-1, -3.359560711467e-1,
    -2.794733850162e-1, -2.295117054586e-1, -1.857237017955e-1, -1.477514112972e-1,
    -1.152258909978e-1, -8.776691422836e-2, -6.498273049623e-2, -4.646991135758e-2,
    -3.181330931500e-2, -2.058616135590e-2, -1.235037321563e-2, -6.657024343754e-3,
    -3.047136243396e-3, -1.052747694761e-3, -1.983403011883e-4, -2.696883157131e-6,
)  # fmt: skip


def root(condition: Callable[[Any], Any], n: int, low: float, high: float, digits: int = 25) -> float:
    """The root with n others below it, among the energies from `low` to `high`."""
    with mp.workdps(digits):
        # The trial energies crowd at both ends, where levels do.
        trials = [low + (high - low) * mp.sinpi(mp.mpf(k + 0.02) / 60.1) ** 2 for k in range(31)]
        before, value = trials[0], condition(trials[0])
        for energy in trials[1:]:
            following = condition(energy)
            if value * following < 0 and (n := n - 1) < 0:
                return float(brentq(lambda e: float(condition(mp.mpf(e))), before, energy, xtol=1e-18))
            before, value = energy, following
    raise ValueError("There is no such level.")


def matched(inside: Solution, outside: Solution, radius: float) -> Callable[[Any], Any]:
    """The Wronskian of two solutions at a radius. It vanishes at a level."""

    def wronskian(energy: Any) -> Any:
        slopes = [mp.diff(lambda r, u=u: u(energy, r), radius) for u in (inside, outside)]
        return mp.re(slopes[0] * outside(energy, radius) - slopes[1] * inside(energy, radius))

    return wronskian


def flat(depth: float, l: int) -> Solution:
    """The regular solution for V = -depth."""
    return lambda e, r: r ** (l + 1) * mp.hyp0f1(l + 1.5, -(e + depth) * r**2 / 4)


def decaying(top: float, l: int) -> Solution:
    """The decaying solution for V = top."""
    return lambda e, r: mp.sqrt(r) * mp.besselk(l + 0.5, mp.sqrt(top - e) * r)


def harmonic(bottom: float, w: Any, l: int) -> Solution:
    """The regular solution for V = bottom + w^2 r^2."""
    return lambda e, r: (
        r ** (l + 1)
        * mp.exp(-w * r**2 / 2)
        * mp.hyp1f1((l + 1.5) / 2 - (e - bottom) / (4 * w), l + 1.5, w * r**2)
    )


def coulomb_tail(charge: float, l: int) -> Solution:
    """The decaying solution for V = -charge / r."""
    return lambda e, r: mp.whitw(charge / (2 * mp.sqrt(-e)), l + 0.5, 2 * mp.sqrt(-e) * r)


def square_well(depth: float, radius: float, n: int, l: int) -> float:
    return root(matched(flat(depth, l), decaying(0, l), radius), n, -depth, 0)


def hard_core(depth: float, core: float, radius: float, n: int) -> float:
    return square_well(depth, radius - core, n, 0)


def shell(inner: float, outer: float, n: int, l: int) -> float:
    def cross(energy: Any) -> Any:
        a, b, order = mp.sqrt(energy) * inner, mp.sqrt(energy) * outer, l + 0.5
        return mp.besselj(order, a) * mp.bessely(order, b) - mp.besselj(order, b) * mp.bessely(order, a)

    return root(cross, n, 0, ((n + l + 2) * mp.pi / (outer - inner)) ** 2)


def boxed_hydrogen(radius: float, n: int, l: int) -> float:
    """V = -2/r inside a sphere."""

    def at_wall(energy: Any) -> Any:
        k = mp.sqrt(-energy)
        return mp.re(mp.exp(-k * radius) * mp.hyp1f1(l + 1 - 1 / k, 2 * l + 2, 2 * k * radius))

    return root(at_wall, n, -1.01, ((n + l + 1.5) * mp.pi / radius) ** 2)


def exponential(depth: float, n: int) -> float:
    """V = -depth exp(-r)."""
    return root(lambda e: mp.besselj(2 * mp.sqrt(-e), 2 * mp.sqrt(depth)), n, -depth, 0)


def woods_saxon(depth: float, radius: float, a: float, n: int) -> float:
    """For l = 0, u = y^p (1 - y)^q 2F1(p + q, p + q + 1; 2p + 1; y), with y = -V / depth."""

    def at_origin(energy: Any) -> Any:
        p, q = a * mp.sqrt(-energy), a * mp.sqrt(-energy - depth)
        y = 1 / (1 + mp.exp(-mp.mpf(radius) / a))
        return mp.re((1 - y) ** q * mp.hyp2f1(p + q, p + q + 1, 2 * p + 1, y))

    return root(at_origin, n, -depth, 0, digits=25 + int(radius / a))  # 1 - y is exp(-radius / a)


def charged_sphere(charge: float, radius: float, n: int, l: int) -> float:
    bottom = -1.5 * charge / radius
    inside = harmonic(bottom, mp.sqrt(mp.mpf(charge) / (2 * radius**3)), l)
    return root(matched(inside, coulomb_tail(charge, l), radius), n, bottom, 0.02 * bottom)


def cut_coulomb(charge: float, radius: float, n: int, l: int) -> float:
    depth = charge / radius
    return root(matched(flat(depth, l), coulomb_tail(charge, l), radius), n, -depth, -0.02 * depth)


def shifted_coulomb(charge: float, shift: float, n: int) -> float:
    return root(lambda e: coulomb_tail(charge, 0)(e, shift), n, -charge / shift, -0.01 * charge / shift)


def cut_oscillator(top: float, n: int, l: int) -> float:
    """V = min(r^2, top)."""
    return root(matched(harmonic(0, 1, l), decaying(top, l), mp.sqrt(top)), n, 0, top)


def wedge(centre: float, n: int) -> float:
    """V = |r - centre|."""

    def inside(e: Any, r: Any) -> Any:
        x, origin = centre - r - e, centre - e
        return mp.airyai(x) * mp.airybi(origin) - mp.airybi(x) * mp.airyai(origin)

    return root(matched(inside, lambda e, r: mp.airyai(r - centre - e), centre), n, 0, 6)


def powers(terms: dict[str, float], n: int, l: int, low: float, high: float, far: float) -> float:
    """V = sum of c r^p, with `terms` as {p: c}. u's Frobenius series is set to 0 at `far`, in its tail."""
    parts = lcm(*(Fraction(power).denominator for power in terms))

    def at_far(energy: Any) -> Any:
        # u = r^(l + 1) sum of a_k r^(k / parts); `series` holds the terms of that sum.
        sources = [(Fraction(power) + 2, mp.mpf(c)) for power, c in terms.items()] + [(Fraction(2), -energy)]
        shifts = [
            (int(p * parts), c * mp.mpf(far) ** (mp.mpf(p.numerator) / p.denominator)) for p, c in sources
        ]
        series, longest = [mp.mpf(1)], max(shift for shift, _ in shifts)
        while len(series) % 50 or max(map(abs, series[-longest:])) > 1e-25:
            k = len(series)
            total = mp.fdot((c, series[k - shift]) for shift, c in shifts if shift <= k)
            series.append(total * parts**2 / (k * (k + parts * (2 * l + 1))))
        return mp.fsum(series)

    return root(at_far, n, low, high, digits=60)
