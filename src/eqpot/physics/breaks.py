"""Where a function that can only be called has a step or a kink."""

import numpy as np

from eqpot.arrays import EPS, Array, Radial

_ISOLATED = 100.0  # a feature stands this far above its surroundings; round-off is rough everywhere
# A tenfold zoom divides a fourth difference by 1e4 if V is smooth, and by 10^k if its derivative k jumps.
_SMOOTH_DECLINE = 3000.0
_SUNK = 1e-11  # of V
_ZOOM = np.linspace(0, 1, 41)


def sharp_features(r: Array, values: Array) -> Array:
    """The radii, of a fine and smoothly spaced survey, at which the values change too fast for it."""
    order, away = 6, 8
    rough = np.abs(np.diff(values, order))
    middle = slice(away + order // 2, -away - order // 2)
    own, around = rough[away:-away], np.maximum(rough[: -2 * away], rough[2 * away :])
    peaks = (own > rough[away - 1 : -away - 1]) & (own >= rough[away + 1 : 1 - away])
    round_off = 2**order * EPS * np.abs(values[middle])
    return r[middle][peaks & (own > _ISOLATED * (around + round_off))]


def find_break(potential: Radial, start: float, end: float) -> float | None:
    """A radius strictly between these two at which V, or one of its first derivatives, jumps."""
    low, high, previous = start, end, 0.0
    for zoom in range(20):
        if high - low < 100 * EPS * high:
            r = np.linspace(low, high, 201)  # every double that is left
            found = r[np.abs(np.diff(potential(r))).argmax() + 1]
            break
        r = low + (high - low) * _ZOOM
        values = potential(r)
        rough = np.abs(np.diff(values, 4))
        worst, found = int(rough.argmax()), (low + high) / 2
        size, slope = np.abs(values).max(), np.median(np.abs(np.diff(values))) / (r[1] - r[0])
        round_off = 32 * EPS * (size + high * slope)
        if rough[worst] <= max(round_off, _ISOLATED * np.median(rough)):
            # Nothing stands out any more. Either a kink has sunk into round-off, or V is smooth or noisy.
            if zoom < 2 or rough[worst] > max(round_off, _SUNK * size):
                return None
            break
        if previous > _SMOOTH_DECLINE * rough[worst]:
            return None
        low, high, previous = r[worst], r[worst + 4], rough[worst]
    return float(found) if start < low and high < end else None
