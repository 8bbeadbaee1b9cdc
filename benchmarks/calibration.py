"""Whether trusted numbers are as good as their errors say, over kinds of state, wells and noise."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from eqpot.progress import progress
from tests.generators.calibration import QUANTITIES, Trial, coverage, run_trial, trusted_phases
from tests.generators.wells import HALVES


def summary_row(name: str, trials: list[Trial]) -> tuple[str, ...]:
    shares = [coverage(trials, own) for own in QUANTITIES.values()]
    wrong, lost = np.mean([(trial.worst > 5, trial.lost) for trial in trials], axis=0)
    covered = ("" if np.isnan(share) else f"{share:.0%}" for share in shares)
    return name, str(len(trials)), *covered, f"{wrong:.1%}", f"{lost:.1%}"


HEADER = "Cases", "Count", *QUANTITIES, "Over 5 errors", "No trust"


def summary_rows(half: str, trials: list[Trial]) -> Iterator[tuple[str, ...]]:
    yield summary_row(f"**Wells {half}**", trials)
    for kind in dict.fromkeys(trial.kind for trial in trials):
        yield summary_row(kind, [trial for trial in trials if trial.kind == kind])
    for name, has_tail in ("with `tail: 0`", True), ("with no `tail`", False):
        yield summary_row(name, [trial for trial in trials if trial.has_tail == has_tail])
    yield "Phase shifts trusted, with `tail: 0`", f"{trusted_phases(trials):.0%}", *[""] * (len(HEADER) - 2)


def rows(count: int = 210) -> Iterator[tuple[str, ...]]:
    with ProcessPoolExecutor() as pool:
        for half in HALVES:
            yield from summary_rows(
                half, list(progress(pool.map(partial(run_trial, half), range(count)), half))
            )
