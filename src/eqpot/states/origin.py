"""Checks on how a state leaves r = 0, where u ~ r^(l + 1) for any potential milder than 1/r^2."""

import numpy as np

from eqpot.errors import InputError
from eqpot.states.measurement import Measurement
from eqpot.states.state import State


def power_at_origin(state: State) -> float | None:
    """The s of u ~ r^s, or None if the state keeps away from 0 or follows no power there."""
    r = state.extent.centre * 10.0 ** -np.arange(2, 9)
    with np.errstate(all="ignore"):
        powers = np.log2(np.abs(state.u(2 * r) / state.u(r)))
        drift = np.nan_to_num(np.abs(np.diff(powers)), nan=np.inf)
    steadiest = int(drift.argmin())
    return float(powers[steadiest + 1]) if drift[steadiest] < 0.02 else None


def check_origin(state: State, local: bool) -> list[str]:
    """Refuse a state that cannot have this l, and return warnings about one that is merely odd."""
    power, l = power_at_origin(state), state.l
    if power is None:
        return []
    if power < 0.02:
        at_origin = abs(state.u(np.array([1e-8 * state.extent.centre]))[0])
        if at_origin < 1e-3 * state.extent.peak:
            return []
        raise InputError(
            "The state does not vanish at r = 0, as u = r R must. Is it R? Then give it as R, "
            "or multiply it by r."
        )
    whole = abs(power - round(power)) < 0.005
    if whole and round(power) < l + 1:
        raise InputError(
            f"l = {l} disagrees with the behaviour at r = 0: u goes as r^{round(power)}, which means "
            f"l = {round(power) - 1}. Correct l, or give the function as R if it is R = u/r."
        )
    if whole and round(power) > l + 1:
        return [
            f"l = {l} disagrees with the behaviour at r = 0: u goes as r^{round(power)}, which means "
            f"l = {round(power) - 1}. Unless you intend a singular repulsive core, correct l, or check "
            "that u was not given as R."
        ]
    if not whole and local:
        return [
            f"Near r = 0, u goes as r^{power:.3g} and not as r^{l + 1}, as l = {l} implies, so the "
            "potential has a 1/r^2 term."
        ]
    return []


def _table_power(table: Measurement) -> tuple[float, float, float] | None:
    """The s of u ~ r^s from the rows inside the first lobe, its error, and how much too low it may be."""
    size = np.trapezoid(table.u**2 * table.r, table.r) / np.trapezoid(table.u**2, table.r)
    lobe_ends = np.flatnonzero(table.u < -3 * table.sigma)
    node = table.r[lobe_ends[0]] if lobe_ends.size else np.inf
    limit = 0.7 * min(size, node)
    # Rows that stand clear only by chance would flatten the power, so all up to the last faint one go.
    faint = table.u <= 3 * table.sigma
    clear = np.flatnonzero(~faint & (table.r > table.r[faint & (table.r < limit)].max(initial=0)))
    if len(clear) < 4 or table.r[clear[0]] > 0.8 * limit:
        return None
    rows = clear[: max(4, np.searchsorted(table.r[clear], min(limit, 30 * table.r[clear[0]])))]
    x, weights = table.r[rows] / size, 1 / np.maximum(table.sigma[rows] / table.u[rows], 1e-3)
    for terms in 3, 2, 1:  # of the polynomial in r beside the power
        inverse = np.linalg.pinv(np.column_stack([np.log(x), np.vander(x, terms)]) * weights[:, None])
        error = float(np.linalg.norm(inverse[0]))
        if error < 0.2 and len(np.unique(x)) > terms:
            # A bare power takes the bend towards the lobe's peak for a lower s.
            sag = (terms == 1) * (table.l + 1) * np.mean(table.r[rows]) / min(size, 0.45 * node)
            return float(inverse[0] @ (np.log(table.u[rows]) * weights)), error, float(sag)
    return None


def check_table_origin(table: Measurement) -> list[str]:
    """Warn if the first rows suggest that u and R were mixed up, or that l is wrong."""
    fit, l = _table_power(table), table.l
    if fit is None:
        return []
    power, error, sag = fit
    if power < l + 0.35 and power + sag + 3 * error < l + 0.8:
        cause = "Is the column R = u/r, given as u? Or is l too high?"
    elif l + 1.65 < power < l + 4.5 and power - 3 * error > l + 1.2:
        cause = "Is the column u = r R, given as R? Or is l too low? A hard core also has this effect."
    else:
        return []
    return [
        f"Near r = 0 the table's u goes as r^{round(power, 1) + 0:g}, but l = {l} needs r^{l + 1}. {cause}"
    ]
