"""The calibration on tables that end early, on slow tails, and on steps and kinks."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks import calibration
from benchmarks.calibration import summary_row
from eqpot.progress import progress
from tests.generators.calibration import Trial
from tests.generators.tails import BARRIER, CONFINING, FAMILIES, STEP, run_trial
from tests.generators.wells import HALVES

HEADER = calibration.HEADER


def targets(trials: list[Trial]) -> Iterator[tuple[str, str]]:
    errors = np.array([trial.anc_error for trial in trials if trial.well == "half outside"])
    yield "Halos with half their rows outside the force: ANC trusted", f"{np.isfinite(errors).mean():.0%}"
    yield "The same: its median error", f"{np.median(errors):.2%}"
    afar = "anc", "anc_as_given", "phase_shift"
    confining = [any(name in trial.pulls for name in afar) for trial in trials if trial.kind == CONFINING]
    yield "Confining wells with a trusted ANC or phase shift", f"{sum(confining)} of {len(confining)}"
    steps = [trial for trial in trials if trial.kind == STEP]
    wrong = np.mean([np.max(trial.pulls.get("rows", 0), initial=0) > 5 for trial in steps])
    yield "Square wells with a trusted row 5 errors off", f"{wrong:.0%}"
    yield "The same: rows trusted inside", f"{np.mean([trial.trusted_inside for trial in steps]):.0%}"


def summary_rows(half: str, trials: list[Trial]) -> Iterator[tuple[str, ...]]:
    yield summary_row(f"**Shapes {half}**", [trial for trial in trials if trial.kind != BARRIER])
    for family in dict.fromkeys(FAMILIES):
        yield summary_row(family, [trial for trial in trials if trial.kind == family])
    for row in targets(trials):
        yield *row, *[""] * (len(HEADER) - len(row))


def rows(count: int = 220) -> Iterator[tuple[str, ...]]:
    with ProcessPoolExecutor() as pool:
        for half in HALVES:
            yield from summary_rows(
                half, list(progress(pool.map(partial(run_trial, half), range(count)), half))
            )
