"""u and its first two derivatives from a table, by local polynomial fits of every width.

A wide fit passes on little noise, and a narrow one follows more detail. Each fit knows both of its errors:
the noise exactly, and its bias from the size of its last terms and of its residuals. At each radius the
fits with the least error decide. So a step, a long tail or a rough stretch costs accuracy only where it is.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables import windows
from eqpot.inversion.tables.windows import MOST_TERMS, VIEWS, Rows, Windows, excess_chi2

_SHORT_SIZES = 20, 14, 10, 7  # rows in the narrowest windows, which interpolate
_OVERLAP = 5  # a radius lies in about so many windows of each size
_CHECKED = 2  # a fit has converged if so many last terms are mere noise: an even one and an odd one
_FEWEST_TERMS = 4
_CONFLICT = 5.0  # a fit contradicts the result if it is off by over so many of its own errors
_SHARPNESS = 4  # a fit's weight is its error to minus this power, so that many poor fits count for little
_REACH = 1.0  # a fit also speaks for so many steps past its ends
_BIAS = 1.0
_WIDE = 1.0
_WITNESS = 100.0
_MARGIN = 1.0


@dataclass(frozen=True, eq=False)
class Derivatives:
    """At some radii; NaN where no fit reaches."""

    u: Array
    slope: Array
    bend: Array  # u''
    u_error: Array
    bend_error: Array


@dataclass(frozen=True, eq=False)
class _Fits:
    """Windows, each cut to the number of terms that gives the least error at its middle."""

    windows: Windows
    basis: Array  # Chebyshev coefficients of the orthonormal polynomials; 0 for those that are cut
    excess: Array  # the chi^2 beyond noise in the last terms and the residuals
    low: Array  # the radii for which each fit speaks
    high: Array

    @classmethod
    def of(cls, fitted: Windows, rows: Rows) -> "_Fits":
        terms, every = fitted.terms, np.arange(len(fitted.runs))
        diagonal = np.abs(np.diagonal(fitted.triangle, axis1=1, axis2=2))
        lost = np.maximum.accumulate(diagonal < 1e-17 * diagonal[:, :1], axis=1)  # to round-off
        basis = np.linalg.inv(np.where(lost[:, None], np.eye(terms), fitted.triangle))

        middle = rows.r[fitted.runs[:, fitted.runs.shape[1] // 2]]
        noise = np.cumsum((fitted.chebyshevs(every, middle)[:, 2:] @ basis)[:, 0] ** 2, axis=1)
        beyond = np.cumsum(fitted.coefficients[:, ::-1] ** 2, axis=1)[:, ::-1]
        kept = np.arange(_FEWEST_TERMS, terms + 1)
        excess = excess_chi2(beyond[:, kept - _CHECKED], terms - kept + _CHECKED)
        excess += (
            excess_chi2(fitted.leftover, fitted.freedom)[:, None] * (fitted.runs.shape[1] / terms) ** _WIDE
        )
        noise, lost = noise[:, kept - 1], lost[:, kept - 1]
        # Whatever a later term holds would act with that term's greater force.
        bias = np.maximum.accumulate(np.where(lost, 0, noise * excess)[:, ::-1], axis=1)[:, ::-1]
        best = np.where(lost, np.inf, noise + _BIAS * bias).argmin(axis=1)
        basis *= np.arange(terms) < kept[best][:, None, None]

        before, after = rows.r[fitted.runs[:, 1]] - fitted.first, fitted.last - rows.r[fitted.runs[:, -2]]
        low = np.maximum(fitted.first - _REACH * 1.01 * before, fitted.first / 4)
        excess = np.where(lost, np.inf, bias / noise)[every, best]
        return cls(fitted, basis, excess, low, fitted.last + _REACH * 1.01 * after)

    def votes(self, r: Array) -> "_Votes":
        """From each fit, for each of the ascending radii that it reaches."""
        fitted = self.windows
        starts, ends = np.searchsorted(r, self.low), np.searchsorted(r, self.high, side="right")
        which, offset = np.nonzero(np.arange((ends - starts).max()) < (ends - starts)[:, None])
        at = starts[which] + offset
        radius = r[at]
        padded = np.zeros((len(starts), (ends - starts).max(), 3, fitted.terms))
        padded[which, offset] = fitted.chebyshevs(which, radius)
        flat = padded.reshape(len(starts), 3 * padded.shape[1], fitted.terms) @ self.basis
        terms = flat.reshape(padded.shape)[which, offset]  # of y, y' and y'', for a coefficient of 1
        y, y1, y2 = np.einsum("pdk,pk->dp", terms, fitted.coefficients[which])

        with np.errstate(all="ignore"):
            doubt = np.sqrt(1 + _BIAS * self.excess[which])
            factor = fitted.unit[which] * (radius / fitted.last[which]) ** fitted.power
            rate, curl = fitted.power / radius, fitted.power * (fitted.power - 1) / radius**2
            y_error = doubt * np.sqrt(np.einsum("pk,pk->p", terms[:, 0], terms[:, 0]))
            if fitted.view.log_u:  # u = factor exp(y)
                factor = factor * np.exp(y)
                curl, rate = curl + 2 * rate * y1 + y1**2 + y2, rate + y1
                values = factor * np.array([np.ones(len(y)), rate, curl])
                y_error[y_error > 0.1] = np.inf  # the errors are linear in y no longer
            else:  # u = factor y
                values = factor * np.array([y, y1 + rate * y, y2 + 2 * rate * y1 + curl * y])
            response = terms[:, 2] + 2 * rate[:, None] * terms[:, 1] + curl[:, None] * terms[:, 0]
            noise = np.sqrt(np.einsum("pk,pk->p", response, response))
            errors = np.abs(factor) * np.array([y_error, doubt * noise])
            sound = np.isfinite(values.sum(axis=0) + errors.sum(axis=0)) & (errors[1] > 0)
            return _Votes(
                at[sound],
                which[sound],
                values[:, sound],
                errors[:, sound],
                (response / noise[:, None])[sound],
            )


@dataclass(frozen=True, eq=False)
class _Votes:
    at: Array  # the index of the radius
    window: Array
    values: Array  # u, u' and u''
    errors: Array  # of u and u''
    direction: Array  # the unit vector along which the window's coefficients move u''


def _sizes(count: int) -> list[int]:
    sizes = [count]
    while sizes[-1] > 1.6 * MOST_TERMS:
        sizes.append(round(sizes[-1] / (2 if sizes[-1] > 5 * MOST_TERMS else 1.4)))
    return sizes + [size for size in _SHORT_SIZES if size < sizes[-1]]


def _all_fits(rows: Rows) -> Iterator[_Fits]:
    """From wide to narrow. Rows that two widths follow to their noise need no narrower fit."""
    followed = np.zeros(len(rows), dtype=int)
    for size in _sizes(len(rows)):
        runs = rows.runs(size, max(size // _OVERLAP, 1))
        runs = runs[followed[runs].min(axis=1) < 2]
        now = np.zeros(len(rows), dtype=bool)
        for view in VIEWS:
            if (suitable := view.suits(rows, runs)).any():
                fits = _Fits.of(windows.fit(rows, runs[suitable], view), rows)
                now[fits.windows.runs[fits.excess == 0]] = size > MOST_TERMS
                yield fits
        followed += now


class Smoother:
    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self._fits = list(_all_fits(rows))

    def __call__(self, r: Array) -> Derivatives:
        order = np.argsort(r)
        blocks = np.array_split(r[order], 1 + len(r) // 1000)
        return Derivatives(*np.hstack([self._decide(block) for block in blocks])[:, np.argsort(order)])

    def _poll(self, r: Array) -> tuple[list[_Votes], Array, Array]:
        """All votes on the ascending radii, and for each its radius and its weight."""
        votes = [fits.votes(r) for fits in self._fits]
        at, error = np.concatenate([v.at for v in votes]), np.concatenate([v.errors[1] for v in votes])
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
        u_error, bend_error = (_MARGIN * mean(row) for row in np.hypot(errors, apart))
        witness = errors[1] < _WITNESS * bend_error[at]
        conflict = np.where(witness, apart - _CONFLICT * errors, 0)
        np.maximum.at(u_error, at, conflict[0])
        np.maximum.at(bend_error, at, conflict[1])
        return np.where(mean(np.ones(len(at))) > 0, np.vstack([means, u_error, bend_error]), np.nan)

    def draws(self, r: Array, count: int, random: np.random.Generator) -> Array:
        """Errors of u'' in units of `bend_error`, one draw a row, correlated as within the deciding fits."""
        order = np.argsort(r)
        votes, _, weights = self._poll(r[order])
        draws = np.zeros((len(r), count))
        shares = np.split(np.sqrt(weights), np.cumsum([len(v.at) for v in votes])[:-1])
        for vote, share in zip(votes, shares, strict=True):
            for window in np.unique(vote.window[share > 0.03]):
                own = vote.window == window
                noise = random.standard_normal((vote.direction.shape[1], count))
                draws[order[vote.at[own]]] += share[own, None] * (vote.direction[own] @ noise)
        return draws.T
