"""Rows that no smooth function of r passes through, as the cubic orbits of a lattice.

chi^2 can miss them: a long table dilutes a few bad rows, and the few smooth combinations that an estimated
covariance allows average a scatter away. So each row is also judged by itself.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import stdtrit

from eqpot.arrays import Array
from eqpot.inversion.tables.checks import Fault, everywhere, nowhere
from eqpot.inversion.tables.checks.lattice_data import lattice_spacing
from eqpot.inversion.tables.data import BEST_PRECISION, Data
from eqpot.inversion.tables.forward_fit.inversion import FreeFit
from eqpot.inversion.tables.radial import RadialData
from eqpot.potential.potential import Misfit
from eqpot.spelling import setting
from eqpot.uncertainty.trust import Caution

KINDS = _CUBIC_ORBITS, _OUT_OF_LINE = "cubic_orbits", "out_of_line"  # of the warnings
_FALSE_ALARMS = 2e-4  # the share of sound tables that may have a row out of line
_MEDIAN_PULL = 0.6745  # of |x|, for a standard normal x
_OWN_ROUGHNESS = 0.2  # of the fitted state, in units of the rows' errors
_NEIGHBOURS = 7  # rows, over which a scatter is measured
_WIDESPREAD = 0.25  # if more than this share of the rows is out of line, the rest agree by chance
_CUBIC_REACH = 3  # spacings within which a lattice state is far from round, and an orbit's effect is felt

_PRECISE = 1e-5  # typical error over the peak, under which the fit's own limits may show
_TINY = 3e-4  # of the peak: a misfit that is no fault of such a table
_TINY_IF_LOCAL = 100 * BEST_PRECISION  # a local T has no unknown tail to limit the fit
_BY_CHANCE = 3.5  # standard deviations of a correlation coefficient
_ABSORBED = 2.0  # the fit follows the smoothest part of an error, so that the residuals show less than all


def _errors(table: Data) -> Array:
    return np.hypot(table.sigma, np.hypot(table.accuracy, table.least_noise))


def spacing_of(table: Data) -> float | None:
    """That of the lattice whose orbits its radii are, if they are."""
    return lattice_spacing(table.r) if isinstance(table, RadialData) else None


def out_of_line(table: Data, residuals: Array) -> Array:
    """Which rows lie further from a fitted state than chance allows for any of them."""
    errors = _errors(table)
    pulls = np.abs(residuals) / errors
    limit = -stdtrit(table.noise.freedom, _FALSE_ALARMS / (2 * len(pulls)))
    if not table.noise.is_correlated:
        if spacing_of(table) is None:  # errors that are all too small are chi^2's concern
            limit *= max(1.0, np.median(pulls) / _MEDIAN_PULL)
        return pulls > limit
    # Correlated rows move together, so each is known far better beside its neighbours than by itself.
    bends = np.diff(np.eye(len(pulls)), 2, axis=0) / 2
    variances = table.noise.covariance(bends).diagonal() + (_OWN_ROUGHNESS * np.abs(bends) @ errors) ** 2
    return np.maximum(pulls, np.pad(np.abs(bends @ residuals) / np.sqrt(variances), 1)) > limit


def misfit_of(table: Data, residuals: Array, rows: Array) -> Misfit:
    pulls = (residuals / _errors(table))[rows]
    return Misfit(float(pulls @ pulls), len(pulls))


def _cubic_warning(evidence: str) -> Caution:
    return Caution(
        _CUBIC_ORBITS,
        f"The radii are the cubic orbits of a lattice, and {evidence}. A lattice state is no function of r "
        "alone, at short distances and near the faces of its box, and V is not trusted there. Give the "
        f"whole cube with {setting('lattice')}.",
    )


def unjudged_orbits(table: Data) -> Fault | None:
    """With no errors given, a lattice's scatter has been taken for noise, and no residual can show it."""
    if not table.noise_inferred or (spacing := spacing_of(table)) is None:
        return None
    warning = _cubic_warning("with no errors given their scatter cannot be told from noise")
    # The last orbit of a whole cube is its corner, sqrt(3) times as far as its faces.
    return Fault(warning, lambda r: (r < _CUBIC_REACH * spacing) | (r > table.x[-1] / np.sqrt(3)))


def scatter_fault(table: Data, residuals: Array, rows: Array) -> Fault:
    """`rows` are those out of line."""
    x, misfit = table.x[rows], misfit_of(table, residuals, rows)
    where = table.place(x[0]) if len(x) == 1 else f"{len(x)} rows, {table.place(x[0], x[-1])}"
    evidence = f"the table is out of line with any smooth state at {where}"
    if (spacing := spacing_of(table)) is not None:
        warning, reach = _cubic_warning(evidence), _CUBIC_REACH * spacing
        starts, ends = x - reach, x + reach
        harm = np.sqrt(np.abs(uniform_filter1d(residuals**2, _NEIGHBOURS))) * _between(table.x, starts, ends)
    else:
        text = (
            f"By its own errors, {evidence}, and is not trusted there. Check for a misprint, for errors that "
            f"are too small, and for data that depend on more than {table.axis}."
        )
        warning, index = Caution(_OUT_OF_LINE, text), np.flatnonzero(rows)
        starts, ends = table.x[np.maximum(index - 1, 0)], table.x[np.minimum(index + 1, len(rows) - 1)]
        harm = np.abs(residuals) * rows
    if rows.mean() > _WIDESPREAD:
        return Fault(warning, everywhere, harm, misfit)
    is_local = isinstance(table, RadialData)  # a row in momentum space bears on no radius in particular
    return Fault(warning, (lambda r: _between(r, starts, ends)) if is_local else nowhere, harm, misfit)


def _between(r: Array, starts: Array, ends: Array) -> Array:
    """Which radii lie in any of the closed ranges, whose starts and ends both ascend."""
    return np.searchsorted(starts, r, side="right") > np.searchsorted(ends, r, side="left")


def follows_closely(fit: FreeFit) -> bool:
    """Whether the table is precise, and all that the fit misses is in its last digits."""
    (table,) = fit.model.tables
    is_precise = not table.noise.is_correlated and not table.accuracy and table.typical_error < _PRECISE
    return is_precise and bool(np.all(np.abs(fit.residuals) < _TINY + 5 * table.sigma))


def correlated_residuals(fit: FreeFit, is_too_good: bool = False) -> Fault | None:
    """If neighbours are correlated by rho, a mean has (1 + rho) / (1 - rho) times the variance.

    If the fit `is_too_good`, the noise that its residuals lack may be smooth. The variance of all n rows then
    lies in the p directions that the fit follows, and each has n / p times its share.
    """
    (table,) = fit.model.tables
    if table.noise.is_correlated or table.accuracy:
        return None
    errors = table.fitted_noise.errors
    pulls = fit.residuals / errors
    rho = float(pulls[1:] @ pulls[:-1] / (pulls @ pulls))
    factor = 0.0
    if rho > _BY_CHANCE / np.sqrt(len(pulls)):
        factor = _ABSORBED * np.sqrt(np.mean(pulls**2) * (1 + rho) / (1 - rho))
        if follows_closely(fit):  # what it misses is one smooth function, which does not average out at all
            factor = max(factor, float(np.linalg.norm(pulls)))
    unseen = np.sqrt(fit.dof / fit.fitted_numbers) if is_too_good else 0.0
    if factor < 1:
        return Fault(None, harm=unseen * errors) if unseen else None
    text = (
        "Neighbouring rows err alike, as with correlated noise or in an interpolated table, and the band is "
        "widened for that. It is only a guess: give the covariance or samples, or the table's original rows."
    )
    is_own_limit = fit.model.kinematics.local_factor is None or np.abs(fit.residuals).max() < _TINY_IF_LOCAL
    warning = None if follows_closely(fit) and is_own_limit else Caution("resampled", text)
    return Fault(warning, harm=max(factor, unseen) * errors)
