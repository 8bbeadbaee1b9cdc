"""Smooth functions of r over the orbits, with which the fit and the radial curve average the sites."""

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from eqpot.arrays import Array


def radial_splines(distances: Array, count: int) -> BSpline:
    """Up to `count` cubic B-splines, as one function with a column for each. It needs two distinct distances.

    They are evenly spaced in sqrt(r), since V changes fastest near the origin, but never closer than the
    distances themselves, so that they are independent on the lattice.
    """
    distinct = np.unique(distances)
    count = min(count, len(distinct))
    wanted = np.linspace(np.sqrt(distinct[0]), np.sqrt(distinct[-1]), count) ** 2
    order = np.arange(count)
    skipped = np.maximum.accumulate(np.searchsorted(distinct, wanted) - order)
    skipped[0] = 0
    nodes = distinct[order + np.minimum(skipped, len(distinct) - count)]
    degree = min(3, count - 1)
    return BSpline(make_interp_spline(nodes, nodes, degree).t, np.eye(count), degree)
