"""The calibration on tables that end early, on slow tails, and on steps and kinks."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import calibration
from benchmarks.calibration import Halves, far_off, overall_rows, row, run_halves
from tests.generators.calibration import QUANTITIES, Trial, coverage
from tests.generators.tails import BARRIER, CONFINING, POWER, STEP, run_trial

HEADER = calibration.HEADER


def _anc_error(trials: list[Trial]) -> float:
    return float(np.median([trial.anc_error for trial in trials if trial.well == "half outside"]))


def _scatters(trials: list[Trial]) -> float:
    return float(np.mean([bool({"anc", "anc_as_given", "phase_shift"} & set(each.pulls)) for each in trials]))


def rows(count: int = 220) -> Iterator[tuple[str, ...]]:
    halves = run_halves(run_trial, count)

    def of(family: str) -> Halves:
        return [[trial for trial in trials if trial.kind == family] for trials in halves]

    yield from overall_rows([[trial for trial in trials if trial.kind != BARRIER] for trials in halves])
    yield row("Median error of a halo's ANC", _anc_error, halves, "under 1%", 2)
    for name in "ANCs", "Scattering lengths":
        yield row(
            f"Slow tails: {name} within 2 errors",
            partial(coverage, quantities=QUANTITIES[name]),
            of(POWER),
            "90%",
        )
    yield row("Square wells with a number 5 errors off", far_off, of(STEP), "at most 5%")
    yield row("Confining wells with a trusted ANC or phase shift", _scatters, of(CONFINING), "none")
    yield row("With a hidden barrier: cases 5 errors off", far_off, of(BARRIER), "")
