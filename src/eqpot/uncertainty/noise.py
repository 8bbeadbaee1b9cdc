"""The noise of some values, whether it was given as errors, as a covariance or as resamples."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.limits import MIN_SAMPLES
from eqpot.uncertainty.uncertain import standard_error

_LEAST_EIGENVALUE = 1e-8  # of the largest; no printed or sampled covariance is more precise than this
# A correlation matrix from few samples has a low rank. Its eigenvalues then fall by at least _RANK_DROP from
# one to the next, to below _NULL_EIGENVALUE. Those of smooth noise fall gradually.
_RANK_DROP, _NULL_EIGENVALUE = 3e-3, 1e-4
_LEAST_NULLS = 4  # fewer null eigenvalues come from constraints, such as a normalisation
_SECOND_DIFFERENCE = np.array([1, -2, 1])


@dataclass(frozen=True, eq=False)
class Noise:
    """Gaussian noise with the covariance diag(own^2) + rows^T rows."""

    own: Array  # the part of each value's error that it shares with no other
    rows: Array  # the error modes of the correlated part
    freedom: float = np.inf  # the degrees of freedom m, if the covariance was estimated from samples
    ensemble: str | None = None  # its rows are then samples, which other states may share

    @classmethod
    def of_errors(cls, errors: Array) -> "Noise":
        """Return independent noise with these standard errors."""
        return cls(errors, np.zeros((0, len(errors))))

    @classmethod
    def of_covariance(cls, matrix: Array, samples: int | None = None) -> "Noise":
        """Factorise a covariance matrix that was estimated from so many `samples`, if that is known.

        If the samples were few, the matrix's rank shows their number too.
        """
        sizes, values, vectors = correlation_modes(matrix)
        # Negative eigenvalues show how coarsely it was printed; those not well above them mean nothing.
        least = max(-5 * values[0], 0.0)
        rows = (vectors[:, values > least] * np.sqrt(values[values > least] - least)).T * sizes
        rank = _rank(values[::-1][: np.count_nonzero(sizes)], MIN_SAMPLES - 1)
        return cls(np.sqrt(least) * sizes, rows, min((samples or np.inf) - 1, rank))

    @classmethod
    def of_resamples(cls, samples: Array, kind: str, configurations: int | None = None) -> "Noise":
        """Return the noise of a mean, from its jackknife or bootstrap samples, one a row.

        The degrees of freedom are m = N - 1 for a jackknife, and 1/m = 1/(B - 1) + 1/(N - 1) for B bootstrap
        samples of N configurations.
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
        """Each value's standard error."""
        return np.hypot(self.own, standard_error(self.rows))

    @property
    def local_errors(self) -> Array:
        """The independent errors that would scatter each value as much about its neighbours.

        The values must be in the order of their radii. Noise that neighbours share moves them together, and
        so drops out of their second difference. The variance of that difference needs no inverse of the
        covariance, and so holds for few samples too.
        """
        unit = self.scaled(1 / self.errors)
        own = np.convolve(unit.own**2, _SECOND_DIFFERENCE**2, mode="valid")
        shared = np.sum(np.diff(unit.rows, 2) ** 2, axis=0)
        shares = (own + shared) / np.sum(_SECOND_DIFFERENCE**2)
        return self.errors * np.sqrt(np.pad(shares, 1, mode="edge"))

    def only(self, which: Array | slice) -> "Noise":
        """Return the noise of some of the values."""
        return replace(self, own=self.own[which], rows=self.rows[:, which])

    def scaled(self, factors: Array | float) -> "Noise":
        """Return the noise of the values times these factors."""
        return replace(self, own=self.own * np.abs(factors), rows=self.rows * factors)

    def widened(self, errors: Array | float) -> "Noise":
        """Add further, independent errors in quadrature."""
        return replace(self, own=np.hypot(self.own, errors))

    def covariance(self, combinations: Array) -> Array:
        """Return the covariance of combinations @ values."""
        shared = combinations @ self.rows.T
        return (combinations * self.own**2) @ combinations.T + shared @ shared.T

    @property
    def most_combinations(self) -> float:
        """How many combinations of the values may be fitted: 2 sqrt(m).

        Inverting a larger estimated covariance would mostly fit the noise of the estimate.
        """
        return float(np.round(2 * np.sqrt(self.freedom)))

    def inflation(self, dof: float) -> float:
        """Return the factor by which a fit's variances exceed what an estimated covariance says.

        This is Dodelson and Schneider's effect: m (m - 1) / (s (s - 1)), where s is m less the fit's `dof`.
        """
        if np.isinf(m := self.freedom):
            return 1.0
        spare = m - max(dof, 0)
        return m * (m - 1) / (spare * (spare - 1))

    def calibrated(self, chi2: float, dof: float) -> float:
        """Convert a chi^2 from an estimated covariance to the true chi^2 with the same p-value.

        The statistic is Hotelling's T^2, and T^2 (m - dof + 1) / (m dof) follows the distribution F(dof, m -
        dof + 1).
        """
        if np.isinf(self.freedom) or dof <= 0:
            return chi2
        from scipy.special import chdtri, fdtrc

        rest = self.freedom - dof + 1
        return float(chdtri(dof, max(fdtrc(dof, rest, chi2 * rest / (self.freedom * dof)), 1e-300)))


def correlation_modes(covariance: Array) -> tuple[Array, Array, Array]:
    """Return the standard errors, and the rising eigenvalues and eigenvectors of the correlations."""
    sizes = np.sqrt(covariance.diagonal())
    units = np.where(sizes > 0, sizes, 1.0)
    values, vectors = np.linalg.eigh(covariance / np.outer(units, units))
    return sizes, values, vectors


def whitening(covariance: Array, least: float = _LEAST_EIGENVALUE) -> Array:
    """Return W with W C W^T = 1, for which W @ values has independent unit noise.

    Eigenvalues of the correlation matrix are raised to at least `least` times the largest.
    """
    sizes, values, vectors = correlation_modes(covariance)
    return (vectors / np.sqrt(np.maximum(values, least * values[-1]))).T / sizes


def _rank(values: Array, least: int) -> float:
    """Return the rank of a correlation matrix from its falling eigenvalues, or infinity if it is full.

    A rank under `least` is taken for noise with a few smooth modes, and not for a lack of samples.
    """
    values = np.maximum(values, 1e-300)
    above, below = values[:-1], values[1:]
    ranks = 1 + np.flatnonzero(
        (below < _RANK_DROP * above) & (below < _NULL_EIGENVALUE) & (above > _NULL_EIGENVALUE)
    )
    return float(ranks[0]) if ranks.size and least <= ranks[0] <= len(values) - _LEAST_NULLS else np.inf


def configurations_behind(samples: Array, least: int) -> int:
    """Infer how many configurations some bootstrap samples were drawn from.

    Means of N configurations span only N - 1 directions. If no such rank shows, return the number of samples.
    """
    centred = samples - samples.mean(axis=0)
    sizes = standard_error(centred)
    scaled = centred[:, sizes > 0] / sizes[sizes > 0]
    gram = scaled @ scaled.T if len(scaled) < scaled.shape[1] else scaled.T @ scaled
    rank = _rank(np.linalg.eigvalsh(gram)[::-1][: len(samples) - 1], least)
    return int(min(rank + 1, len(samples)))


def check_enough(count: int | None, name: str) -> None:
    """Refuse a count of samples that is too small to estimate a covariance."""
    if count is not None and count < MIN_SAMPLES:
        raise InputError(
            f"{count} {name} are too few to estimate correlations: give at least {MIN_SAMPLES}, or an error "
            "column alone."
        )
