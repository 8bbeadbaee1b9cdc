"""u, u' and u'' from a table, by local polynomial regression with an adaptive width and degree.

A wide fit passes on little noise, and a narrow one follows more detail. So runs of every length are fitted.
Each fit estimates both of its errors: the noise exactly, and the bias from the size of its last terms and of
its residuals. At each radius, all fits that cover it are averaged, with most weight on the least errors. A
step, a long tail or a rough stretch then costs accuracy only where it is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.data import Points
from eqpot.inversion.tables.polynomials import ALL_VARIABLES, IN_R, MOST_TERMS, RunFits, excess_chi2, fit_runs
from eqpot.uncertainty.uncertain import standard_error

_SHORT_SIZES = 20, 14, 10, 7  # rows in the shortest runs, which are interpolated
_OVERLAP = 5  # a radius lies in about so many runs of each size
_BLOCK = 1000  # radii at a time, to bound the memory

_FEWEST_TERMS = 4  # a cubic is the least that lets u'' vary
_CHECKED = 2  # a fit has converged if so many last terms are mere noise: an even one and an odd one
_SLOWEST = 0.8  # the largest ratio of the geometric series that stands for the omitted terms
_LOST = 1e-17  # a polynomial whose new part is this small beside the first is round-off
_AT_THE_END = 3.0  # at a fit's ends all omitted terms add up, so its error counts so many times there
_MISSED = 3.0  # errors by which a fit may miss the row just past its counts, and still speak for it
_LINEAR_BELOW = 0.1  # a larger error of log |u| is no longer a relative error of u

_WEIGHT_POWER = 3  # a fit's weight is its error to minus this power, so that many poor fits count for little
# A fit that differs from the mean by over _CONFLICT of its counts errors widens the band. TruncatedFits whose
# errors are _POOR times the mean's are many, and some underrate their errors by chance. So they must be off
# by _CONFLICT_IF_POOR, and count only if they interpolate their rows.
_CONFLICT, _CONFLICT_IF_POOR, _POOR = 3.0, 10.0, 30.0
_MODES = 48  # random error modes for all fits together; unrelated radii are then correlated by about 0.15
_NOISES = 251  # sets of random numbers; only fits that are so many apart share theirs


def _truncation_error(coefficients: Array) -> Array:
    """Estimate each fit's omitted terms at each degree, by continuing its series geometrically.

    Return the sum of their squares. Terms that fall slowly, as at a step of V, add up to much even after they
    have sunk into the noise.
    """
    squares = np.pad(coefficients**2, ((0, 0), (5, 0)), constant_values=np.inf)
    pairs = squares[:, :-1] + squares[:, 1:]
    earlier, later = pairs[:, :-4], pairs[:, 2:-2]
    with np.errstate(all="ignore"):
        ratio = np.minimum(later / earlier, _SLOWEST)
        return np.nan_to_num(excess_chi2(later, 2) * ratio / (1 - ratio))


@dataclass(frozen=True, eq=False)
class LocalEstimates:
    """u, u' and u'' with their errors, from each local fit that covers a radius.

    There is an entry for each such pair.
    """

    at: Array  # the index of the radius
    run: Array  # the index of the run
    inside: Array  # whether the radius lies among the fit's rows
    values: Array  # u, u' and u''
    errors: Array  # of u and u''
    response: Array  # of u'' to each of the fit's coefficients, up to a factor


@dataclass(frozen=True, eq=False)
class TruncatedFits:
    """Fits to runs, each cut to the number of terms that gives the least error of u'' at its middle."""

    fitted: RunFits
    rows: Points
    basis: Array  # Chebyshev coefficients of the orthonormal polynomials
    kept: Array  # how many of them each fit uses
    excess: Array  # for each degree from the kept one on: the chi^2 beyond noise that its fit leaves
    low: Array  # each fit is used as far as the next row on either side
    high: Array

    @classmethod
    def of(cls, fitted: RunFits, rows: Points) -> "TruncatedFits":
        """Choose each fit's number of terms, to minimise the mean squared error of u''."""
        terms, (count, size) = fitted.terms, fitted.runs.shape
        diagonal = np.abs(np.diagonal(fitted.triangle, axis1=1, axis2=2))
        lost = np.maximum.accumulate(diagonal < _LOST * diagonal[:, :1], axis=1)
        basis = np.linalg.inv(np.where(lost[:, None], np.eye(terms), fitted.triangle))

        every, degree = np.arange(count), np.arange(terms)
        bends = fitted.chebyshevs(every, rows.x[fitted.runs[:, size // 2]])[:, 2:] @ basis
        noise = np.cumsum(bends[:, 0] ** 2, axis=1)
        beyond = np.cumsum(fitted.coefficients[:, ::-1] ** 2, axis=1)[:, ::-1]
        checked = np.maximum(degree + 1 - _CHECKED, 0)
        excess = excess_chi2(beyond[:, checked], terms - checked)
        excess = np.maximum(excess, _truncation_error(fitted.coefficients))
        # What no term follows is finer than any of them, the more so the more rows each has to cover.
        excess += excess_chi2(fitted.leftover, size - terms)[:, None] * size / terms
        # Whatever a later term holds would act with that term's greater force.
        excess = np.where(lost, 0, excess)
        bias = np.maximum.accumulate((noise * excess)[:, ::-1], axis=1)[:, ::-1]
        kept = 1 + np.where(lost | (degree + 1 < _FEWEST_TERMS), np.inf, noise + bias).argmin(axis=1)
        excess[degree + 1 < kept[:, None]] = 0
        excess[lost[:, _FEWEST_TERMS - 1]] = np.inf

        # At the table's ends there is no next row, and a few steps' reach lets the first rows be tested.
        r = np.r_[
            max(rows.x[0] - 3 * np.ptp(rows.x[:3]), rows.x[0] / 9),
            rows.x,
            rows.x[-1] + 3 * np.ptp(rows.x[-3:]),
        ]
        low, high = r[fitted.runs[:, 0]], r[fitted.runs[:, -1] + 2]
        return cls(fitted, rows, basis, kept, excess, low, high)

    def _terms(self, r: Array) -> tuple[Array, Array, Array]:
        """For each fit and radius, return their indices, and y, y' and y'' of each basis polynomial."""
        starts, ends = np.searchsorted(r, self.low), np.searchsorted(r, self.high, side="right")
        longest, terms = (ends - starts).max(), self.fitted.terms
        which, place = np.nonzero(np.arange(longest) < (ends - starts)[:, None])
        at = starts[which] + place
        padded = np.zeros((len(starts), longest, 3, terms))
        padded[which, place] = self.fitted.chebyshevs(which, r[at])
        products = padded.reshape(len(starts), 3 * longest, terms) @ self.basis
        return which, at, products.reshape(padded.shape)[which, place]

    def estimates(self, radii: Array) -> LocalEstimates:
        """Evaluate each fit at those of the ascending radii that it covers."""
        fitted, (which, at, terms) = self.fitted, self._terms(radii)
        r, first, last = radii[at], fitted.first[which], fitted.last[which]
        used, excess = np.arange(fitted.terms) < self.kept[which, None], self.excess[which]
        y, y1, y2 = np.einsum("pdk,pk->dp", terms, used * fitted.coefficients[which])
        # A fit in log r spreads out its first rows, but they are no better checked for that.
        places = [variables.abscissa(r, first, last) for variables in (fitted.variables, IN_R[0])]
        x = np.minimum(np.abs(places).max(axis=0), 1)

        def error(response: Array) -> Array:
            """Return the error, from noise and bias, of a quantity with this response to each term."""
            noise = np.cumsum(response**2, axis=1)
            variance = noise[np.arange(len(r)), self.kept[which] - 1] + (noise * excess).max(axis=1)
            return np.sqrt(variance) * (1 + (_AT_THE_END - 1) * x**4)

        with np.errstate(all="ignore"):
            y_error = error(terms[:, 0])
            # f is the factor before y. Its f'/f and f''/f:
            f = fitted.unit[which] * (r / last) ** fitted.power
            rate, curvature = fitted.power / r, fitted.power * (fitted.power - 1) / r**2
            if fitted.variables.log_u:  # u = f exp(y), and a small change of y has all of u as its factor
                f, rate, curvature = f * np.exp(y), rate + y1, curvature + 2 * rate * y1 + y1**2 + y2
                values = np.array([f, f * rate, f * curvature])
                y_error[y_error > _LINEAR_BELOW] = np.inf
            else:  # u = f y
                values = f * np.array([y, y1 + rate * y, y2 + 2 * rate * y1 + curvature * y])
            response = terms[:, 2] + 2 * rate[:, None] * terms[:, 1] + curvature[:, None] * terms[:, 0]
            errors = np.abs(f) * np.array([y_error, error(response)])
            sound = np.isfinite(values.sum(axis=0) + errors.sum(axis=0)) & (errors[1] > 0)
        inside = (r >= first) & (r <= last)
        # A row beside a step of V may suit the fits of both sides. One that misses it is of the other side.
        row = np.searchsorted(self.rows.x[:-1], r)
        missed = np.abs(values[0] - self.rows.y[row]) > _MISSED * np.hypot(errors[0], self.rows.sigma[row])
        sound &= inside | ~(missed & (self.rows.x[row] == r))
        return LocalEstimates(
            at[sound],
            which[sound],
            inside[sound],
            values[:, sound],
            errors[:, sound],
            (used * response)[sound],
        )


@dataclass(frozen=True, eq=False)
class Derivatives:
    """u, u' and u'' at some radii. They are NaN where no fit reaches."""

    u: Array
    slope: Array
    second: Array  # u''
    u_error: Array
    second_error: Array
    second_modes: Array  # correlated as the errors of u'' are, but of any size


@cache
def _noise(terms: int) -> Array:
    return np.random.default_rng(0).standard_normal((_NOISES, terms, _MODES))


def _sizes(count: int) -> list[int]:
    """Return the lengths of the runs, from the whole table down.

    The steps get finer where the choice matters more.
    """
    sizes = [count]
    while sizes[-1] > 1.6 * MOST_TERMS:
        sizes.append(round(sizes[-1] / (2 if sizes[-1] > 5 * MOST_TERMS else 1.4)))
    return sizes + [size for size in _SHORT_SIZES if size < sizes[-1]]


def _all_fits(rows: Points) -> Iterator[TruncatedFits]:
    """Yield the fits from wide to narrow.

    Rows that two widths already follow to their noise get no narrower fit.
    """
    mapped_modes = np.zeros(len(rows), dtype=int)
    for size in _sizes(len(rows)):
        runs = rows.runs(size, max(size // _OVERLAP, 1))
        runs = runs[mapped_modes[runs].min(axis=1) < 2]
        now = np.zeros(len(rows), dtype=bool)
        for variables in ALL_VARIABLES:
            if fitted := fit_runs(rows, runs[variables.suits(rows, runs)], variables):
                fits = TruncatedFits.of(fitted, rows)
                now[fitted.runs[~fits.excess.any(axis=1)]] = size > MOST_TERMS
                yield fits
        mapped_modes += now


class LocalFits:
    """All local fits to some rows, as one function of r."""

    def __init__(self, rows: Points) -> None:
        self.rows = rows
        self._fits = list(_all_fits(rows))

    def __call__(self, r: Array) -> Derivatives:
        order = np.argsort(r)
        blocks = np.array_split(r[order], 1 + len(r) // _BLOCK)
        found = np.hstack([self._combined(block) for block in blocks])[:, np.argsort(order)]
        return Derivatives(found[0], found[1], found[2], found[3], found[4], found[5:])

    def _weighted_estimates(self, r: Array) -> tuple[list[LocalEstimates], Array, Array]:
        """Return all estimates at the ascending radii, and the radius's index and the weight of each."""
        estimates = [fits.estimates(r) for fits in self._fits]
        at, inside = (
            np.concatenate([each.at for each in estimates]),
            np.concatenate([each.inside for each in estimates]),
        )
        # A fit cannot know of a step just past its rows, so it decides there only if no other can.
        counts = inside | (np.bincount(at, inside)[at] == 0)
        error = np.where(counts, np.concatenate([each.errors[1] for each in estimates]), np.inf)
        least = np.full(len(r), np.inf)
        np.minimum.at(least, at, error)
        weights = (least[at] / error) ** _WEIGHT_POWER
        return estimates, at, weights / np.bincount(at, weights)[at]

    def _combined(self, r: Array) -> Array:
        """Return the rows of `Derivatives`.

        An error is the weighted mean of each fit's own and its distance from the mean.
        """
        estimates, at, weights = self._weighted_estimates(r)
        values, errors = (
            np.hstack([each.values for each in estimates]),
            np.hstack([each.errors for each in estimates]),
        )

        def mean(of: Array) -> Array:
            return np.bincount(at, weights * of, len(r))

        means = np.array([mean(row) for row in values])
        apart = np.abs(values[::2] - means[::2, at])
        u_error, second_error = (mean(row) for row in np.hypot(errors, apart))

        narrow = np.repeat(
            [fits.fitted.freedom == 0 for fits in self._fits], [len(each.at) for each in estimates]
        )
        poor = errors[1] > _POOR * second_error[at]
        conflict = (apart - np.where(poor, _CONFLICT_IF_POOR, _CONFLICT) * errors) * (narrow | ~poor)
        np.maximum.at(u_error, at, conflict[0])
        np.maximum.at(second_error, at, conflict[1])
        found = np.vstack([means, u_error, second_error, self._error_modes(estimates, weights, len(r))])
        return np.where(mean(np.ones(len(at))) > 0, found, np.nan)

    @staticmethod
    def _error_modes(estimates: list[LocalEstimates], weights: Array, count: int) -> Array:
        """Return error modes with the correlations of u''.

        Each fit responds to random numbers of its own, which are the same at any radii.
        """
        modes = np.zeros((count, _MODES))
        shares = np.split(np.sqrt(weights), np.cumsum([len(estimate.at) for estimate in estimates])[:-1])
        for index, (estimate, share) in enumerate(zip(estimates, shares, strict=True)):
            if (counts := share > 0.03).any():
                noise = _noise(estimate.response.shape[1])[(37 * index + estimate.run[counts]) % _NOISES]
                direction = estimate.response[counts] / standard_error(estimate.response[counts].T)[:, None]
                np.add.at(
                    modes,
                    estimate.at[counts],
                    share[counts, None] * np.einsum("vk,vkc->vc", direction, noise),
                )
        return modes.T
