"""Potentials as books print them, with levels that are known apart from eqpot. hbar is 1.

The families are in two halves. Methods are developed on the first, and the second is reported apart.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from math import inf, pi, sqrt
from typing import Any

import mpmath
import numpy as np

import eqpot
from tests.generators import exact_levels as exact

_NUMPY = vars(np) | {"min": np.minimum, "max": np.maximum}


@dataclass(frozen=True)
class Problem:
    family: str
    formula: str
    level: float | Callable[[], float]  # a root is found only when it is needed
    n: int = 0
    l: int = 0
    mu: float = 0.5
    walls: tuple[float, float] = (0.0, inf)
    breaks: tuple[float, ...] = ()  # where V has a step or a kink; the solver is not told

    def __str__(self) -> str:
        return f"{self.family}: {self.formula}, n = {self.n}, l = {self.l}"

    @cached_property
    def energy(self) -> float:
        return float(self.level() if callable(self.level) else self.level)

    @property
    def held_out(self) -> bool:
        return self.family in HELD_OUT

    @property
    def kinematics(self) -> eqpot.Nonrelativistic:
        return eqpot.Nonrelativistic(self.mu)

    @cached_property
    def potential(self) -> Callable[[Any], Any]:
        """The formula as a plain numpy function, with all the round-off and overflow that it has as typed."""
        function: Callable[[Any], Any] = eval(f"lambda r: {self.formula.replace('^', '**')}", dict(_NUMPY))
        return function

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that `solve` and `energy_levels` share."""
        return {"l": self.l} if self.walls == (0, inf) else {"l": self.l, "walls": self.walls}

    def solve(self) -> Any:
        return eqpot.solve(self.kinematics, self.potential, n=self.n, **self.options)

    def case(self) -> dict[str, Any]:
        case = {
            "kinematics": {"kind": "nonrelativistic", "mu": self.mu},
            "potential": self.formula,
            "state": {"n": self.n, "l": self.l},
        }
        inner, outer = self.walls
        if self.walls == (0, inf):
            return case
        return case | {"walls": [inner or None, outer if outer < inf else None]}


def _atomic() -> Iterator[Problem]:
    for charge, mu, n, l in (1, 1, 0, 0), (1, 1, 3, 2), (82, 207, 1, 1), (1, 1, 100, 0), (1, 1, 0, 100):
        yield Problem("Coulomb", f"-{charge}/r", -mu * charge**2 / (2 * (n + l + 1) ** 2), n, l, mu)
    for d, n in (0.1, 0), (0.1, 3), (0.002, 9), (1.98, 0):
        formula = f"-{d}*exp(-{d}*r)/(1 - exp(-{d}*r))"
        yield Problem("Hulthén", formula, -((1 / (n + 1) - (n + 1) * d / 2) ** 2) / 2, n, mu=1)
    for g, n in (0.2, 0), (0.1, 2), (-0.75, 1):
        power = 0.5 + sqrt(0.25 - g)
        yield Problem("Coulomb with 1/r^2", f"-2/r - ({g})/r^2", -1 / (n + power) ** 2, n)
    for radius, n, l in (3, 0, 0), (1, 1, 1), (10, 2, 0):
        level = partial(exact.boxed_hydrogen, radius, n, l)
        yield Problem("Hydrogen in a sphere", "-2/r", level, n, l, walls=(0, radius))
    for radius, n, l in (1, 0, 0), (2, 1, 1):
        formula = f"where(r < {radius}, -4*(3 - r^2/{radius}^2)/(2*{radius}), -4/r)"
        yield Problem(
            "Charged sphere", formula, partial(exact.charged_sphere, 4, radius, n, l), n, l, breaks=(radius,)
        )
    for radius, n, l in (1.3, 0, 0), (0.7, 1, 1):
        level = partial(exact.cut_coulomb, 4, radius, n, l)
        yield Problem("Cut Coulomb", f"-4/max(r, {radius})", level, n, l, breaks=(radius,))
    for shift, n in (1, 0), (0.3, 1):
        yield Problem("Shifted Coulomb", f"-2/(r + {shift})", partial(exact.shifted_coulomb, 2, shift, n), n)
    for strength, a, n in (30, 1.5, 0), (30, 0.75, 3):
        formula = f"{a}*({a} - 1)*exp(-2*r)/(1 - exp(-r))^2 - {strength}*exp(-r)/(1 - exp(-r))"
        decay = (strength - (n + 1) ** 2 - (a - 1) * (2 * n + 1)) / (2 * (n + a))
        yield Problem("Manning-Rosen", formula, -(decay**2), n)


def _nuclear() -> Iterator[Problem]:
    for n, l in (0, 0), (2, 3), (100, 0), (3, 100):
        yield Problem("Oscillator", "r^2/2", 2 * n + l + 1.5, n, l, mu=1)
    for depth, radius, n, l in (10, 1, 0, 0), (2.5, 1, 0, 0), (40, 2.1, 2, 1), (21, 1, 0, 2):
        level = partial(exact.square_well, depth, radius, n, l)
        yield Problem("Square well", f"where(r < {radius}, -{depth}, 0)", level, n, l, breaks=(radius,))
    for depth, n in (1.8, 0), (30, 1):
        formula, level = f"where(r < 1.737, -{depth}, 0)", partial(exact.hard_core, depth, 0.4, 1.737, n)
        yield Problem("Hard core", formula, level, n, walls=(0.4, inf), breaks=(1.737,))
    for n, l in (0, 0), (3, 2), (1, 20):
        level = float(mpmath.besseljzero(l + 0.5, n + 1) / 1.5) ** 2
        yield Problem("Box", "0*r", level, n, l, walls=(0, 1.5))
    for n, l in (0, 1), (2, 4):
        yield Problem("Shell", "0*r", partial(exact.shell, 1, 2.5, n, l), n, l, walls=(1, 2.5))
    for depth, n in (1.5, 0), (8, 1), (100, 4):
        yield Problem("Exponential", f"-{depth}*exp(-r)", partial(exact.exponential, depth, n), n)
    for depth, radius, a, n in (2.4, 7, 0.65, 0), (2.4, 7, 0.65, 2), (0.66, 2, 0.5, 0), (2.4, 5, 0.05, 1):
        formula = f"-{depth}/(1 + exp((r - {radius})/{a}))"
        yield Problem("Woods-Saxon", formula, partial(exact.woods_saxon, depth, radius, a, n), n)
    for a, b in (0.046, 0.274), (0.001, 1.4):
        formula = f"-({b}^2 - {a}^2)/(2*0.468) * exp(-{b}*r)/(exp(-{a}*r) - exp(-{b}*r))"
        yield Problem("Yamaguchi's equivalent", formula, -(a**2) / (2 * 0.468), mu=0.468)
    for s, n in (4, 0), (7.5, 3), (1.01, 0):
        yield Problem("Pöschl-Teller", f"-{s}*({s} + 1)/cosh(r)^2", -((s - 1 - 2 * n) ** 2), n)
    for n, l in (0, 0), (1, 1):
        level = partial(exact.cut_oscillator, 9, n, l)
        yield Problem("Cut oscillator", "min(r^2, 9)", level, n, l, breaks=(3,))


def _molecular() -> Iterator[Problem]:
    # In atomic units, near CO and I2. The core is so high that u(0) = 0 does not move these levels.
    for depth, a, centre, mu, levels in (
        (0.4125, 1.217, 2.132, 12498, (0, 20, 82)),
        (0.0572, 0.987, 5.03, 115666, (5, 100)),
    ):
        for n in levels:
            level = -depth * (1 - (n + 0.5) * a / sqrt(2 * mu * depth)) ** 2
            formula = f"{depth}*(exp(-2*{a}*(r - {centre})) - 2*exp(-{a}*(r - {centre})))"
            yield Problem("Morse", formula, level, n, mu=mu)
    for depth, n, l in (2.5, 0, 0), (400, 5, 3), (20000, 1, 30):
        level = -((depth * 1.25 / (n + 0.5 + sqrt((l + 0.5) ** 2 + depth * 1.25**2))) ** 2)
        yield Problem("Kratzer", f"-2*{depth}*(1.25/r - 1.25^2/(2*r^2))", level, n, l)
    for depth, n, l in (0.3, 0, 0), (900, 4, 2):
        level = sqrt(depth) * (2 * n + 1 + sqrt((l + 0.5) ** 2 + 4 * depth)) - 2 * depth
        yield Problem("Pseudoharmonic", f"{depth}*(r/2 - 2/r)^2", level, n, l)
    for a, b, n in (2, 30, 0), (1.5, 21, 3):
        formula = f"{a}*({a} - 1)/sinh(r)^2 - 2*{b}*cosh(r)/sinh(r)"
        yield Problem("Eckart", formula, -((a + n) ** 2) - b**2 / (a + n) ** 2, n)
    for k, s, n in (2.5, 9, 0), (3, 9.1, 3):
        formula = f"{k}*({k} - 1)/sinh(r)^2 - {s}*({s} + 1)/cosh(r)^2"
        yield Problem("Pöschl-Teller with a core", formula, -((s - k - 2 * n) ** 2), n)
    for k, s, n in (2, 3, 0), (1.5, 2.7, 3):
        formula = f"{k}*({k} - 1)/sin(r)^2 + {s}*({s} - 1)/cos(r)^2"
        yield Problem("Trigonometric Pöschl-Teller", formula, (k + s + 2 * n) ** 2, n, walls=(0, pi / 2))
    # u = r^2 exp(-r^2/2 - 1/(2 r^2))
    yield Problem("Spiked oscillator", "r^2 + 1/r^4 + 1/r^6", 5)
    for centre, n in (2, 0), (3.3, 3):
        yield Problem("Wedge", f"abs(r - {centre})", partial(exact.wedge, centre, n), n, breaks=(centre,))


def _quarkonium() -> Iterator[Problem]:
    for n in 0, 4, 40:
        yield Problem(
            "Linear", "0.18*r", -float(mpmath.airyaizero(n + 1)) * (0.18**2 / 1.5) ** (1 / 3), n, mu=0.75
        )
    for k, n, l in (1, 0, 0), (1, 2, 1), (3, 1, 2):
        yield Problem(
            "Cornell", f"r - {k}/r", partial(exact.powers, {"1": 1, "-1": -k}, n, l, 0, 9, 20), n, l
        )
    for power, n, l, high, far in (0.1, 0, 0, 14, 22), (0.5, 1, 1, 14, 12), (1.5, 2, 0, 45, 7):
        level = partial(exact.powers, {str(power): 7}, n, l, 7, high, far)
        yield Problem("Power law", f"7*r^{power}", level, n, l)
    for power, n, l, low, far in (-0.5, 0, 0, -4, 22), (-1.5, 0, 0, -90, 4):
        level = partial(exact.powers, {str(power): -4}, n, l, low, low / 10, far)
        yield Problem("Inverse power", f"-4*r^({power})", level, n, l)
    for n, l in (0, 0), (2, 1):
        yield Problem("Quartic", "r^4", partial(exact.powers, {"4": 1}, n, l, 0, 35, 5.5), n, l)
    # u = r^(l + 1) exp(-r^4/4 - b r^2/2)
    for b, l in (1, 0), (-3, 1):
        yield Problem("Sextic", f"r^6 + 2*({b})*r^4 + ({b * b - 2 * l - 5})*r^2", b * (2 * l + 3), l=l)


PROBLEMS = (*_atomic(), *_nuclear(), *_molecular(), *_quarkonium())
FAMILIES = tuple(dict.fromkeys(problem.family for problem in PROBLEMS))
HELD_OUT = frozenset(FAMILIES[1::2])
