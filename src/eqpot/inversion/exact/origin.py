"""Checks on how a state leaves its walls, or r = 0, where u ~ r^(l + 1) for any V milder than 1/r^2."""

import numpy as np

from eqpot.errors import InputError
from eqpot.physics.extent import VISIBLE
from eqpot.physics.state import State
from eqpot.spelling import as_radius
from eqpot.uncertainty.trust import EVERYWHERE, Finding

_STEADY = 0.02  # a power that changes less than this over a decade of r is the limit at r = 0
_WHOLE = 0.005  # and one this near to a whole number is that number


def power_at_origin(state: State) -> float | None:
    """Return the s of u ~ r^s, or None if the state keeps away from 0 or follows no power there."""
    r = state.extent.centre * 10.0 ** -np.arange(2, 9)
    with np.errstate(all="ignore"):
        powers = np.log2(np.abs(state.u(2 * r) / state.u(r)))
        drift = np.nan_to_num(np.abs(np.diff(powers)), nan=np.inf)
    steadiest = int(drift.argmin())
    return float(powers[steadiest + 1]) if drift[steadiest] < _STEADY else None


def check_walls(state: State) -> list[Finding]:
    """Return a finding for each wall at which u does not vanish."""
    warnings = []
    for wall in state.walls:
        if 0 < wall < np.inf and (share := abs(state.u(np.array([wall]))[0]) / state.extent.peak) > VISIBLE:
            text = f"At the wall at {as_radius(wall)}, u is {share:.2g} of its peak, where it should be 0."
            warnings.append(Finding("not_zero_at_wall", text, EVERYWHERE))
    return warnings


def check_origin(state: State, local: bool) -> list[Finding]:
    """Refuse a state that cannot have this l, and return warnings about one that is merely odd."""
    power, l = power_at_origin(state), state.l
    if power is None:
        return []
    if power < _STEADY:
        at_origin = abs(state.u(np.array([1e-8 * state.extent.centre]))[0])
        if at_origin < VISIBLE * state.extent.peak:
            return []
        raise InputError(
            "The state does not vanish at r = 0, as u = r R must. Is it R? Then give it as R, "
            "or multiply it by r."
        )
    whole = abs(power - round(power)) < _WHOLE
    if whole and round(power) < l + 1:
        raise InputError(
            f"l = {l} disagrees with the behaviour at r = 0: u goes as r^{round(power)}, which means "
            f"l = {round(power) - 1}. Correct l, or give the function as R if it is R = u/r."
        )
    if whole and round(power) > l + 1:
        text = (
            f"l = {l} disagrees with the behaviour at r = 0: u goes as r^{round(power)}, which means "
            f"l = {round(power) - 1}. Correct l, or check that u was not given as R. If you intend a "
            "repulsive core of 1/r^2, state that higher l, and add its centrifugal term to V."
        )
        return [Finding("wrong_l", text, EVERYWHERE)]
    if not whole and local:
        text = (
            f"Near r = 0, u goes as r^{power:.3g} and not as r^{l + 1}, as l = {l} implies, so the "
            "potential has a 1/r^2 term."
        )
        return [Finding("singular_origin", text)]
    return []
