"""Uncertain numbers, sums of channels and the time-dependent method, against closed forms and replicas."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import eqpot
from tests.generators.analyses import (
    CHARM,
    TRUTH,
    UNITS,
    against_draws,
    hal_qcd,
    largest_miss,
    lattice_channel,
    spin_pulls,
    table_channel,
    three_states,
)
from tests.generators.real_files import FOLDER
from tests.generators.replicas import over_seeds

HEADER = "Check", "Measured", "Target"


def _rejected_beside_a_number(kind: str, seed: int) -> tuple[bool, bool]:
    """The stated kappa, and the unit of r, are each off by a random amount of their errors."""
    kappa, unit = np.random.default_rng([seed, 21]).normal([TRUTH["kappa"], 1], [0.05, 0.02])
    if kind == "lattices":
        state = lattice_channel(0, seed)
        state["lattice"]["spacing"] = f"{state['lattice']['spacing']}*unit"
    else:
        state = table_channel(0, seed) | {"r_unit": "unit"}
    case = {
        "units": UNITS,
        "kinematics": CHARM,
        "parameters": {"kappa": f"{kappa} +- 0.05", "unit": f"{unit} +- 0.02"},
        "state": state,
        "fit": {"potential": "a*r/hbarc - kappa*hbarc/r + c", "start": {"a": 0.2, "c": 0}},
    }
    summary = eqpot.run_case(case).summary
    value, error = summary["fit"]["a"].values()
    return summary["fit_quality"]["rejected"], abs(value - TRUTH["sigma"]) < 2 * error


def beside_uncertain_numbers(count: int = 100) -> Iterator[tuple[str, ...]]:
    for kind in "tables", "lattices":
        rejected, covered = over_seeds(partial(_rejected_beside_a_number, kind), count).mean(axis=0)
        yield (
            f"A true form beside two uncertain numbers is rejected, {kind}",
            f"{rejected:.0%}",
            "at most 10 %",
        )
        yield "The same: its slope is within 2 errors", f"{covered:.0%}", "90 %"


def rows(count: int = 100) -> Iterator[tuple[str, ...]]:
    miss, of_fit, ratio = against_draws(2 * count)
    yield f"Errors of V from three uncertain numbers, against {2 * count} draws", f"within {miss:.1%}", "5 %"
    yield "The same: their part of a fitted form's errors", f"within {of_fit:.1%}", ""
    yield "The same: time over the case alone", f"{ratio:.1f}", "at most 8"
    for name, channel in ("lattices", lattice_channel), ("tables", table_channel):
        found = over_seeds(partial(spin_pulls, channel), count)
        pulls, rejected = found[:, :-2], found[:, -2:].mean(axis=0).max()
        yield (
            f"Two {name} with shared noise: the worst bias, in errors",
            f"{np.abs(pulls.mean(axis=0)).max():.2f}",
            "under 0.5",
        )
        yield (
            "The same: the worst share within 2 errors",
            f"{(np.abs(pulls) < 2).mean(axis=0).min():.0%}",
            "90 %",
        )
        yield "The same: a true form is rejected", f"{rejected:.0%}", ""
    yield from beside_uncertain_numbers(count)
    misses = ", ".join(f"{1e3 * largest_miss(three_states(step)):.2g}" for step in (0.2, 0.1, 0.05))
    yield (
        "Three states: largest error of V at time steps of 0.2, 0.1 and 0.05 fm (MeV)",
        misses,
        "of the order of the step's own error",
    )
    if FOLDER is not None:
        miss, missed, phase = hal_qcd()
        yield "HAL QCD's correlator: V against the authors'", f"{miss:.1e}", "1e-4"
        yield "The same: orbits whose error is off by over 1 % and 1e-6", str(missed), "0"
        yield "The same: phase shift at 20 MeV (degrees)", f"{phase:.1f}", ""
