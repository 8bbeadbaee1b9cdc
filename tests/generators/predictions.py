"""Predictions: against closed forms, against jitr, and their cost."""

from collections.abc import Callable
from typing import Any

import numpy as np

import eqpot
from eqpot.arrays import Array

UNIT_MASS = {"kind": "nonrelativistic", "mu": 1}
FIVE_LEVELS = [{"n": 1, "l": 0}, {"n": 2, "l": 0}, {"n": 0, "l": 1}, {"n": 1, "l": 1}, {"n": 0, "l": 2}]
OSCILLATOR = {"kinematics": UNIT_MASS, "state": {"u": "r*exp(-r^2/2)", "energy": 1.5}}
HYDROGEN = {"kinematics": UNIT_MASS, "state": {"u": "r*exp(-r)", "energy": -0.5}}
YAMAGUCHI = {"mu": 0.468, "alpha": 0.046, "beta": 0.274}


def oscillator_level(n: int, l: int) -> dict[str, float]:
    return {"energy": 2 * n + l + 1.5, "rms_radius": (2 * n + l + 1.5) ** 0.5}


def hydrogen_level(n: int, l: int) -> dict[str, float]:
    shell = n + l + 1
    return {
        "energy": -0.5 / shell**2,
        "rms_radius": shell * ((5 * shell**2 + 1 - 3 * l * (l + 1)) / 2) ** 0.5,
    }


def worst_level_error(case: dict[str, Any], exact: Callable[[int, int], dict[str, float]]) -> float:
    table = eqpot.run_case(case | {"predict": {"levels": FIVE_LEVELS}}).predictions
    assert table is not None
    rows = table[table.quantity.isin(["energy", "rms_radius"])].itertuples()
    return float(np.max([abs(row.value / exact(row.n, row.l)[row.quantity] - 1) for row in rows]))


def yamaguchi_phases(energies: Array, mu: float, alpha: float, beta: float) -> tuple[Array, Array]:
    """In degrees: of the kernel, and of its local equivalent.

    That is Hulthen's -g d^2 / (2 mu (exp(d r) - 1)), with d = beta - alpha and g = (beta + alpha)/d.
    Its Jost function is the product of 1 - g / (j (j - 2 i k/d)) over j = 1, 2, ..., in gamma functions.
    """
    from scipy.special import loggamma

    k = np.sqrt(2 * mu * energies)
    k_cot = -beta + (beta**2 + k**2) / (2 * beta) + (beta**2 + k**2) ** 2 / (2 * beta * (alpha + beta) ** 2)
    q = 1j * k / (beta - alpha)
    root = np.sqrt((beta + alpha) / (beta - alpha) + q**2)
    jost = loggamma(1 - 2 * q) - loggamma(1 - q + root) - loggamma(1 - q - root)
    return np.degrees(np.arctan2(k, k_cot)), -np.degrees(jost.imag)


def yamaguchi_errors(energies: Array) -> tuple[float, float]:
    predict = {"phase_shifts": {"energies": energies}}
    table = eqpot.run_case({"model": "yamaguchi", "parameters": YAMAGUCHI, "state": {}, "predict": predict})
    assert table.predictions is not None
    phases = table.predictions[table.predictions.quantity == "phase_shift"]
    kernel, local = yamaguchi_phases(energies, **YAMAGUCHI)
    return np.abs(phases.reference.to_numpy() - kernel).max(), np.abs(phases.value.to_numpy() - local).max()
