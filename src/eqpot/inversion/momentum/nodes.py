"""The check that a table holds phi and not |phi|, which has a kink where the state has a node."""

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.momentum.rows import MomentumRows

_ROWS, _DEGREE = 7, 4  # a quartic follows a smooth phi over so few rows, but not a kink
_SMOOTHER = 4.0  # a factor that a change of sign does not gain at a misprint or in noise
_CLEAR = 5.0  # times the error, a kink is no noise


def _roughness(k: Array, phi: Array) -> float:
    return float(np.linalg.norm(phi - np.polynomial.Polynomial.fit(k, phi, _DEGREE)(k)))


def folded_node(rows: MomentumRows) -> float | None:
    """The first k at which a table of one sign dips, and would be much smoother if it crossed zero."""
    if rows.phi.min() < 0 < rows.phi.max():
        return None
    size = np.abs(rows.phi)
    for dip in 1 + np.flatnonzero((size[1:-1] <= size[:-2]) & (size[1:-1] < size[2:])):
        first = np.clip(dip - _ROWS // 2, 0, len(size) - _ROWS)
        near = np.arange(first, first + _ROWS)
        k, phi = rows.k[near], size[near]
        # The node may lie on either side of the lowest row.
        crossing = min(_roughness(k, np.where(near < past, phi, -phi)) for past in (dip, dip + 1))
        if _roughness(k, phi) > max(_SMOOTHER * crossing, _CLEAR * rows.sigma[near].max()):
            return float(rows.k[dip])
    return None
