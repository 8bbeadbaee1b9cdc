"""The calibration on tables that end early, on slow tails, and on steps and kinks.

Each family has one shape that was developed on, and one that was held out.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf, expit

from eqpot.arrays import Array, Radial
from tests.generators import calibration
from tests.generators.calibration import Made, Trial, Truth, span, with_noise
from tests.generators.integrator import Problem
from tests.generators.wells import HALVES

HALO, POWER, CONFINING, STEP, KINK, BARRIER = (
    "halos",
    "tails of 1/r³ to 1/r⁶",
    "confining wells",
    "square wells",
    "kinks",
    "a barrier past the last row, counted apart",
)
FAMILIES = HALO, POWER, HALO, STEP, CONFINING, HALO, KINK, HALO, POWER, STEP, BARRIER
NOISES = "additive", "relative", "additive", "correlated"
_FORCE_ENDS = 0.01  # of its depth

# For each half. These are wells of depth about 1, at x = r over their radius.
_SHAPES: dict[str, tuple[Radial, Radial]] = {
    HALO: (lambda x: expit(4.5 * (1 - x)), lambda x: np.exp(-(x**2)) - 1.3 * np.exp(-9 * x**2)),
    POWER: (lambda x: np.exp(-1.5 * x), lambda x: np.exp(-(x**2))),
    CONFINING: (lambda x: 1 - x / 3 + 0.1 / x, lambda x: 1 - np.log1p(x**2) / 2),
    STEP: (lambda x: 1.0 * (x < 1), lambda x: (1 - 0.3 * x**2) * (x < 1)),
    KINK: (lambda x: np.maximum(1 - x, 0), lambda x: np.maximum(1 - x**2, 0)),
    BARRIER: (lambda x: expit(4.5 * (1 - x)), lambda x: np.exp(-(x**2))),
}


def _tuned(shape: Radial, rest: Radial, problem: Problem, n: int, l: int, energy: float) -> Problem:
    """With the depth at which the level has this energy."""

    def with_depth(depth: float) -> Problem:
        return replace(problem, potential=lambda r: rest(r) - depth * shape(r))

    return with_depth(brentq(lambda depth: with_depth(depth).rough_energy(n, l) - energy, 0, 400, rtol=1e-6))


def _problem(family: str, shape: Radial, n: int, l: int, random: np.random.Generator) -> Problem:
    mass, radius = 10 ** random.uniform(-0.4, 0.7), random.uniform(1, 1.6)
    unit = 1 / (2 * mass * radius**2)
    problem, rest = Problem(mass, shape, edge=radius), np.zeros_like
    binding = random.uniform(0.03, 0.5) if family == HALO else random.uniform(0.5, 3)
    if family == CONFINING:
        depth = unit * random.uniform(8, 20)
        return replace(problem, potential=lambda r: -depth * shape(r / radius), power=0)
    if family == HALO and random.random() < 0.5:
        charge = unit * radius * random.uniform(0.2, 1.5)
        problem, rest = replace(problem, coulomb=charge), lambda r: charge * erf(1.4 * r / radius) / r
    if family == POWER:
        power, strength = int(random.integers(3, 7)), unit * random.uniform(1, 4)
        problem = replace(problem, power=power)
        rest = lambda r: -strength / (1 + (r / radius) ** 2 / 2) ** (power / 2)  # noqa: E731
        binding += strength / unit / 2
    return _tuned(lambda r: unit * shape(r / radius), rest, problem, n, l, -binding * unit)


def _with_barrier(problem: Problem, last: float) -> Problem:
    well, height = problem.potential, 1 / (problem.mass * problem.edge**2)
    return replace(problem, potential=lambda r: well(r) + height * np.exp(-(((r - last - 1.5) / 0.5) ** 2)))


def make_case(half: str, seed: int, folder: Path) -> Made:
    index = list(HALVES).index(half)
    random, family = np.random.default_rng([seed, index]), FAMILIES[seed % len(FAMILIES)]
    n, l = [(0, 0), (1, 0), (0, 1), (0, 2)][random.integers(4 if family == HALO else 3)]
    shape = _SHAPES[family][index]
    problem = _problem(family, shape, n, l, random)
    r, level = np.linspace(0, 100, 20001)[1:], problem.level(n, l)
    assert level
    last = span(r, level.u(r), random.uniform(0.05, 0.6 if family == HALO else 0.1) / (1 + (family == STEP)))[
        1
    ]
    if family == BARRIER:
        problem = _with_barrier(problem, last)
    truth = Truth(problem, cache(problem.level), random.uniform(0.3, 1.5))
    level = truth.level(n, l)
    assert level

    is_outside = family == HALO and last > 2 * problem.edge * span(r, shape(r), _FORCE_ENDS)[1]
    has_tail = family == HALO or (family != CONFINING and random.random() < 0.7)
    noise, size = NOISES[seed % len(NOISES)], 10 ** random.uniform(-3, -2)
    trial = Trial(seed, family, "half outside" if is_outside else "", noise, size, has_tail)
    radii: Array = np.linspace(0, last, int(random.choice([30, 60, 100])) + 1)[1:]
    state = with_noise(trial, radii, np.sqrt(truth.norm) * level.u(radii), folder, random)
    energies = np.array([0.2, 2]) / (2 * problem.mass * problem.edge**2)
    predict: dict[str, Any] = {"phase_shifts": {"l": [l], "energies": energies.tolist()}}
    case = {
        "kinematics": {"kind": "nonrelativistic", "mu": problem.mass},
        "state": state | {"energy": level.energy, "l": l},
        "predict": predict | ({"tail": f"{problem.coulomb!r}/r"} if has_tail else {}),
    }
    return trial, case, truth


run_trial: Callable[[str, int], Trial] = partial(calibration.run_trial, make=make_case)
