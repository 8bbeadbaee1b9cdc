"""u and its first two derivatives from a table, by local polynomial fits of every width.

A wide fit passes on little noise, and a narrow one follows more detail. Each fit knows both of its errors:
the noise exactly, and its bias from the size of its last terms and of its residuals. At each radius the
fits with the least error decide. So a step, a long tail or a rough stretch costs accuracy only where it is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables import windows
from eqpot.inversion.tables.points import Points
from eqpot.inversion.tables.votes import Fits, Votes
from eqpot.inversion.tables.windows import MOST_TERMS, VIEWS
from eqpot.inversion.uncertainty import size_of

_SHORT_SIZES = 20, 14, 10, 7  # rows in the narrowest windows, which interpolate
_OVERLAP = 5  # a radius lies in about so many windows of each size
_SHARPNESS = 3  # a fit's weight is its error to minus this power, so that many poor fits count for little
# A fit contradicts the result if it is off by so many of its own errors. Far poorer fits are many, and some
# underrate their errors by chance, so they must be further off; and wide ones are not heard at all.
_CONFLICT, _CONFLICT_IF_POOR, _POOR = 3.0, 10.0, 30.0
_CHANGES = 48  # random rows for the errors of all fits: unrelated radii are then correlated by about 0.15
_NOISES = 251  # fits that are so many apart share theirs
_BLOCK = 1000  # radii at a time, to bound the memory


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
            if fitted := windows.fit(rows, runs[view.suits(rows, runs)], view):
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
