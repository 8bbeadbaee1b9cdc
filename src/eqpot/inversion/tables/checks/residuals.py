"""Checks on the residuals of a forward fit: single rows, their correlation, and chi^2 as a whole."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import stdtrit

from eqpot.arrays import Array
from eqpot.inversion.tables.checks import Fault
from eqpot.inversion.tables.checks.lattice_data import CUBIC_REACH, cubic_orbits, spacing_of
from eqpot.inversion.tables.data import BEST_PRECISION, Data
from eqpot.inversion.tables.forward_fit.inversion import ForwardFit
from eqpot.potential.potential import Misfit
from eqpot.uncertainty.noise import Noise
from eqpot.uncertainty.trust import EVERYWHERE, Finding, Ranges, nothing_trusted

SCATTER_KINDS = "cubic_orbits", "out_of_line"  # of the findings on rows that no smooth state passes through

_FALSE_ALARMS = 2e-4  # the share of sound tables that may have a row out of line
_MEDIAN_PULL = 0.6745  # of |x|, for a standard normal x
_OWN_ROUGHNESS = 0.2  # of the fitted state, in units of the rows' errors
_NEIGHBOURS = 7  # rows over which a lattice's scatter is measured
_WIDESPREAD = 0.25  # if more than this share of the rows is out of line, the rest agree by chance
_FEW_ROWS = 2  # so many rows may be misprints, however bad they make chi^2

_PRECISE = 1e-5  # typical error over the peak, under which the fit's own limits may show
_TINY = 3e-4  # of the peak; so small a misfit is no fault of such a table
_TINY_IF_LOCAL = 100 * BEST_PRECISION  # the same for a local T, which has no unknown tail to limit the fit
_BY_CHANCE = 3.5  # standard deviations by which neighbouring residuals may be correlated by chance
_ABSORBED = 2.0  # the fit follows the smoothest part of an error, so the residuals show only about half

# Limits of chi^2 per point.
_HOPELESS_ABOVE = 30.0  # widening the errors cannot make up for more
_INFERRED_MISFIT_ABOVE = 4.0  # an inferred noise is itself only good to a factor of 2
_TOO_GOOD_BELOW, _ENOUGH_POINTS = 0.25, 20  # fewer points give so low a value by chance


def _errors(table: Data) -> Array:
    return np.hypot(table.sigma, np.hypot(table.accuracy, table.least_noise))


def out_of_line(table: Data, residuals: Array) -> Array:
    """Return which rows lie further from a fitted state than chance allows (Bonferroni's bound)."""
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
    """Return the chi^2 of some rows by their stated errors."""
    pulls = (residuals / _errors(table))[rows]
    return Misfit(float(pulls @ pulls), len(pulls))


def _in_ranges(r: Array, starts: Array, ends: Array) -> Array:
    """Return which radii lie in any of some closed ranges, whose starts and ends both ascend."""
    return np.searchsorted(starts, r, side="right") > np.searchsorted(ends, r, side="left")


def scattered_rows(fit: ForwardFit) -> Fault | None:
    """Find rows that no smooth state passes through, such as a lattice's orbits.

    chi^2 can miss them: a long table dilutes a few bad rows, and the few smooth sums of the rows that an
    estimated covariance allows average a scatter away.
    """
    table, spacing = fit.table, spacing_of(fit.table)
    rows = out_of_line(table, fit.residuals)
    if rows.any() and table.noise.is_correlated:
        # This fit followed only a few sums of the rows. See whether one that tries can follow them all.
        fit = ForwardFit.of([replace(table, noise=Noise.of_errors(table.sigma))], fit.model.kinematics)
        rows = out_of_line(table, fit.residuals)
    is_hopeless = fit.misfit.per_point > _HOPELESS_ABOVE and rows.sum() > _FEW_ROWS
    if not rows.any() or (is_hopeless and not table.noise.is_correlated and not spacing):
        return None

    x, index, residuals = table.x[rows], np.flatnonzero(rows), fit.residuals
    if spacing:
        starts, ends = x - CUBIC_REACH * spacing, x + CUBIC_REACH * spacing
        extra_errors = np.sqrt(np.abs(uniform_filter1d(residuals**2, _NEIGHBOURS))) * _in_ranges(
            table.x, starts, ends
        )
    else:
        starts, ends = table.x[np.maximum(index - 1, 0)], table.x[np.minimum(index + 1, len(rows) - 1)]
        extra_errors = np.abs(residuals) * rows
    # A row in momentum space bears on no radius in particular.
    radii: Ranges = tuple(zip(starts, ends, strict=True)) if table.axis == "r" else ()
    radii = EVERYWHERE if rows.mean() > _WIDESPREAD else radii

    where = table.place(x[0]) if len(x) == 1 else f"{len(x)} rows, {table.place(x[0], x[-1])}"
    evidence = f"the table is out of line with any smooth state at {where}"
    text = (
        f"By its own errors, {evidence}, and is not trusted there. Check for a misprint, for errors that "
        f"are too small, and for data that depend on more than {table.axis}."
    )
    finding = cubic_orbits(evidence, radii) if spacing else Finding("out_of_line", text, radii)
    return Fault(finding, extra_errors, misfit_of(table, residuals, rows))


def follows_closely(fit: ForwardFit) -> bool:
    """Whether the table is precise, and all that the fit misses is in its last digits."""
    table = fit.table
    is_precise = not table.noise.is_correlated and not table.accuracy and table.typical_error < _PRECISE
    return is_precise and bool(np.all(np.abs(fit.residuals) < _TINY + 5 * table.sigma))


def correlated_residuals(fit: ForwardFit) -> Fault | None:
    """Widen the errors if neighbouring residuals are more alike than independent noise leaves them.

    The table's errors may be correlated, as after an interpolation, or it may have more digits than the fit
    can follow. For a correlation rho between neighbours, a mean has (1 + rho) / (1 - rho) times the variance.

    If chi^2 is far too low, the noise that the residuals lack may be smooth. The variance of all n rows then
    lies in the p directions that the fit follows, and each of those has n / p times its share.
    """
    table = fit.table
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
    unseen = np.sqrt(fit.dof / fit.fitted_numbers) if _is_too_good(fit) else 0.0
    if factor < 1:
        return Fault(None, unseen * errors) if unseen else None
    text = (
        "Neighbouring rows err alike, as with correlated noise or in an interpolated table, and the band is "
        "widened for that. It is only a guess: give the covariance or samples, or the table's original rows."
    )
    is_own_limit = fit.model.kinematics.local_factor is None or np.abs(fit.residuals).max() < _TINY_IF_LOCAL
    finding = None if follows_closely(fit) and is_own_limit else Finding("resampled", text)
    return Fault(finding, max(factor, unseen) * errors)


def _is_too_good(fit: ForwardFit) -> bool:
    """Whether the rows scatter far less than their stated, independent errors. `accuracy` is a bound."""
    tables = fit.model.tables
    if all(table.noise_inferred for table in tables) or any(
        t.accuracy or t.noise.is_correlated for t in tables
    ):
        return False
    return fit.dof > _ENOUGH_POINTS and fit.misfit.chi2 < _TOO_GOOD_BELOW * fit.dof


def chi2_test(fit: ForwardFit, converged: bool) -> Finding | None:
    """Judge a fit by its chi^2 per point, which may be four standard deviations, sqrt(2 / count), high."""
    per_point, count = fit.misfit.per_point, fit.misfit.count
    if per_point > _HOPELESS_ABOVE:
        return nothing_trusted(
            f"No smooth potential gives these data (chi2 per point is {per_point:.3g}), so no radius is "
            "trusted. Check l, what the column holds, and the size of the errors."
        )
    if not converged:
        return nothing_trusted("The fit of the potential did not converge, so no radius is trusted.")
    is_inferred = all(table.noise_inferred for table in fit.model.tables)
    if per_point > (_INFERRED_MISFIT_ABOVE if is_inferred else 1 + 4 * np.sqrt(2 / count)):
        text = (
            f"The fitted state misses the data by more than their noise (chi2 per point is {per_point:.3g}), "
            "and the band is widened to match. Check l, what the column holds, and the errors."
        )
        return Finding("misfit", text)
    if _is_too_good(fit):
        text = (
            f"The data scatter much less than their errors (chi2 per point is {per_point:.2g}). If they are "
            "correlated, give their covariance or samples. Until then the band allows for that."
        )
        return Finding("errors_too_large", text)
    return None
