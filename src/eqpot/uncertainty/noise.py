"""The noise of some values, whether it was given as errors, as a covariance or as resamples."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.limits import MIN_SAMPLES
from eqpot.uncertainty.uncertain import size_of

_LEAST_EIGENVALUE = 1e-8  # of the largest: no printed or sampled covariance is better than this
# The rank of a correlation matrix ends where its eigenvalues drop this steeply, to below the second number.
_CLIFF, _NULL = 3e-3, 1e-4
_LEAST_NULLS = 4  # fewer eigenvalues after such a drop are constraints, such as a normalisation
_SECOND_DIFFERENCE = np.array([1, -2, 1])


@dataclass(frozen=True, eq=False)
class Noise:
    """Gaussian, with the covariance diag(own^2) + rows^T rows."""

    own: Array  # the part of each value's error that it shares with no other
    rows: Array
    freedom: float = np.inf  # the degrees of freedom m, if the covariance was estimated from samples
    ensemble: str | None = None  # its rows are then samples, which other states may share

    @classmethod
    def of_errors(cls, errors: Array) -> "Noise":
        return cls(errors, np.zeros((0, len(errors))))

    @classmethod
    def of_covariance(cls, matrix: Array, samples: int | None = None) -> "Noise":
        """`samples` is the number that it was estimated from. If they were few, its rank shows that too."""
        sizes, values, vectors = correlation_modes(matrix)
        # Negative eigenvalues show how coarsely it was printed; those not well above them mean nothing.
        least = max(-5 * values[0], 0.0)
        rows = (vectors[:, values > least] * np.sqrt(values[values > least] - least)).T * sizes
        rank = _rank(values[::-1][: np.count_nonzero(sizes)], MIN_SAMPLES - 1)
        return cls(np.sqrt(least) * sizes, rows, min((samples or np.inf) - 1, rank))

    @classmethod
    def of_resamples(cls, samples: Array, kind: str, configurations: int | None = None) -> "Noise":
        """From jackknife or bootstrap samples of a mean, one a row.

        m = N - 1 for a jackknife, and 1/m = 1/(B - 1) + 1/(N - 1) for B bootstraps of N configurations.
        """
        count = len(samples)
        centred = samples - samples[0]  # this leaves a constant, such as a normalisation point, exactly 0
        centred -= centred.mean(axis=0)
        behind = configurations or count
        if kind == "jackknife":
            rows, freedom = centred * np.sqrt((count - 1) / count), min(count, behind) - 1.0
        else:
            rows, freedom = centred / np.sqrt(count - 1), 1 / (1 / (count - 1) + 1 / (behind - 1))
        return cls(np.zeros(samples.shape[1]), rows, freedom)

    @property
    def is_correlated(self) -> bool:
        return len(self.rows) > 0

    @cached_property
    def errors(self) -> Array:
        return np.hypot(self.own, size_of(self.rows))

    @property
    def local_errors(self) -> Array:
        """The independent errors that would scatter each value as much about its neighbours.

        The values are in the order of their places. Noise that neighbours share moves them together, and so
        drops out of a value's distance from the mean of the two beside it. The variance of that second
        difference needs no inverse of the covariance, and so holds for few samples too.
        """
        unit = self.scaled(1 / self.errors)
        own = np.convolve(unit.own**2, _SECOND_DIFFERENCE**2, mode="valid")
        shared = np.sum(np.diff(unit.rows, 2) ** 2, axis=0)
        shares = (own + shared) / np.sum(_SECOND_DIFFERENCE**2)
        return self.errors * np.sqrt(np.pad(shares, 1, mode="edge"))

    def only(self, which: Array | slice) -> "Noise":
        return replace(self, own=self.own[which], rows=self.rows[:, which])

    def scaled(self, factors: Array | float) -> "Noise":
        return replace(self, own=self.own * np.abs(factors), rows=self.rows * factors)

    def widened(self, errors: Array | float) -> "Noise":
        """With further, independent errors."""
        return replace(self, own=np.hypot(self.own, errors))

    def covariance(self, combinations: Array) -> Array:
        """Of combinations @ values."""
        shared = combinations @ self.rows.T
        return (combinations * self.own**2) @ combinations.T + shared @ shared.T

    @property
    def most_combinations(self) -> float:
        """Few samples fix the covariance of only 2 sqrt(m) combinations; inverting more would fit noise."""
        return float(np.round(2 * np.sqrt(self.freedom)))

    def inflation(self, dof: float) -> float:
        """By this the variance of a fit's parameters exceeds what an estimated covariance says.

        It is Dodelson and Schneider's effect: m (m - 1) / (s (s - 1)), with s = m less the fit's `dof`.
        """
        if np.isinf(m := self.freedom):
            return 1.0
        spare = m - max(dof, 0)
        return m * (m - 1) / (spare * (spare - 1))

    def calibrated(self, chi2: float, dof: float) -> float:
        """chi^2 as an exact covariance would give it, at the same p-value.

        The statistic is Hotelling's T^2, and T^2 (m - dof + 1) / (m dof) follows F(dof, m - dof + 1).
        """
        if np.isinf(self.freedom) or dof <= 0:
            return chi2
        from scipy.special import chdtri, fdtrc

        rest = self.freedom - dof + 1
        return float(chdtri(dof, max(fdtrc(dof, rest, chi2 * rest / (self.freedom * dof)), 1e-300)))


def correlation_modes(covariance: Array) -> tuple[Array, Array, Array]:
    """The standard deviations, and the rising eigenvalues and the eigenvectors of the correlation matrix."""
    sizes = np.sqrt(covariance.diagonal())
    units = np.where(sizes > 0, sizes, 1.0)
    values, vectors = np.linalg.eigh(covariance / np.outer(units, units))
    return sizes, values, vectors


def whitening(covariance: Array, least: float = _LEAST_EIGENVALUE) -> Array:
    """W with W C W^T = 1. No eigenvalue of the correlations counts as under `least` of the largest."""
    sizes, values, vectors = correlation_modes(covariance)
    return (vectors / np.sqrt(np.maximum(values, least * values[-1]))).T / sizes


def _rank(values: Array, least: int) -> float:
    """From a correlation matrix's falling eigenvalues, or infinity. Under `least` they are smooth modes."""
    values = np.maximum(values, 1e-300)
    above, below = values[:-1], values[1:]
    ranks = 1 + np.flatnonzero((below < _CLIFF * above) & (below < _NULL) & (above > _NULL))
    return float(ranks[0]) if ranks.size and least <= ranks[0] <= len(values) - _LEAST_NULLS else np.inf


def configurations_behind(samples: Array, least: int) -> int:
    """Means of N configurations span N - 1 directions. Without such an end, N is the number of samples."""
    centred = samples - samples.mean(axis=0)
    sizes = size_of(centred)
    scaled = centred[:, sizes > 0] / sizes[sizes > 0]
    gram = scaled @ scaled.T if len(scaled) < scaled.shape[1] else scaled.T @ scaled
    rank = _rank(np.linalg.eigvalsh(gram)[::-1][: len(samples) - 1], least)
    return int(min(rank + 1, len(samples)))


def check_enough(count: int | None, name: str) -> None:
    if count is not None and count < MIN_SAMPLES:
        raise InputError(
            f"{count} {name} are too few to estimate correlations: give at least {MIN_SAMPLES}, or an error "
            "column alone."
        )
