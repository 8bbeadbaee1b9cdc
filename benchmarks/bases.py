"""States from truncated bases: the band that `accuracy` gives them, and the warning that they get without."""

from collections.abc import Iterator

import numpy as np

import eqpot
from tests.generators.bases import HALVES, KINEMATICS, BasisState, basis_state, judged

HEADER = "States", "Count", "Within 3 V_err", "Worst state", "Trusted", "Off by 10 %", "Of those, warned of"
LARGEST_ACCURACY = 0.1


def unaided(state: BasisState) -> list[bool]:
    """Without `accuracy`: whether V is 10 % off (scaled) in the state's body, and whether it is warned of."""
    curve = eqpot.invert(state.u, state.energy, KINEMATICS, l=state.l)
    exact, body = state.potential(curve.r), curve.trusted & (np.abs(curve.u) > 0.05 * curve.peak)
    off = np.mean((np.abs(curve.V - exact) > 0.1 * curve.scale(exact))[body]) > 0.05
    return [bool(off), any(warning.kind == "basis_ripples" for warning in curve.warnings)]


def family(names: list[str], count: int) -> list[BasisState]:
    states = (basis_state(names, seed) for seed in range(count))
    return [state for state in states if state.accuracy <= LARGEST_ACCURACY]


def rows(count: int = 100) -> Iterator[tuple[str, ...]]:
    for half, names in HALVES.items():
        states = family(names, count)
        inside, trusted, body = np.array([judged(state, k % 5 == 0) for k, state in enumerate(states)]).T
        shares = inside[trusted > 0] / trusted[trusted > 0]
        off, warned = np.array([unaided(state) for state in states]).T
        percentages = (f"{share:.0%}" for share in (shares.mean(), shares.min(), body.mean()))
        yield half, str(len(states)), *percentages, str(off.sum()), str(warned[off].sum())
