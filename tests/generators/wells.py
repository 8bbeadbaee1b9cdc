"""Families of potentials with random parameters. Every second one is held out of development."""

from dataclasses import dataclass
from typing import Any

import numpy as np

Ranges = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Well:
    name: str
    formula: str
    ranges: Ranges  # the first two parameters are fitted
    power: float = np.inf  # of 1/r, as which it falls; 0 if it confines
    has_levels: bool = True  # whether it holds the 2S and 1P levels too
    mass: float = 1.0
    coulomb_terms: tuple[str, ...] = ()  # the parameters that multiply a strong 1/r

    def parameters(self, random: np.random.Generator) -> dict[str, float]:
        return {name: float(random.uniform(*ends)) for name, ends in self.ranges.items()}

    def function(self, parameters: dict[str, float]) -> Any:
        names = {
            "exp": np.exp,
            "expm1": np.expm1,
            "log": np.log,
            "abs": np.abs,
            "cosh": np.cosh,
            **parameters,
        }
        return eval(f"lambda r: {self.formula.replace('^', '**')}", names)


_PAIRS = (
    (
        Well("exponential", "-D*exp(-r/b)", {"D": (2, 10), "b": (0.9, 1.3)}, has_levels=False),
        Well(
            "Yukawa", "-D*exp(-r/b)/r", {"D": (1.5, 3), "b": (0.9, 2)}, has_levels=False, coulomb_terms=("D",)
        ),
    ),
    (
        Well("Gaussian", "-D*exp(-(r/b)^2)", {"D": (2.5, 10), "b": (1, 1.6)}, has_levels=False),
        Well("Pöschl-Teller", "-D/cosh(r/b)^2", {"D": (2, 8), "b": (1, 1.5)}, has_levels=False),
    ),
    (
        Well("Woods-Saxon", "-D/(1 + exp((r - R)/a))", {"D": (2.5, 4), "R": (2.8, 3.5), "a": (0.4, 0.7)}),
        Well(
            "Hulthén",
            "-D/expm1(r/b)",
            {"D": (1.5, 4), "b": (0.8, 1.2)},
            has_levels=False,
            coulomb_terms=("D",),
        ),
    ),
    (
        Well("Cornell", "a*r - k/r", {"a": (0.2, 0.6), "k": (0.1, 0.4)}, power=0),
        Well("power", "a*r^q", {"a": (0.3, 1), "q": (0.5, 2.5)}, power=0),
    ),
    (
        Well(
            "Gaussian core",
            "C*exp(-(r/c)^2) - D*exp(-(r/2.2)^2)",
            {"D": (2, 4), "C": (4, 15), "c": (0.4, 0.7)},
            has_levels=False,
        ),
        Well("Yukawa core", "(C*exp(-2*r) - D*exp(-r))/r", {"D": (7, 9), "C": (9, 12)}, has_levels=False),
    ),
    (
        Well(
            "barrier",
            "-D*exp(-r) + B*exp(-(r - R)^2)",
            {"D": (5, 10), "B": (0.3, 1.5), "R": (2, 3)},
            has_levels=False,
        ),
        Well(
            "surface barrier",
            "-D/(1 + exp(2*(r - R))) + B*exp(-(r - R - 1.2)^2)",
            {"D": (2, 5), "B": (0.3, 1.5), "R": (1.5, 2.5)},
            has_levels=False,
        ),
    ),
    (
        Well("Lennard-Jones", "D*((R/r)^12 - 2*(R/r)^6)", {"D": (0.8, 1.3), "R": (0.9, 1.2)}, 6, mass=100),
        Well("Morse", "D*(exp(-4*(r - R)) - 2*exp(-2*(r - R)))", {"D": (0.8, 1.3), "R": (1.2, 2)}, mass=40),
    ),
)
HALVES = {"developed on": [pair[0] for pair in _PAIRS], "held out": [pair[1] for pair in _PAIRS]}
