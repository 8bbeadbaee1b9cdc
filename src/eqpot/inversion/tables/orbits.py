"""Radii that are the cubic orbits of a lattice."""

import numpy as np

from eqpot.arrays import Array

_FIRST_ORBITS, _HIGHEST_ORBIT = 12, 40  # so many radii of a lattice have r^2 / a^2 under this


def lattice_spacing(radii: Array) -> float | None:
    """The a of radii a sqrt(x^2 + y^2 + z^2) with whole x, y and z, unless they are evenly spaced."""
    first = np.unique(radii)[:_FIRST_ORBITS]
    for innermost in range(1, 5):  # the first orbits may have been left out
        squares = innermost * (first / first[0]) ** 2
        whole = np.abs(squares - squares.round()).max() < 0.03  # radii may be printed with three digits
        on_axis = np.sqrt(squares.round()) % 1 == 0
        distinct = np.diff(squares.round()).all()
        if whole and distinct and squares[-1] < _HIGHEST_ORBIT and on_axis.mean() < 0.5:
            return float(first[0] / np.sqrt(innermost))
    return None
