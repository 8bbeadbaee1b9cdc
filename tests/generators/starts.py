"""Fits from start values that are off by factors of up to 5, or are 0."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

import eqpot
from eqpot import InputError
from eqpot.arrays import Array
from tests.generators.fits import summary_of


class Form(NamedTuple):
    potential: str
    truth: dict[str, float]
    mu: float
    n: int
    reach: float  # of its table
    salpeter: bool = False


HALVES = {
    "Used in development": [
        Form("-V0/(1 + exp((r - R)/a))", {"V0": 50, "R": 4.2, "a": 0.65}, 0.024, 1, 10),
        Form("-g*exp(-m*r)/r", {"g": 3, "m": 0.4}, 1, 0, 5),
        Form("D*(1 - exp(-a*(r - b)))^2", {"D": 10, "a": 1.2, "b": 2}, 20, 2, 3.6),
        Form("A*exp(-(r/a)^2) - B*exp(-(r/b)^2)", {"A": 20, "a": 0.6, "B": 3, "b": 2.5}, 0.7, 0, 8),
        Form("a*r - k/r", {"a": 0.2, "k": 0.4, "mu": 0.7}, 0.7, 1, 12),
    ],
    "Held out": [
        Form("A*r^p + c", {"A": 1.5, "p": 0.4, "c": -2}, 0.7, 0, 8),
        Form("-V0/cosh(r/b)^2", {"V0": 12, "b": 1.8}, 1, 1, 7),
        Form("4*eps*((b/r)^12 - (b/r)^6)", {"eps": 60, "b": 1}, 5, 0, 2),
        Form("a/m*(1 - exp(-m*r)) - k/r + c", {"a": 0.4, "m": 0.3, "k": 0.3, "c": -0.3}, 0.7, 0, 8, True),
        Form("A*exp(-a*r)/r - B*exp(-b*r)/r", {"A": 35, "a": 3.11, "B": 17, "b": 1.55}, 0.5, 0, 9),
    ],
}


def _kinematics(form: Form) -> dict[str, Any]:
    if form.salpeter:
        return {"kind": "salpeter", "m1": 2 * form.mu, "m2": 2 * form.mu}
    return {"kind": "nonrelativistic", "mu": form.mu}


@cache
def _table(half: str, index: int) -> tuple[Array, float]:
    """60 rows with noise of 0.3 % of the peak, and the energy."""
    form = HALVES[half][index]
    r = np.linspace(0, form.reach, 61)[1:]
    case = {"kinematics": _kinematics(form), "parameters": form.truth, "potential": form.potential}
    result = eqpot.run_case(case | {"state": {"n": form.n}, "radii": list(r)})
    u = result.table.u.to_numpy()
    sigma = np.full(len(r), 0.003 * np.abs(u).max())
    noise = sigma * np.random.default_rng(index).standard_normal(len(r))
    return np.column_stack([r, u + noise, sigma]), result.summary["energies"][0]


@cache
def _chi2(half: str, index: int, factors: tuple[float, ...]) -> float:
    form, (table, energy) = HALVES[half][index], _table(half, index)
    start = {name: value * factor for (name, value), factor in zip(form.truth.items(), factors, strict=True)}
    fit, columns = {"potential": form.potential, "start": start}, {"r": 1, "u": 2, "error": 3}
    summary = summary_of({"u.npy": table}, fit, _kinematics(form), columns=columns, energy=energy)
    return summary["fit_quality"]["chi2"] or np.inf


def trial(half: str, seed: int) -> bool:
    """Whether a poor start gives the chi^2 that the true values give as a start. A mass never starts at 0."""
    random, index = np.random.default_rng(seed), seed % len(HALVES[half])
    names = HALVES[half][index].truth
    factors = [
        0.0 if random.random() < 0.2 and name != "mu" else 5 ** random.uniform(-1, 1) for name in names
    ]
    try:
        reached = _chi2(half, index, tuple(factors))
    except InputError:  # the form divides by that 0, so its user would start elsewhere
        reached = _chi2(half, index, tuple(factor or 0.2 for factor in factors))
    return reached < _chi2(half, index, (1.0,) * len(names)) + 0.1
