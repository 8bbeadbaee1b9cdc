"""Textbook states to print as synthetic tables: closed forms, and solved levels of the catalogue."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import eval_genlaguerre

import eqpot
from tests.generators.catalogue import HELD_OUT, PROBLEMS, Problem

Function = Callable[[Any], Any]
_MOST_NODES = 5  # and the highest l: a table of 20 rows cannot outline much more


@dataclass(frozen=True)
class Textbook:
    family: str
    potential: Function
    kinematics: Any
    make: Callable[[], tuple[float, Function]]  # the energy and u; solving waits until they are needed
    n: int = 0
    l: int = 0
    walls: tuple[float, float] = (0.0, np.inf)
    breaks: tuple[float, ...] = ()  # where V has a step or a kink
    faintest: float = 1e-9  # the share of its peak down to which u is known to many digits

    @property
    def held_out(self) -> bool:
        return self.family in HELD_OUT | {"Yukawa", "Lennard-Jones", "Soft core"}

    @cached_property
    def level(self) -> tuple[float, Function]:
        with np.errstate(all="ignore"):
            return self.make()

    @cached_property
    def outline(self) -> tuple[Any, Any]:
        """Fine radii, and |u| there over its peak."""
        inner, outer = self.walls
        r = inner + np.geomspace(1e-7, min(outer - inner, 1e6), 6000)[:-1]
        with np.errstate(all="ignore"):
            size = np.abs(np.nan_to_num(self.level[1](r), posinf=0, neginf=0))
        return r, size / size.max()

    @property
    def rise(self) -> float:
        """Where u first comes near the top of its first lobe."""
        r, size = self.outline
        top = np.argmax((size[:-1] > 0.01) & (np.diff(size) < 0))
        return float(r[np.argmax(size > 0.7 * size[top])])

    def span(self, share: float) -> tuple[float, float]:
        """The first and the last radius where |u| is over this share of its peak."""
        r, size = self.outline
        first, last = r[size > max(share, self.faintest)][[0, -1]]
        return float(first), float(last)


def _closed(family: str, potential: Function, energy: float, u: Function, **options: Any) -> Textbook:
    """With T = p^2."""
    return Textbook(
        family, potential, eqpot.Nonrelativistic(0.5), lambda: (energy, u), faintest=1e-100, **options
    )


def _coulomb(n: int, l: int, r: Any) -> Any:
    x = 2 * r / (n + l + 1)
    return x ** (l + 1) * np.exp(-x / 2) * eval_genlaguerre(n, 2 * l + 1, x)


def _oscillator(n: int, l: int, r: Any) -> Any:
    return r ** (l + 1) * np.exp(-(r**2) / 2) * eval_genlaguerre(n, l + 0.5, r**2)


def _morse_well(r: Any) -> Any:
    return 400 * (np.exp(-2 * (r - 3)) - 2 * np.exp(3 - r))


def _morse(n: int, r: Any) -> Any:
    z, power = 40 * np.exp(3 - r), 19.5 - n
    return np.exp(power * np.log(z / 40) - z / 2 + 20) * eval_genlaguerre(n, 2 * power, z)


def _closed_forms() -> Iterator[Textbook]:
    for n, l in (0, 0), (1, 0), (1, 1), (2, 2):
        yield _closed("Coulomb", lambda r: -2 / r, -1 / (n + l + 1) ** 2, partial(_coulomb, n, l), n=n, l=l)
        yield _closed("Oscillator", np.square, 4 * n + 2 * l + 3, partial(_oscillator, n, l), n=n, l=l)
    for n in 0, 3:
        yield _closed("Morse", _morse_well, -((19.5 - n) ** 2), partial(_morse, n), n=n)
    yield _closed("Hulthén", lambda r: -3 / np.expm1(r), -1, lambda r: -np.expm1(-r) * np.exp(-r))
    yield _closed(
        "Pöschl-Teller", lambda r: -12 / np.cosh(r) ** 2, -4, lambda r: np.tanh(r) / np.cosh(r) ** 2
    )
    yield _closed("Sextic", lambda r: r**6 - 5 * r**2, 0, lambda r: r * np.exp(-(r**4) / 4))
    k = brentq(lambda k: k / np.tan(k) + np.sqrt(10 - k**2), 2, 3, xtol=1e-15)
    decay = np.sqrt(10 - k**2)
    yield _closed(
        "Square well",
        lambda r: np.where(r < 1, -10.0, 0.0),
        -(decay**2),
        lambda r: np.where(r < 1, np.sin(k * r), np.sin(k) * np.exp(decay * (1 - r))),
        breaks=(1,),
    )


def _solve(kinematics: Any, potential: Function, **options: Any) -> tuple[float, Function]:
    level = eqpot.solve(kinematics, potential, **options)
    return level.energy, level.u


def _solved(family: str, potential: Function, kinematics: Any, n: int, l: int) -> Textbook:
    return Textbook(family, potential, kinematics, partial(_solve, kinematics, potential, n=n, l=l), n, l)


def _mimics_another_l(problem: Problem) -> bool:
    """Whether V's core is exactly the barrier of another l. No table can tell that from a wrong l."""
    with np.errstate(all="ignore"):
        core = 2 * problem.mu * 1e-12 * problem.potential(np.float64(1e-6))
    l = np.sqrt((problem.l + 0.5) ** 2 + core) - 0.5 if abs(core) < 1e3 else problem.l
    return bool(abs(l - round(l)) < 1e-3 and round(l) != problem.l)


def _schroedinger() -> Iterator[Textbook]:
    for problem in PROBLEMS:
        if max(problem.n, problem.l) <= _MOST_NODES and not _mimics_another_l(problem):
            make = partial(_solve, problem.kinematics, problem.potential, n=problem.n, **problem.options)
            yield Textbook(
                *(problem.family, problem.potential, problem.kinematics, make),
                *(problem.n, problem.l, problem.walls, problem.breaks),
            )
    unit = eqpot.Nonrelativistic(0.5)
    for n, l in (0, 0), (1, 1):
        yield _solved("Gaussian", lambda r: -50 * np.exp(-(r**2)), unit, n, l)
        yield _solved("Yukawa", lambda r: -25 * np.exp(-r) / r, unit, n, l)
        yield _solved("Logarithm", np.log, unit, n, l)
        yield _solved("Lennard-Jones", lambda r: 600 * (r**-12 - 2 * r**-6), unit, n, l)
    yield _solved("Soft core", lambda r: (35 * np.exp(-3.11 * r) - 15.2 * np.exp(-1.55 * r)) / r, unit, 0, 0)


def _salpeter() -> Iterator[Textbook]:
    for mass, n, l in (0.0, 0, 0), (0.3, 1, 0), (1.4, 0, 1), (4.8, 0, 0):
        kinematics = eqpot.Salpeter(mass, mass)
        yield _solved("Linear", lambda r: 0.2 * r, kinematics, n, l)
        yield _solved("Cornell", lambda r: 0.2 * r - 0.3 / r, kinematics, n, l)
        yield _solved("Oscillator", lambda r: 0.1 * r**2, kinematics, n, l)
        yield _solved("Gaussian", lambda r: -4 * np.exp(-(r**2) / 9), kinematics, n, l)


SCHROEDINGER = (*_closed_forms(), *_schroedinger())
SALPETER = tuple(_salpeter())
