"""Matrix elements, resonances and adjusted parameters: their accuracy and their cost."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from eqpot.config.case import read_case
from eqpot.physics.resonances import find_poles
from eqpot.physics.scattering import open_channel
from eqpot.physics.solver import solve_level
from tests.generators import continuum, resonances

HEADER = "Check", "Measured", "Target"
_WELL = {
    "units": continuum.NUCLEAR,
    "kinematics": {"kind": "nonrelativistic", "mu": 883},
    "potential": "-g/(1 + exp((r - 3.15)/0.65)) + 11.52*erf(r/2.4)/r",
    "state": {"n": 1, "energy": -0.105, "adjust": "g"},
}
_GLUONS = {
    "kinematics": {"kind": "salpeter", "m1": 0, "m2": 0},
    "potential": "g*r - 0.3/r",
    "state": {"energy": 1.7, "adjust": "g"},
}


def _seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def _solutions_to_adjust(written: dict, start: float) -> float:
    case = read_case(written | {"parameters": {"g": start}}, Path())
    hamiltonian = case.with_adjustment().system.hamiltonian_to_solve(0)
    return _seconds(case.with_adjustment) / _seconds(lambda: solve_level(hamiltonian, case.sources[0].n))


def rows(count: int = 300) -> Iterator[tuple[str, ...]]:
    between = max(continuum.closed_form_errors(system).max() for system in continuum.CLOSED_FORMS)
    yield "Matrix elements between levels", f"{between:.0e}", "1e-8"
    to_continuum = max(continuum.hydrogen_errors().max(), continuum.hulthen_errors().max())
    yield "The same to a scattering state", f"{to_continuum:.0e}", "1e-6"
    yield "A proton halo's capture at 10 keV", f"{continuum.halo_error():.0e}", "1e-6"

    with ProcessPoolExecutor() as pool:  # these seeds were not used in development
        trials = list(pool.map(resonances.trial, range(1000, 1000 + count)))
    misses = np.vstack([trial.misses for trial in trials])
    found = misses[np.isfinite(misses[:, 0])]
    lost, invented = len(misses) - len(found), sum(trial.invented for trial in trials)
    yield f"Of {len(misses)} poles in {count} wells: missed, invented", f"{lost}, {invented}", "none"
    yield (
        "Their largest error in E, and in the width",
        "{:.0e}, {:.0e}".format(*found.max(axis=0)),
        "1e-7, 1e-5",
    )
    yield "Wells with a warning that a pole may be missing", str(sum(trial.warned for trial in trials)), ""
    system = read_case(_WELL | {"parameters": {"g": 52.7}}, Path()).system
    slowest = max(
        _seconds(lambda l=l: find_poles(open_channel(system.hamiltonian(l)), 20.0)) for l in range(4)
    )
    yield "The search in one l of a nuclear well, up to 20 MeV", f"{slowest:.2f} s", "under 1 s"

    ratios = [_solutions_to_adjust(_WELL, start) for start in (10, 50, 150)] + [
        _solutions_to_adjust(_GLUONS, 1)
    ]
    yield (
        "`adjust` over one solution, from four starts",
        ", ".join(f"{each:.1f}" for each in ratios),
        "at most 10",
    )
