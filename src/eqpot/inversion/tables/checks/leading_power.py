"""The power s with which a table leaves 0, from fits of log |u| = s log r + a polynomial to its first rows.

The number of rows and the degree are those that give s the least error, from noise and bias together.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.data import Points
from eqpot.inversion.tables.polynomials import excess_chi2

_FEWEST_ROWS, _MOST_TERMS = 5, 10  # of one fit
_USEFUL_ERROR = 0.25  # a larger one cannot tell a whole power from the next
_MOST_BEND = 1.0  # first rows that are further from the power are too far out to show it
_NODE_DOUBT = 0.03  # of the rows' spacing; linear interpolation may misplace a node by this
_ERRORS = 3.5  # a power this many errors away is excluded
_VISIBLE = 1e-3  # a power whose term stays under this share of the peak belongs to a core, and not to l


class Power(NamedTuple):
    """A measured power with its standard error."""

    value: float
    error: float

    def allows(self, power: float, slack: float) -> bool:
        """Whether the measurement agrees with this power, give or take `slack`."""
        return abs(self.value - power) < _ERRORS * self.error + slack


def _estimates(r: Array, u: Array, sigma: Array) -> Iterator[Power]:
    """Yield the power from one set of rows, for each degree of the polynomial. u may have one node."""
    y, errors = np.log(np.abs(u)), np.maximum(sigma / np.abs(u), 1e-10)
    columns = [np.log(r)]
    if (u < 0).any():  # the node is divided out, and a further column corrects its place
        pair = np.argmax(u < 0) + np.array([0, -1])
        distance = r - np.interp(0, u[pair], r[pair])
        y, columns = y - np.log(np.abs(distance)), [*columns, 1 / distance]
        errors = np.hypot(errors, (_NODE_DOUBT * np.ptp(r[pair]) / distance) ** 2)
    terms = min(len(r), _MOST_TERMS)
    polynomials = np.polynomial.chebyshev.chebvander(2 * r / r[-1] - 1, terms - len(columns) - 1)
    triangle = np.linalg.qr(np.column_stack([*columns, polynomials, y]) / errors[:, None]).R
    response, coefficients = np.linalg.pinv(triangle[:terms, :terms], 0)[0], triangle[:, terms]
    bias = 0.0
    for kept in range(terms, len(columns) + 2, -1):  # as in the local fits, the last two terms show the bias
        noise = np.sum(response[:kept] ** 2)
        excess = excess_chi2(np.sum(coefficients[kept - 2 :] ** 2), len(r) - kept + 2)
        bias = max(bias, noise * excess)
        yield Power(float(response[:kept] @ coefficients[:kept]), float(np.sqrt(noise + bias)))


def leading_power(rows: Points) -> Power | None:
    """Return the s of u ~ r^s, from the rows before the second node; or None if they cannot tell."""
    r, u, sigma = rows.x, rows.y / np.abs(rows.y).max(), rows.sigma / np.abs(rows.y).max()
    clear = np.abs(u) > 3 * sigma
    if not clear.any():
        return None
    u = u * np.sign(u[np.argmax(np.abs(u) * clear > 0.05 * np.abs(u[clear]).max())])
    size = np.trapezoid(u**2 * r, r) / np.trapezoid(u**2, r)
    lobe = min(size, r[clear & (u < 0)].min(initial=np.inf))
    # Rows that stand clear only by chance would flatten the power, so all up to the last faint one go.
    used = np.flatnonzero(clear & (r > r[~clear & (r < 0.7 * lobe)].max(initial=0)))
    used = used[np.cumsum(np.diff(np.sign(u[used]), prepend=1) != 0) < 2]
    if (
        len(used) < _FEWEST_ROWS
        or u[used[0]] < 0
        or r[used[0]] > max(lobe / 2, 2 * (r[used[1]] - r[used[0]]))
    ):
        return None

    counts = np.unique(np.geomspace(_FEWEST_ROWS, len(used), 10).round().astype(int))
    estimates = [one for count in counts for one in _estimates(*(of[used[:count]] for of in (r, u, sigma)))]
    best = min(estimates, key=lambda estimate: estimate.error)
    # The first two rows may bend down from the power a little. If they bend up, it has missed a feature.
    step, pair = np.log(r[used[1]] / r[used[0]]), used[:2]
    bend = np.log(abs(u[used[1]] / u[used[0]])) / step - best.value
    doubt = 3 * np.hypot(*(sigma[pair] / u[pair])) / step
    if bend + doubt < -_MOST_BEND:
        return None
    best = Power(best.value, max(best.error, min(bend - doubt, 10 * best.error)))
    reach = np.log(u[used[0]]) + best.value * np.log(size / r[used[0]])
    return best if best.error < _USEFUL_ERROR and reach > np.log(_VISIBLE) else None
