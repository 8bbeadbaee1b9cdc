"""Weighted least-squares polynomials through *runs* of neighbouring rows, many runs at a time.

Each fit is expanded in the polynomials that are orthonormal over its rows. The coefficients then carry
independent noise of size 1, and the fit of any lower degree is simply the first few of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from eqpot.arrays import EPS, Array
from eqpot.inversion.tables.data import Points

MOST_TERMS = 20  # higher degrees on even rows only amplify round-off
_BY_CHANCE = 3.0  # standard deviations by which a chi^2 may pass its mean
_FAR_OFF = 100.0  # a fit with a larger chi^2 per degree of freedom leaves its rows to narrower ones
_CLEARLY_LESS = 10  # a chi^2 is not so many times less by chance
_LOG_SIGNIFICANCE = 10  # log |u| has Gaussian noise only where |u| is over so many errors
_WIDE = 1.3  # over a smaller ratio of radii, log r is so nearly linear in r that it offers nothing new


@dataclass(frozen=True)
class Variables:
    """The variables of a polynomial fit: y = u / r^power or its logarithm, against r or log r.

    The logarithm of y suits tails, that of r suits logarithmic grids, and both together suit a core with any
    power of r.
    """

    log_u: bool
    log_r: bool

    def suits(self, rows: Points, runs: Array) -> Array:
        """Return for each run whether these variables can be used on it."""
        suitable = np.ones(len(runs), dtype=bool)
        if self.log_r:
            suitable &= rows.x[runs[:, -1]] > _WIDE * rows.x[runs[:, 0]]
        if self.log_u:
            signs = (np.sign(rows.y) * (np.abs(rows.y) > _LOG_SIGNIFICANCE * rows.sigma))[runs]
            suitable &= np.abs(signs.sum(axis=1)) == runs.shape[1]
        return suitable

    def abscissa(self, r: Array, first: Array, last: Array) -> Array:
        """Return x, which runs from -1 at the radius `first` to 1 at `last`."""
        if self.log_r:
            return 2 * np.log1p((r - first) / first) / np.log1p((last - first) / first) - 1
        return 2 * (r - first) / (last - first) - 1


IN_R = Variables(log_u=False, log_r=False), Variables(log_u=True, log_r=False)
IN_LOG_R = Variables(log_u=False, log_r=True), Variables(log_u=True, log_r=True)
ALL_VARIABLES = *IN_R, *IN_LOG_R


def median_of_three(values: Array) -> Array:
    """Return each value's median with its neighbours. Values that only rise or only fall stay as they are."""
    padded = np.pad(values, 1, mode="edge")
    return np.median([padded[:-2], values, padded[2:]], axis=0)


def excess_chi2(chi2: Array, freedom: Array | int) -> Array:
    """Return the part of a chi^2 that noise does not explain."""
    return np.maximum(chi2 - freedom - _BY_CHANCE * np.sqrt(2 * freedom), 0)


@cache
def _derivative(terms: int) -> Array:
    """Return the matrix that takes the values of Chebyshev polynomials to their derivatives."""
    return np.vstack([chebyshev.chebder(np.eye(terms)), np.zeros(terms)])


@dataclass(frozen=True, eq=False)
class RunFits:
    """Fits in the same variables to runs of one length. The first axis of each array counts the runs."""

    variables: Variables
    power: int
    runs: Array
    first: Array  # radius
    last: Array
    unit: Array  # u = unit (r / last)^power y, or the same with exp(y) for y
    triangle: Array  # R of the weighted Chebyshev matrix Q R
    coefficients: Array
    leftover: Array  # the chi^2 of the fit with all terms

    @property
    def terms(self) -> int:
        return int(self.coefficients.shape[1])

    @property
    def freedom(self) -> int:
        """The degrees of freedom in `leftover`."""
        return int(self.runs.shape[1]) - self.terms

    def chebyshevs(self, which: Array, r: Array) -> Array:
        """Return the Chebyshev polynomials of the runs `which` at r, and their first two derivatives in r."""
        first, last = self.first[which], self.last[which]
        values = chebyshev.chebvander(self.variables.abscissa(r, first, last), self.terms - 1)
        once = values @ _derivative(self.terms)
        twice = once @ _derivative(self.terms)
        if self.variables.log_r:
            rate = (2 / (r * np.log1p((last - first) / first)))[:, None]
            return np.stack([values, rate * once, rate**2 * twice - rate * once / r[:, None]], axis=1)
        rate = (2 / (last - first))[:, None]
        return np.stack([values, rate * once, rate**2 * twice], axis=1)


def _weighted(rows: Points, runs: Array, variables: Variables, terms: int) -> tuple[Array, Array]:
    """Return each run's Chebyshev matrix with y as a last column, over y's errors; and the unit of y."""
    r, u, sigma = rows.x[runs], rows.y[runs], rows.sigma[runs]
    with np.errstate(all="ignore"):
        lift = np.minimum((r[:, -1:] / r) ** rows.power, 1e100)
        y, errors = u * lift, sigma * lift
        unit = np.maximum(np.abs(y), errors).max(axis=1, keepdims=True)
        if variables.log_u:
            unit = unit * np.sign(u[:, :1])
            y, errors = np.log(y / unit), sigma / np.abs(u)
        else:
            y, errors = y / unit, errors / unit
    # A polynomial's round-off is that of its largest value, also where it is small.
    errors = np.hypot(errors, EPS * np.abs(y).max(axis=1, keepdims=True))
    design = chebyshev.chebvander(variables.abscissa(r, r[:, :1], r[:, -1:]), terms)
    design[..., -1] = y
    return design / errors[..., None], unit[:, 0]


def fit_runs(rows: Points, runs: Array, variables: Variables) -> RunFits | None:
    """Fit the runs, which the variables must suit. Return those fits that come near their rows, or None."""
    if not len(runs):
        return None
    size, terms = runs.shape[1], min(runs.shape[1], MOST_TERMS)
    triangles, units = [], []
    for block in np.array_split(runs, min(len(runs), 1 + runs.size // 50_000)):  # to bound the memory
        system, unit = _weighted(rows, block, variables, terms)
        triangles.append(np.linalg.qr(system, mode="r"))
        units.append(unit)
    triangle = np.concatenate(triangles)
    leftover = np.sum(triangle[:, terms:, terms] ** 2, axis=1)
    near = leftover <= _FAR_OFF * (size - terms)
    if not near.any():
        return None
    return RunFits(
        variables=variables,
        power=rows.power,
        runs=runs[near],
        first=rows.x[runs[near, 0]],
        last=rows.x[runs[near, -1]],
        unit=np.concatenate(units)[near],
        triangle=triangle[near, :terms, :terms],
        coefficients=triangle[near, :terms, terms],
        leftover=leftover[near],
    )


def spectra(
    rows: Points, runs: Array, last_terms: int, choices: Sequence[Variables] = ALL_VARIABLES
) -> tuple[Array, Array]:
    """Interpolate each run. Return its orthonormal polynomials at its rows, and their coefficients.

    Each run takes the variables in which its `last_terms` coefficients are clearly least.
    """
    size = runs.shape[1]
    vectors, coefficients = np.zeros((len(runs), size, size)), np.zeros(runs.shape)
    to_beat = np.full(len(runs), np.inf)
    for variables in choices:
        tried = np.flatnonzero(variables.suits(rows, runs) & (to_beat > last_terms))
        if len(tried):
            q, triangle = np.linalg.qr(_weighted(rows, runs[tried], variables, size)[0])
            chi2 = np.sum(triangle[:, -last_terms:, -1] ** 2, axis=1)
            won = ~(chi2 > to_beat[tried])
            vectors[tried[won]], coefficients[tried[won]] = q[won], triangle[won, :, -1]
            to_beat[tried[won]] = chi2[won] / _CLEARLY_LESS
    return vectors, coefficients
