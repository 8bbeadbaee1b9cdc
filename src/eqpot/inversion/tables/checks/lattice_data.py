"""Radii that are the cubic orbits of a lattice."""

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.checks import Fault
from eqpot.inversion.tables.data import Data
from eqpot.inversion.tables.radial import RadialData
from eqpot.spelling import as_radius, setting
from eqpot.uncertainty.trust import Caution

_FIRST_ORBITS, _HIGHEST_ORBIT = 12, 40  # so many radii of a lattice have r^2 / a^2 under this

_STRETCH, _LEAST_ROWS = 0.3, 4  # the end of the table that is looked at: a share of its range, or these rows
_FLAT = 0.4  # the slope of log R at the stretch's end, over that at its start
_CLEAR = 3.0  # standard errors
_TAIL = 0.7  # of the peak: a state that ends higher has not reached its tail
_HARMLESS = 1e-3  # an image under this share of the state does not show in V
_PARABOLA = 1e-3  # how well a parabola can be expected to follow log R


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


def periodic_box(table: Data) -> Fault | None:
    if not isinstance(table, RadialData):
        return None
    end = table.r[-1]
    rows = table.r >= min(end - _STRETCH * np.ptp(table.r), np.unique(table.r)[-_LEAST_ROWS])
    r, u, sigma = table.r[rows], table.u[rows], np.hypot(table.sigma, table.smooth_noise)[rows]
    if np.ptp(np.sign(u)) or np.mean(np.abs(u) > _CLEAR * sigma) < 0.9 or np.abs(u[-1]) > _TAIL:
        return None
    # log R = a + b x + c x^2, with x from -1 at the stretch's start to 0 at its end.
    x, weights = (r - end) / np.ptp(r), 1 / np.hypot(sigma / u, _PARABOLA)
    solver = np.linalg.pinv(np.vander(x, 3, increasing=True) * weights[:, None]) * weights
    at_start, at_end = solver[1] - 2 * solver[2], solver[1]
    log_R = np.log(np.abs(u) / r)
    for combination in -at_start, at_end - _FLAT * at_start:
        if combination @ log_R < _CLEAR * np.linalg.norm(combination / weights):
            return None
    decay = -at_start @ log_R / np.ptp(r)
    image = np.abs(u[-1]) / 2 * table.r / end * np.exp(-decay * (end - table.r))
    harmless = image < np.maximum(table.sigma / _CLEAR, _HARMLESS * np.abs(table.u))
    first = table.r[harmless].max(initial=0.0)
    text = (
        f"The tail levels off towards {as_radius(end)}, as in a periodic box or with a constant offset, "
        f"so V is not trusted past {as_radius(first)}. For a lattice state, give the whole cube with "
        f"{setting('lattice')}."
    )
    # The image is smooth, and so does not average out over the rows that it reaches.
    harm = image * ~harmless * np.sqrt(np.count_nonzero(~harmless))
    return Fault(Caution("periodic_box", text), lambda radii: radii > first, harm)
