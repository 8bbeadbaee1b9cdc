"""Residuals that are more alike from row to row than independent noise leaves them.

The table's own errors may be correlated, as after an interpolation. Or it has more digits than the fit can
follow. Either way its rows are worth less than their number, and their errors are widened to match.
"""

import numpy as np

from eqpot.cautions import Caution
from eqpot.inversion.data import BEST_PRECISION
from eqpot.inversion.tables.fault import Fault
from eqpot.inversion.tables.free_fit import FreeFit

_PRECISE = 1e-5  # typical error over the peak, under which the fit's own limits may show
_TINY = 3e-4  # of the peak: a misfit that is no fault of such a table
_TINY_IF_LOCAL = 100 * BEST_PRECISION  # a local T has no unknown tail to limit the fit
_BY_CHANCE = 3.5  # standard deviations of a correlation coefficient
_ABSORBED = 2.0  # the fit follows the smoothest part of an error, so that the residuals show less than all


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
