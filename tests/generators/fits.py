"""Fits of the Cornell form: their scatter against the Cramér-Rao bound, and false rejections."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import eqpot
from eqpot.arrays import Array
from tests.generators.replicas import RADII

MU, TRUTH = 0.7, {"a": 0.2, "k": 0.4, "c": 0.0}
SCHROEDINGER = {"kind": "nonrelativistic", "mu": MU}
CORNELL = {"potential": "a*r - k/r + c", "start": {"a": 0.3, "k": 0.2, "c": 0.1}}
ENERGY_ERROR = 0.005
WINDOW = 0.7, 4.0
CORRELATION = 0.8 ** np.abs(np.subtract.outer(range(len(RADII)), range(len(RADII))))


def _observables(a: float, k: float, c: float) -> Array:
    level = eqpot.solve(eqpot.Nonrelativistic(MU), lambda r: a * r - k / r + c)
    return np.r_[np.abs(level.u(RADII)), level.energy]


@cache
def _truth() -> tuple[Array, float, float]:
    *u, energy = _observables(**TRUTH)
    return np.array(u), energy, 0.01 * max(u)


def cramer_rao_bound() -> Array:
    """From finite differences of the forward solver, with the normalisation free."""
    (u, _, sigma), step = _truth(), 1e-4
    slopes = [
        (_observables(**TRUTH | {name: value + step}) - _observables(**TRUTH | {name: value - step}))
        / (2 * step)
        for name, value in TRUTH.items()
    ]
    design = np.array([*slopes, np.r_[u, 0]]) / np.r_[np.full(len(u), sigma), ENERGY_ERROR]
    return np.sqrt(np.linalg.inv(design @ design.T).diagonal()[:-1])


def summary_of(
    files: dict[str, Array], fit: dict[str, Any], kinematics: dict[str, Any] = SCHROEDINGER, **state: Any
) -> dict[str, Any]:
    case = {"kinematics": kinematics, "state": {"file": "u.npy", **state}, "fit": fit}
    with TemporaryDirectory() as folder:
        for name, values in files.items():
            np.save(Path(folder, name), values)
        return eqpot.run_case(case, folder=folder).summary


def independent_trial(seed: int) -> list[list[float]]:
    """The fitted values, and their errors."""
    (u, energy, sigma), random = _truth(), np.random.default_rng(seed)
    table = np.column_stack([RADII, u + sigma * random.standard_normal(len(u)), np.full(len(u), sigma)])
    fit = summary_of(
        {"u.npy": table},
        CORNELL,
        columns={"r": 1, "u": 2, "error": 3},
        energy=energy + ENERGY_ERROR * random.standard_normal(),
        energy_error=ENERGY_ERROR,
    )["fit"]
    return [[fit[name][key] for name in TRUTH] for key in ("value", "error")]


def _verdict(summary: dict[str, Any]) -> list[float]:
    """Whether the true form is rejected, then whether each parameter is within 2 sigma."""
    if not summary["fit_quality"]["converged"]:
        return [True, *[False] * len(TRUTH)]
    inside = [
        abs(entry["value"] - TRUTH[name]) < 2 * entry["error"] for name, entry in summary["fit"].items()
    ]
    return [summary["fit_quality"]["rejected"], *inside]


def correlated_trial(samples: int, seed: int, kind: str = "jackknife") -> list[float]:
    """With as many samples as configurations."""
    (u, energy, sigma), random = _truth(), np.random.default_rng([seed, samples])
    noise = random.standard_normal((samples, len(u))) @ np.linalg.cholesky(CORRELATION).T
    waves = u + sigma * np.sqrt(samples) * noise
    if kind == "jackknife":
        resampled = (waves.sum(axis=0) - waves) / (samples - 1)
    else:
        resampled = waves[random.integers(samples, size=(samples, samples))].mean(axis=1)
    files = {"u.npy": np.column_stack([RADII, waves.mean(axis=0)]), "samples.npy": resampled}
    keys = {"file": "samples.npy", "kind": kind}
    return _verdict(summary_of(files, CORNELL, columns={"r": 1, "u": 2}, energy=energy, samples=keys))


@cache
def _cornell_in_window(salpeter: bool) -> tuple[Array, float]:
    """V has a core inside the window's start, and its string breaks past the window's end."""

    def potential(r: Array) -> Array:
        core = 20 * np.maximum(WINDOW[0] - r, 0) ** 3 / WINDOW[0] ** 3
        past = np.maximum(r - WINDOW[1], 0)
        return TRUTH["a"] * (r - past**3 / (1 + past**2) / 2) - TRUTH["k"] / r + core

    kinematics = eqpot.Salpeter(2 * MU, 2 * MU) if salpeter else eqpot.Nonrelativistic(MU)
    level = eqpot.solve(kinematics, potential)
    return level.u(RADII), level.energy


def window_trial(salpeter: bool, seed: int, window: tuple[float, float] | None = WINDOW) -> list[float]:
    (u, energy), random = _cornell_in_window(salpeter), np.random.default_rng(seed)
    sigma = 1e-3 * u.max()
    table = np.column_stack([RADII, u + sigma * random.standard_normal(len(u)), np.full(len(u), sigma)])
    kinematics = {"kind": "salpeter", "m1": 2 * MU, "m2": 2 * MU} if salpeter else SCHROEDINGER
    fit = CORNELL | {"window": list(window)} if window else CORNELL
    columns = {"r": 1, "u": 2, "error": 3}
    return _verdict(summary_of({"u.npy": table}, fit, kinematics, columns=columns, energy=energy))
