"""Fits of the Cornell form: their scatter against the Cramér-Rao bound, and false rejections."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import eqpot
from benchmarks.replicas import RADII, REPLICAS, over_seeds
from eqpot.arrays import Array

HEADER = "Check", "Measured", "Target"
MU, TRUTH = 0.7, {"a": 0.2, "k": 0.4, "c": 0.0}
ENERGY_ERROR = 0.005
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


def _fit(files: dict[str, Array], **state: Any) -> dict[str, Any]:
    case = {
        "kinematics": {"kind": "nonrelativistic", "mu": MU},
        "state": {"file": "u.npy", **state},
        "fit": {"potential": "a*r - k/r + c", "start": {"a": 0.3, "k": 0.2, "c": 0.1}},
    }
    with TemporaryDirectory() as folder:
        for name, values in files.items():
            np.save(Path(folder, name), values)
        return eqpot.run_case(case, folder=folder).summary


def independent_trial(seed: int) -> list[list[float]]:
    """The fitted values, and their errors."""
    (u, energy, sigma), random = _truth(), np.random.default_rng(seed)
    table = np.column_stack([RADII, u + sigma * random.standard_normal(len(u)), np.full(len(u), sigma)])
    fit = _fit(
        {"u.npy": table},
        columns={"r": 1, "u": 2, "error": 3},
        energy=energy + ENERGY_ERROR * random.standard_normal(),
        energy_error=ENERGY_ERROR,
    )["fit"]
    return [[fit[name][key] for name in TRUTH] for key in ("value", "error")]


def correlated_trial(samples: int, seed: int) -> list[float]:
    """Whether the true form is rejected, then whether each parameter is within 2 sigma."""
    (u, energy, sigma), random = _truth(), np.random.default_rng([seed, samples])
    noise = random.standard_normal((samples, len(u))) @ np.linalg.cholesky(CORRELATION).T
    waves = u + sigma * np.sqrt(samples) * noise
    files = {
        "u.npy": np.column_stack([RADII, waves.mean(axis=0)]),
        "samples.npy": (waves.sum(axis=0) - waves) / (samples - 1),
    }
    summary = _fit(
        files, columns={"r": 1, "u": 2}, energy=energy, samples={"file": "samples.npy", "kind": "jackknife"}
    )
    if not summary["fit_quality"]["converged"]:
        return [True, *[False] * len(TRUTH)]
    inside = [
        abs(entry["value"] - TRUTH[name]) < 2 * entry["error"] for name, entry in summary["fit"].items()
    ]
    return [summary["fit_quality"]["rejected"], *inside]


def rows() -> Iterator[tuple[str, ...]]:
    trials, bound = over_seeds(independent_trial, 2 * REPLICAS), cramer_rao_bound()
    spreads = {"Scatter": trials[:, 0].std(axis=0, ddof=1), "Mean reported error": trials[:, 1].mean(axis=0)}
    for name, spread in spreads.items():
        yield (
            f"{name} of a, k, c over the bound",
            ", ".join(f"{x:.2f}" for x in spread / bound),
            "0.85 to 1.15",
        )
    for samples in 30, 60, 200:
        rejected, *inside = over_seeds(partial(correlated_trial, samples)).mean(axis=0)
        yield f"True form rejected at 5 %, {samples} samples", f"{rejected:.1%}", "at most 10%"
        yield f"Parameters within 2 sigma, {samples} samples", f"{np.mean(inside):.0%}", ""
