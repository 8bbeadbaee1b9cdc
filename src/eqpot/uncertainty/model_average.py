"""Bayesian model averaging for a linear problem, whose prior is a mixture of Gaussians.

The prior has kinds, each at several sizes. Besides those, at most one of its sparse terms is present, such as
an edge at one of many radii. Each combination has a Gaussian posterior, and counts by its marginal
likelihood.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import svd

from eqpot.arrays import Array

SIZES = 1.7 ** np.arange(20)  # of a kind: from 1 to 2e4, in steps that the evidence hardly tells apart
_NEGLIGIBLE = 1e-8  # posterior weight
# The evidence is only as good as the prior, which holds no real potential exactly. A cautious reading of it
# takes this root of each weight, so that a kind which lost by a factor of 1000 still counts for a tenth.
_CAUTION = 3.0
_SPARSE_MODES = 32  # rows of errors that are kept of the sparse terms; the rest is a per cent of their effect


class Prior(NamedTuple):
    """The sparse terms are the last parameters. One that is present is standard normal."""

    # The odds, and L with L L^T the other parameters' covariance at size 1.
    kinds: Sequence[tuple[float, Array]]
    sparse_odds: Array  # of each, against none


def _svd(matrix: Array) -> tuple[Array, Array, Array]:
    """LAPACK's quick routine fails on a rare one of these graded matrices. Its older one does not."""
    is_wide = matrix.shape[0] < matrix.shape[1]
    try:
        return np.linalg.svd(matrix, full_matrices=is_wide)
    except np.linalg.LinAlgError:
        return svd(matrix, full_matrices=is_wide, lapack_driver="gesvd")


class _Kind:
    """The posteriors of one kind, along its own principal directions. Arrays have a row for each size.

    With design @ L = U diag(s) W^T, the size z and the data y = U^T data, each direction has the mean
    z^2 s y / g and the variance z^2 / g, where g = 1 + z^2 s^2. It adds -(y^2 / g + log g) / 2 to the log
    of the evidence, and takes up 1 - 1/g of a degree of freedom.

    A sparse term with the column f sees the data with the covariance C that this kind gives them. Its
    amplitude has the variance v = 1 / (1 + f C^-1 f) and the mean v f C^-1 data.
    """

    def __init__(self, odds: float, root: Array, design: Array, data: Array, sparse_odds: Array) -> None:
        smooth, sparse = np.split(design, [len(root)], axis=1)
        self.left, singular, right = _svd(smooth @ root)
        # Directions that no datum sees keep their prior.
        self.directions, self.unfixed = np.split(root @ right.T, [len(singular)], axis=1)
        self.seen, self.sparse_seen = self.left.T @ data, self.left.T @ sparse
        unseen, self.sparse_unseen = data - self.left @ self.seen, sparse - self.left @ self.sparse_seen
        self.g = 1 + np.outer(SIZES, singular) ** 2
        self.filters = SIZES[:, None] ** 2 * singular / self.g
        misfit = np.sum(self.seen**2 / self.g + np.log(self.g), axis=1) + unseen @ unseen
        precisions = 1 + (1 / self.g) @ self.sparse_seen**2 + np.sum(self.sparse_unseen**2, axis=0)
        pulls = (self.seen / self.g) @ self.sparse_seen + unseen @ self.sparse_unseen
        self.variances, self.amplitudes = 1 / precisions, pulls / precisions
        gains = np.log(sparse_odds) + (pulls * self.amplitudes - np.log(precisions)) / 2
        # The first column is for no sparse term.
        self.log_evidence = (np.log(odds) - misfit / 2)[:, None] + np.pad(gains, [(0, 0), (1, 0)])

    def means(self, shares: Array) -> Array:
        """Of all parameters. `shares` has each sparse term's probability at that size."""
        sparse = shares * self.amplitudes
        return np.hstack(
            [self.filters * (self.seen - sparse @ self.sparse_seen.T) @ self.directions.T, sparse]
        )

    def sparse_covariance(self, weights: Array, shares: Array) -> Array:
        """What it adds to the covariance, that the sparse term and its amplitude are uncertain."""
        sizes = weights > _NEGLIGIBLE
        weights, means = weights[sizes], (shares * self.amplitudes)[sizes]
        squares = (shares * (self.amplitudes**2 + self.variances))[sizes]
        # A unit of each term lowers the smooth part by these, along its directions.
        lowered = self.filters[sizes, :, None] * self.sparse_seen
        cross = weights[:, None, None] * (
            lowered * squares[:, None] - lowered @ means[..., None] * means[:, None]
        )
        smooth = self.directions @ np.sum(cross @ lowered.transpose(0, 2, 1), axis=0) @ self.directions.T
        mixed = -self.directions @ cross.sum(axis=0)
        return np.block([[smooth, mixed], [mixed.T, np.diag(weights @ squares) - weights * means.T @ means]])

    def response(self, weights: Array, shares: Array) -> Array:
        """How the weighted sum of the means follows each datum, one a column."""
        along = (weights @ self.filters)[:, None] * self.left.T
        sparse = np.zeros(self.sparse_unseen.T.shape)
        for size in np.flatnonzero(weights > _NEGLIGIBLE) if sparse.size else ():
            weighed = self.sparse_unseen + self.left @ (self.sparse_seen / self.g[size, :, None])
            own = (weights[size] * shares[size] * self.variances[size])[:, None] * weighed.T
            along, sparse = along - self.filters[size, :, None] * (self.sparse_seen @ own), sparse + own
        return np.vstack([self.directions @ along, sparse])


@dataclass(frozen=True, eq=False)
class _Part:
    """A kind's part of the mixture."""

    index: int
    kind: _Kind
    weights: Array  # of its sizes
    shares: Array  # at each size, the probability of each sparse term


class Posterior:
    """Of the parameters, given data = design @ parameters + unit noise."""

    def __init__(self, design: Array, data: Array, prior: Prior) -> None:
        self._sparse_count = len(prior.sparse_odds)
        self._span, triangle = np.linalg.qr(design)
        inside = self._span.T @ data
        self._kinds = [_Kind(odds, root, triangle, inside, prior.sparse_odds) for odds, root in prior.kinds]
        logs = np.array([kind.log_evidence for kind in self._kinds])
        self._odds = np.exp(logs - logs.max())  # by kind, size and sparse term
        outside = data - self._span @ inside
        total_odds = sum(odds for odds, _ in prior.kinds) * (1 + prior.sparse_odds.sum())
        self.log_evidence = float(logs.max() + np.log(self._odds.sum() / total_odds) - outside @ outside / 2)
        self.chance_of_none = float(self._odds[..., 0].sum() / self._odds.sum())  # of the sparse terms
        parts = self._parts()
        self.mean: Array = np.sum([part.weights @ part.kind.means(part.shares) for part in parts], axis=0)
        self.fitted_numbers = sum(
            float(
                own.weights
                @ np.hstack([1 - 1 / own.kind.g, own.shares * (1 - own.kind.variances)]).sum(axis=1)
            )
            for own in parts
        )

    def _parts(self, root: float = 1.0) -> list[_Part]:
        """The kinds that matter, with this root of their odds as weights."""
        odds = self._odds.sum(axis=2)
        weights, shares = odds ** (1 / root), self._odds[..., 1:] / np.maximum(odds, 1e-300)[..., None]
        weights /= weights.sum()
        kept = np.flatnonzero(weights.sum(axis=1) > _NEGLIGIBLE)
        return [_Part(int(k), self._kinds[k], weights[k], shares[k]) for k in kept]

    @property
    def sparse_probabilities(self) -> Array:
        return self._odds[..., 1:].sum(axis=(0, 1)) / self._odds.sum()

    @cached_property
    def responses(self) -> Array:
        """How the mean follows each of the data, one a row, with the odds as they are."""
        return (
            self._span
            @ np.sum([own.kind.response(own.weights, own.shares) for own in self._parts()], axis=0).T
        )

    def changes(self, cautious: bool = False, whole: bool = False) -> Array:
        """Rows of errors of the parameters: the scatter within each part of the mixture, and between them.

        If `cautious`, kinds that the evidence disfavours without ruling them out count for more. Unless
        `whole`, the least modes of the sparse terms are left out.
        """
        rows, count = [], self._sparse_count
        kept = len(self.mean) if whole else _SPARSE_MODES
        of_sparse = np.zeros((len(self.mean),) * 2)
        for part in self._parts(_CAUTION if cautious else 1.0):
            kind, weights = part.kind, part.weights
            fixed = kind.directions * np.sqrt(weights * SIZES**2 @ (1 / kind.g))
            within = np.hstack([fixed, kind.unfixed * np.sqrt(weights @ SIZES**2)]).T
            between = np.sqrt(weights)[:, None] * (kind.means(part.shares) - self.mean)
            rows += [np.pad(within, [(0, 0), (0, count)]), between[weights > _NEGLIGIBLE]]
            if count:
                of_sparse += kind.sparse_covariance(weights, part.shares)
        if count:
            values, vectors = np.linalg.eigh(of_sparse)
            rows.append((vectors * np.sqrt(np.maximum(values, 0))).T[-kept:])
        root = np.linalg.qr(np.vstack(rows)).R
        root *= np.where(root.diagonal() < 0, -1, 1)[:, None]  # the same data then give the same rows
        smooth, sparse = np.split(root, [len(self.mean) - count])
        _, sizes, modes = (
            _svd(sparse[:, len(smooth) :]) if sparse.size else (None, np.empty(0), sparse[:, :0])
        )
        sparse = (sizes[:, None] * modes[: len(sizes)])[:kept]
        return np.vstack([smooth, np.pad(sparse, [(0, 0), (len(self.mean) - sparse.shape[1], 0)])])
