"""How often a user's mistake in a noisy table is named, and how often a sound table is doubted."""

from collections.abc import Iterator

import numpy as np

from tests.generators.faults import Trial, cubic_orbits, periodic_box, sound, wrong_l

HEADER = "Tables", "Count", "Cause named", "Other warnings", "Trusted", "Trusted and 5 V_err off"


FAMILIES = {
    "Sound": (sound, None),
    "With a wrong l": (wrong_l, "wrong_l"),
    "Cubic orbits": (cubic_orbits, "cubic_orbits"),
    "An axis of a periodic box": (periodic_box, "periodic_box"),
}


def judged(trial: Trial, cause: str | None) -> list[float]:
    curve, exact = trial
    # A cut tail is no doubt about the data, and a lattice has a box as well as orbits.
    kinds = {warning.kind for warning in curve.warnings} - {"cut_tail"}
    others = set() if cause in kinds else kinds
    body = np.abs(curve.u) > 0.1 * curve.peak
    wrong = curve.trusted & (np.abs(curve.V - exact) > 5 * curve.V_err)
    return [cause in kinds, bool(others), curve.trusted[body].mean(), wrong.any()]


def rows(count: int = 200) -> Iterator[tuple[str, ...]]:
    for name, (trial, cause) in FAMILIES.items():
        seeds = range(count if cause is None else count // 4)
        named, *rest = np.mean([judged(trial(seed), cause) for seed in seeds], axis=0)
        yield name, str(len(seeds)), f"{named:.0%}" if cause else "", *(f"{share:.0%}" for share in rest)
