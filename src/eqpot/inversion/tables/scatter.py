"""Rows that no smooth function of r passes through, as the cubic orbits of a lattice.

chi^2 can miss them: a long table dilutes a few bad rows, and the few smooth combinations that an estimated
covariance allows average a scatter away. So each row is also judged by itself.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import stdtrit

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.inversion.potential import Misfit
from eqpot.inversion.tables.estimate import Estimate
from eqpot.inversion.tables.fault import Fault
from eqpot.inversion.tables.measurement import Measurement
from eqpot.inversion.tables.orbits import lattice_spacing
from eqpot.inversion.tables.sketch import BEST_PRECISION
from eqpot.physics.state import State
from eqpot.spelling import as_radius, setting

KINDS = _CUBIC_ORBITS, _OUT_OF_LINE = "cubic_orbits", "out_of_line"  # of the warnings
_FALSE_ALARMS = 2e-4  # the share of sound tables that may have a row out of line
_MEDIAN_PULL = 0.6745  # of |x|, for a standard normal x
_OWN_ROUGHNESS = 0.2  # of the fitted state, in units of the rows' errors
_NEIGHBOURS = 7  # rows, over which a scatter is measured
_WIDESPREAD = 0.25  # if more than this share of the rows is out of line, the rest agree by chance
_CUBIC_REACH = 3  # spacings within which a lattice state is far from round, and an orbit's effect is felt


def _errors(table: Measurement) -> Array:
    return np.hypot(table.sigma, np.hypot(table.accuracy, BEST_PRECISION * np.linalg.norm(table.u)))


def out_of_line(table: Measurement, state: State) -> Array:
    """Which rows lie further from the state than chance allows for any of them."""
    residuals, errors = table.u - state.function(table.r), _errors(table)
    pulls = np.abs(residuals) / errors
    limit = -stdtrit(Estimate.of(table).freedom, _FALSE_ALARMS / (2 * len(pulls)))
    if table.covariance is None:
        if lattice_spacing(table.r) is None:  # errors that are all too small are chi^2's concern
            limit *= max(1.0, np.median(pulls) / _MEDIAN_PULL)
        return pulls > limit
    # Correlated rows move together, so each is known far better beside its neighbours than by itself.
    bends = np.diff(np.eye(len(pulls)), 2, axis=0) / 2
    variances = np.sum(bends @ table.covariance.matrix[: len(pulls), : len(pulls)] * bends, axis=1)
    roughness = np.abs(bends @ residuals) / np.sqrt(
        variances + (_OWN_ROUGHNESS * np.abs(bends) @ errors) ** 2
    )
    return np.maximum(pulls, np.pad(roughness, 1)) > limit


def misfit_of(table: Measurement, state: State, rows: Array) -> Misfit:
    pulls = ((table.u - state.function(table.r)) / _errors(table))[rows]
    return Misfit(float(pulls @ pulls), len(pulls))


def _cubic_warning(evidence: str) -> Caution:
    return Caution(
        _CUBIC_ORBITS,
        f"The radii are the cubic orbits of a lattice, and {evidence}. A lattice state is no function of r "
        "alone, at short distances and near the faces of its box, and V is not trusted there. Give the "
        f"whole cube with {setting('lattice')}.",
    )


def unjudged_orbits(table: Measurement) -> Fault | None:
    """With no errors given, a lattice's scatter has been taken for noise, and no residual can show it."""
    if not table.noise_inferred or (spacing := lattice_spacing(table.r)) is None:
        return None
    warning = _cubic_warning("with no errors given their scatter cannot be told from noise")
    # The last orbit of a whole cube is its corner, sqrt(3) times as far as its faces.
    return Fault(warning, lambda r: (r < _CUBIC_REACH * spacing) | (r > table.r[-1] / np.sqrt(3)))


def scatter_fault(table: Measurement, state: State, rows: Array) -> Fault:
    """`rows` are those out of line."""
    residuals, radii = table.u - state.function(table.r), table.r[rows]
    where = (
        as_radius(radii[0], digits=6)
        if len(radii) == 1
        else f"{len(radii)} rows, {as_radius(radii[0], radii[-1])}"
    )
    evidence = f"the table is out of line with any smooth state at {where}"
    if (spacing := lattice_spacing(table.r)) is not None:
        warning, reach = _cubic_warning(evidence), _CUBIC_REACH * spacing
        starts, ends = radii - reach, radii + reach
        harm = np.sqrt(np.abs(uniform_filter1d(residuals**2, _NEIGHBOURS))) * _between(table.r, starts, ends)
    else:
        text = (
            f"By its own errors, {evidence}, and V is not trusted there. Check for a misprint, for errors "
            "that are too small, and for data that depend on more than r."
        )
        warning, index = Caution(_OUT_OF_LINE, text), np.flatnonzero(rows)
        starts, ends = table.r[np.maximum(index - 1, 0)], table.r[np.minimum(index + 1, len(rows) - 1)]
        harm = np.abs(residuals) * rows
    if rows.mean() > _WIDESPREAD:
        starts, ends = np.array([0.0]), np.array([np.inf])
    return Fault(warning, lambda r: _between(r, starts, ends), harm, misfit_of(table, state, rows))


def _between(r: Array, starts: Array, ends: Array) -> Array:
    """Which radii lie in any of the closed ranges, whose starts and ends both ascend."""
    return np.searchsorted(starts, r, side="right") > np.searchsorted(ends, r, side="left")
