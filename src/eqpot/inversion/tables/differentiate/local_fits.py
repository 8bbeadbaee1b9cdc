"""What each local fit says about u and its derivatives at a radius, and how sure it is."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.data import Points
from eqpot.inversion.tables.polynomials import IN_R, MOST_TERMS, VIEWS, Windows, excess_chi2, fit_windows
from eqpot.uncertainty.uncertain import size_of

_CHECKED = 2  # a fit has converged if so many last terms are mere noise: an even one and an odd one
_FEWEST_TERMS = 4
_SLOWEST = 0.8  # at most this ratio of one pair's squares to the last is assumed to go on
_LOST = 1e-17  # a polynomial whose new part is this small beside the first is round-off
_AT_THE_END = 3.0  # at a fit's ends all omitted terms add up, so its error counts so many times there
_MISSED = 3.0  # errors between a row and a fit that does not hold it
_LINEAR_BELOW = 0.1  # a larger error of log |u| is no longer a relative error of u

_SHORT_SIZES = 20, 14, 10, 7  # rows in the narrowest windows, which interpolate
_OVERLAP = 5  # a radius lies in about so many windows of each size
_SHARPNESS = 3  # a fit's weight is its error to minus this power, so that many poor fits count for little
# A fit contradicts the result if it is off by so many of its own errors. Far poorer fits are many, and some
# underrate their errors by chance, so they must be further off; and wide ones are not heard at all.
_CONFLICT, _CONFLICT_IF_POOR, _POOR = 3.0, 10.0, 30.0
_CHANGES = 48  # random rows for the errors of all fits: unrelated radii are then correlated by about 0.15
_NOISES = 251  # fits that are so many apart share theirs
_BLOCK = 1000  # radii at a time, to bound the memory


def _hidden(coefficients: Array) -> Array:
    """By a fit's last term: the sum of squares from its last two on, as the four before them foretell.

    Terms that fall slowly, as at a step of V, still add up to much after they have sunk into the noise.
    """
    squares = np.pad(coefficients**2, ((0, 0), (5, 0)), constant_values=np.inf)
    pairs = squares[:, :-1] + squares[:, 1:]
    earlier, later = pairs[:, :-4], pairs[:, 2:-2]
    with np.errstate(all="ignore"):
        ratio = np.minimum(later / earlier, _SLOWEST)
        return np.nan_to_num(excess_chi2(later, 2) * ratio / (1 - ratio))


@dataclass(frozen=True, eq=False)
class Votes:
    """One for each pair of a fit and a radius that it reaches."""

    at: Array  # the index of the radius
    window: Array
    inside: Array  # whether the radius lies among the fit's rows
    values: Array  # u, u' and u''
    errors: Array  # of u and u''
    response: Array  # of u'' to each of the fit's coefficients, up to a factor


@dataclass(frozen=True, eq=False)
class Fits:
    """Windows, each cut to the number of terms that gives the least error of u'' at its middle."""

    windows: Windows
    rows: Points
    basis: Array  # Chebyshev coefficients of the orthonormal polynomials
    kept: Array  # how many of them each fit uses
    excess: Array  # by the last term of a longer fit: the chi^2 beyond noise in its last terms and residuals
    low: Array  # each fit speaks as far as the next row on either side
    high: Array

    @classmethod
    def of(cls, fitted: Windows, rows: Points) -> "Fits":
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
        excess = np.maximum(excess, _hidden(fitted.coefficients))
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
        """For each pair of a fit and a radius: their indices, and y, y' and y'' of each polynomial."""
        starts, ends = np.searchsorted(r, self.low), np.searchsorted(r, self.high, side="right")
        longest, terms = (ends - starts).max(), self.windows.terms
        which, place = np.nonzero(np.arange(longest) < (ends - starts)[:, None])
        at = starts[which] + place
        padded = np.zeros((len(starts), longest, 3, terms))
        padded[which, place] = self.windows.chebyshevs(which, r[at])
        products = padded.reshape(len(starts), 3 * longest, terms) @ self.basis
        return which, at, products.reshape(padded.shape)[which, place]

    def votes(self, radii: Array) -> Votes:
        """The radii ascend."""
        fitted, (which, at, terms) = self.windows, self._terms(radii)
        r, first, last = radii[at], fitted.first[which], fitted.last[which]
        used, excess = np.arange(fitted.terms) < self.kept[which, None], self.excess[which]
        y, y1, y2 = np.einsum("pdk,pk->dp", terms, used * fitted.coefficients[which])
        # A fit in log r spreads out its first rows, but they are no better checked for that.
        places = [view.abscissa(r, first, last) for view in (fitted.view, IN_R[0])]
        x = np.minimum(np.abs(places).max(axis=0), 1)

        def error(response: Array) -> Array:
            """Noise and bias of a quantity that responds so to each coefficient."""
            noise = np.cumsum(response**2, axis=1)
            variance = noise[np.arange(len(r)), self.kept[which] - 1] + (noise * excess).max(axis=1)
            return np.sqrt(variance) * (1 + (_AT_THE_END - 1) * x**4)

        with np.errstate(all="ignore"):
            y_error = error(terms[:, 0])
            # f is the factor before y. Its f'/f and f''/f:
            f = fitted.unit[which] * (r / last) ** fitted.power
            rate, curvature = fitted.power / r, fitted.power * (fitted.power - 1) / r**2
            if fitted.view.log_u:  # u = f exp(y), and a small change of y has all of u as its factor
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
        return Votes(
            at[sound],
            which[sound],
            inside[sound],
            values[:, sound],
            errors[:, sound],
            (used * response)[sound],
        )


@dataclass(frozen=True, eq=False)
class Derivatives:
    """At some radii; NaN where no fit reaches."""

    u: Array
    slope: Array
    bend: Array  # u''
    u_error: Array
    bend_error: Array
    bend_changes: Array  # rows that are correlated as the errors of u'' are, in any normalisation


@cache
def _noise(terms: int) -> Array:
    return np.random.default_rng(0).standard_normal((_NOISES, terms, _CHANGES))


def _sizes(count: int) -> list[int]:
    """Rows in a window: all, and then fewer. The steps get finer where the choice matters more."""
    sizes = [count]
    while sizes[-1] > 1.6 * MOST_TERMS:
        sizes.append(round(sizes[-1] / (2 if sizes[-1] > 5 * MOST_TERMS else 1.4)))
    return sizes + [size for size in _SHORT_SIZES if size < sizes[-1]]


def _all_fits(rows: Points) -> Iterator[Fits]:
    """From wide to narrow. Rows that two widths follow to their noise need no narrower fit."""
    followed = np.zeros(len(rows), dtype=int)
    for size in _sizes(len(rows)):
        runs = rows.runs(size, max(size // _OVERLAP, 1))
        runs = runs[followed[runs].min(axis=1) < 2]
        now = np.zeros(len(rows), dtype=bool)
        for view in VIEWS:
            if fitted := fit_windows(rows, runs[view.suits(rows, runs)], view):
                fits = Fits.of(fitted, rows)
                now[fitted.runs[~fits.excess.any(axis=1)]] = size > MOST_TERMS
                yield fits
        followed += now


class Smoother:
    def __init__(self, rows: Points) -> None:
        self.rows = rows
        self._fits = list(_all_fits(rows))

    def __call__(self, r: Array) -> Derivatives:
        order = np.argsort(r)
        blocks = np.array_split(r[order], 1 + len(r) // _BLOCK)
        found = np.hstack([self._decide(block) for block in blocks])[:, np.argsort(order)]
        return Derivatives(found[0], found[1], found[2], found[3], found[4], found[5:])

    def _poll(self, r: Array) -> tuple[list[Votes], Array, Array]:
        """All votes on the ascending radii, and for each its radius and its weight."""
        votes = [fits.votes(r) for fits in self._fits]
        at, inside = np.concatenate([v.at for v in votes]), np.concatenate([v.inside for v in votes])
        # A fit cannot know of a step just past its rows, so it decides there only if no other can.
        counts = inside | (np.bincount(at, inside)[at] == 0)
        error = np.where(counts, np.concatenate([v.errors[1] for v in votes]), np.inf)
        least = np.full(len(r), np.inf)
        np.minimum.at(least, at, error)
        weights = (least[at] / error) ** _SHARPNESS
        return votes, at, weights / np.bincount(at, weights)[at]

    def _decide(self, r: Array) -> Array:
        votes, at, weights = self._poll(r)
        values, errors = np.hstack([v.values for v in votes]), np.hstack([v.errors for v in votes])

        def mean(of: Array) -> Array:
            return np.bincount(at, weights * of, len(r))

        means = np.array([mean(row) for row in values])
        apart = np.abs(values[::2] - means[::2, at])
        u_error, bend_error = (mean(row) for row in np.hypot(errors, apart))

        narrow = np.repeat([fits.windows.freedom == 0 for fits in self._fits], [len(v.at) for v in votes])
        poor = errors[1] > _POOR * bend_error[at]
        conflict = (apart - np.where(poor, _CONFLICT_IF_POOR, _CONFLICT) * errors) * (narrow | ~poor)
        np.maximum.at(u_error, at, conflict[0])
        np.maximum.at(bend_error, at, conflict[1])
        found = np.vstack([means, u_error, bend_error, self._changes(votes, weights, len(r))])
        return np.where(mean(np.ones(len(at))) > 0, found, np.nan)

    @staticmethod
    def _changes(votes: list[Votes], weights: Array, count: int) -> Array:
        """Each deciding fit adds its response to a noise of its own, which is the same at any radii."""
        changes = np.zeros((count, _CHANGES))
        shares = np.split(np.sqrt(weights), np.cumsum([len(vote.at) for vote in votes])[:-1])
        for index, (vote, share) in enumerate(zip(votes, shares, strict=True)):
            if (own := share > 0.03).any():
                noise = _noise(vote.response.shape[1])[(37 * index + vote.window[own]) % _NOISES]
                direction = vote.response[own] / size_of(vote.response[own].T)[:, None]
                np.add.at(changes, vote.at[own], share[own, None] * np.einsum("vk,vkc->vc", direction, noise))
        return changes.T
