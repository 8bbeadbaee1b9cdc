"""The wave functions of the predicted levels."""

from collections.abc import Mapping

import numpy as np

from eqpot.arrays import Array
from eqpot.predictions.request import Estimate, Estimates
from eqpot.uncertainty.numbers import SIDES, Move, rows_of_numbers
from eqpot.uncertainty.uncertain import size_of

_ROWS = 400  # evenly spaced in sqrt(r), so that they suit a small level beside a large one
_REACH = 8.0  # rms radii of the largest level; even a halo has faded to under a per cent there


def _signed(level: Estimate, r: Array) -> Array:
    """u and its draws, with a positive first lobe."""
    if level.wave is None:
        return np.full((1, len(r)), np.nan)
    u = level.wave(r)
    return u * np.sign(u[0, np.argmax(np.abs(u[0]) > 0.05 * np.abs(u[0]).max())])


def wave_functions(found: Estimates, moved: Mapping[Move, Estimates]) -> dict[str, Array]:
    """r, and then u_n0_l1 and u_n0_l1_err, and so on, for each trusted level. Each u is normalised."""
    levels = {name: own for name, own in found.items() if own.wave and own.trusted}
    sizes = [found[name._replace(quantity="rms_radius")].value for name in levels]
    r = _REACH * max(sizes) * np.linspace(0, 1, _ROWS + 1)[1:] ** 2 if levels else np.empty(0)
    columns = {"r": r}
    for name, own in levels.items():
        u = _signed(own, r)
        error = size_of(u[1:] - u[0]) / np.sqrt(max(len(u) - 1, 1))
        sides = {
            source: np.array([_signed(moved[source, side].get(name, Estimate()), r)[0] for side in SIDES])
            for source, _ in moved
        }
        rows = rows_of_numbers(u[0], sides, error, u[0] ** 2).values()
        label = f"u_n{name.n}_l{name.l}"
        columns |= {label: u[0], f"{label}_err": size_of(np.vstack([error, *rows]))}
    return columns
