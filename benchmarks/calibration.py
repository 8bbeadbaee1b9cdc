"""Whether trusted numbers are as good as their errors say, over kinds of state, wells and noise."""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from eqpot.progress import progress
from tests.generators.calibration import QUANTITIES, Trial, coverage, run_trial, trusted_phases
from tests.generators.wells import HALVES

HEADER = "Share", "Developed on", "Held out", "Target"
Halves = list[list[Trial]]


def run_halves(run: Callable[[str, int], Trial], count: int) -> Halves:
    with ProcessPoolExecutor() as pool:
        return [list(progress(pool.map(partial(run, half), range(count)), half)) for half in HALVES]


def row(
    name: str, share: Callable[[list[Trial]], float], halves: Halves, target: str, digits: int = 0
) -> tuple[str, ...]:
    return name, *(f"{share(trials):.{digits}%}" for trials in halves), target


def far_off(trials: list[Trial]) -> float:
    return float(np.mean([trial.worst > 5 for trial in trials]))


def overall_rows(halves: Halves) -> Iterator[tuple[str, ...]]:
    for name, quantities in QUANTITIES.items():
        if np.isfinite(coverage(halves[0], quantities)):
            yield row(f"{name} within 2 errors", partial(coverage, quantities=quantities), halves, "90%")
    yield row("Cases with a number 5 errors off", far_off, halves, "at most 2%", 1)
    yield row(
        "Cases with no trust",
        lambda trials: np.mean([each.lost for each in trials]),
        halves,
        "at most 0.5%",
        1,
    )


def rows(count: int = 210) -> Iterator[tuple[str, ...]]:
    halves = run_halves(run_trial, count)
    yield from overall_rows(halves)
    yield row("Phase shifts trusted, with `tail: 0`", trusted_phases, halves, "70%")
    counts = (sum("resonance_energy" in trial.pulls for trial in trials) for trials in halves)
    yield "Cases with a trusted resonance", *map(str, counts), ""
