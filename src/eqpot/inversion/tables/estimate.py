"""What it costs that a covariance is estimated from a limited number of samples."""

from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.measurement import Measurement

# The rank of a correlation matrix ends where its eigenvalues drop this steeply, to below the second number.
_CLIFF, _NULL = 3e-3, 1e-4
# Fewer eigenvalues before a cliff are a few smooth modes of noise, and fewer after it are constraints.
_LEAST_RANK, _LEAST_NULLS = 9, 4


def _rank(correlation: Array) -> int | None:
    """N samples give a matrix of the rank N - 1, which shows if they are fewer than its rows."""
    values = np.maximum(np.linalg.eigvalsh(correlation)[::-1], 1e-300)
    above, below = values[:-1], values[1:]
    ranks = 1 + np.flatnonzero((below < _CLIFF * above) & (below < _NULL) & (above > _NULL))
    return int(ranks[0]) if ranks.size and _LEAST_RANK <= ranks[0] <= len(values) - _LEAST_NULLS else None


@dataclass(frozen=True)
class Estimate:
    freedom: float = np.inf  # the covariance's degrees of freedom, m
    inflation: float = 1.0  # by which it was widened

    @classmethod
    def of(cls, table: Measurement) -> "Estimate":
        """m = N - 1 for N samples, and 1/m = 1/(B - 1) + 1/(N - 1) for B bootstrap samples of N."""
        if (covariance := table.covariance) is None:
            return EXACT
        rows = len(table.r)
        rank = _rank(covariance.matrix[:rows, :rows] / np.outer(table.sigma, table.sigma)) or np.inf
        freedom = (covariance.samples or np.inf) - 1
        if covariance.configurations is None:
            return cls(min(freedom, rank))
        behind = min(covariance.configurations - 1, rank if rank < freedom else np.inf)
        return cls(1 / (1 / freedom + 1 / behind))

    @property
    def combinations(self) -> float:
        """Few samples fix the covariance of only 2 sqrt(m) combinations; inverting more would fit noise."""
        return float(np.round(2 * np.sqrt(self.freedom)))

    def widened(self, dof: int) -> "Estimate":
        """For a fit with `dof` degrees of freedom, whose parameters scatter more than the estimate says.

        This is Dodelson and Schneider's effect. The variance is m (m - 1) / (s (s - 1)) times as large, with
        s = m - dof.
        """
        if np.isinf(m := self.freedom):
            return self
        spare = m - max(dof, 0)
        return replace(self, inflation=m * (m - 1) / (spare * (spare - 1)))

    def calibrated(self, chi2: float, dof: float) -> float:
        """chi^2 as an exact covariance would give it, at the same p-value.

        The statistic is Hotelling's T^2, and T^2 (m - dof + 1) / (m dof) follows F(dof, m - dof + 1).
        """
        if np.isinf(self.freedom) or dof <= 0:
            return chi2
        from scipy.special import chdtri, fdtrc

        rest = self.freedom - dof + 1
        p_value = fdtrc(dof, rest, chi2 * self.inflation * rest / (self.freedom * dof))
        return float(chdtri(dof, max(p_value, 1e-300)))


EXACT = Estimate()
