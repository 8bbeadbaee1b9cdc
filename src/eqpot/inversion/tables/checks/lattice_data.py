"""Checks for a table that was taken from a lattice, on which a state is no function of r alone."""

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.checks import Fault
from eqpot.inversion.tables.data import Data
from eqpot.inversion.tables.radial import RadialData
from eqpot.spelling import as_radius, setting
from eqpot.uncertainty.trust import Finding, Ranges

_FIRST_ORBITS, _HIGHEST_ORBIT = 12, 40  # so many radii of a lattice have r^2 / a^2 under this
CUBIC_REACH = 3  # spacings within which a lattice state is far from round, and one orbit's effect is felt

_STRETCH, _LEAST_ROWS = 0.3, 4  # the end of the table that is tested: a share of its range, or so many rows
_FLAT = 0.4  # the slope of log R at that stretch's end over that at its start; even a pure power keeps 0.7
_MIN_SIGNIFICANCE = 3.0  # standard errors, for the fall of R and for its flattening
_HIGHEST_END = 0.7  # of the peak; a state that ends higher has not reached its tail
_HARMLESS = 1e-3  # an image under this share of the state does not show in V
_PARABOLA = 1e-3  # how well a parabola can be expected to follow log R


def lattice_spacing(radii: Array) -> float | None:
    """Return the a of radii a sqrt(x^2 + y^2 + z^2) with whole x, y and z, unless they are evenly spaced."""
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
    """Find a tail that flattens, as in a periodic box, where the state meets its own image.

    There R(r) = f(r) + f(L - r), which is flat at r = L/2. The tail of a lone bound state never flattens so.
    The test fits a parabola to log R over the last rows, and compares its slopes at the two ends.
    """
    if not isinstance(table, RadialData):
        return None
    end = table.r[-1]
    rows = table.r >= min(end - _STRETCH * np.ptp(table.r), np.unique(table.r)[-_LEAST_ROWS])
    r, u, sigma = table.r[rows], table.u[rows], np.hypot(table.sigma, table.smooth_noise)[rows]
    if (
        np.ptp(np.sign(u))
        or np.mean(np.abs(u) > _MIN_SIGNIFICANCE * sigma) < 0.9
        or np.abs(u[-1]) > _HIGHEST_END
    ):
        return None
    # log R = a + b x + c x^2, with x from -1 at the stretch's start to 0 at its end.
    x, weights = (r - end) / np.ptp(r), 1 / np.hypot(sigma / u, _PARABOLA)
    solver = np.linalg.pinv(np.vander(x, 3, increasing=True) * weights[:, None]) * weights
    at_start, at_end = solver[1] - 2 * solver[2], solver[1]
    log_R = np.log(np.abs(u) / r)
    for combination in -at_start, at_end - _FLAT * at_start:
        if combination @ log_R < _MIN_SIGNIFICANCE * np.linalg.norm(combination / weights):
            return None
    decay = -at_start @ log_R / np.ptp(r)
    image = np.abs(u[-1]) / 2 * table.r / end * np.exp(-decay * (end - table.r))
    harmless = image < np.maximum(table.sigma / _MIN_SIGNIFICANCE, _HARMLESS * np.abs(table.u))
    first = table.r[harmless].max(initial=0.0)
    text = (
        f"The tail levels off towards {as_radius(end)}, as in a periodic box or with a constant offset, "
        f"so V is not trusted past {as_radius(first)}. For a lattice state, give the whole cube with "
        f"{setting('lattice')}."
    )
    # The image is smooth, and so does not average out over the rows that it reaches.
    extra_errors = image * ~harmless * np.sqrt(np.count_nonzero(~harmless))
    return Fault(Finding("periodic_box", text, ((np.nextafter(first, np.inf), np.inf),)), extra_errors)


def spacing_of(table: Data) -> float | None:
    """Return the spacing of the lattice whose orbits a table's radii are, or None if they are not."""
    return lattice_spacing(table.r) if isinstance(table, RadialData) else None


def cubic_orbits(evidence: str, radii: Ranges) -> Finding:
    text = (
        f"The radii are the cubic orbits of a lattice, and {evidence}. A lattice state is no function of r "
        "alone, at short distances and near the faces of its box, and V is not trusted there. Give the "
        f"whole cube with {setting('lattice')}."
    )
    return Finding("cubic_orbits", text, radii)


def untestable_orbits(table: Data) -> Fault | None:
    """With no errors given, a lattice's scatter has been taken for noise, so no residual can show it."""
    if not table.noise_inferred or (spacing := spacing_of(table)) is None:
        return None
    # The last orbit of a whole cube is its corner, sqrt(3) times as far as its faces.
    radii = (0.0, (CUBIC_REACH - 1e-9) * spacing), (table.x[-1] / np.sqrt(3) * (1 + 1e-9), np.inf)
    return Fault(cubic_orbits("with no errors given their scatter cannot be told from noise", radii))
