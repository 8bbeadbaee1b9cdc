"""Bayesian model averaging for the linear problem data = design @ parameters + unit noise.

Each model is a Gaussian prior for the parameters. It is made of three choices:

- a *kernel*, which fixes the shape of the covariance, such as a Matern kernel of some length;
- a *size*, which multiplies the standard deviations;
- at most one *sparse term*, which is an extra column of the design, such as a step of V at one radius.

Every model has a Gaussian posterior and an evidence (marginal likelihood) in closed form. The result is the
mixture of all the posteriors, each weighted by its prior odds times its evidence.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import svd

from eqpot.arrays import Array

SIZES = 1.7 ** np.arange(20)  # from 1 to 2e4, in steps that the evidence hardly tells apart
_NEGLIGIBLE = 1e-8  # a posterior probability below which a model is skipped, to save time
_SPARSE_MODES = 32  # error modes that are kept of the sparse terms; the rest are a per cent of their effect


class Prior(NamedTuple):
    """The models to average. The sparse terms are the last parameters, and one that is present is N(0, 1)."""

    # For each kernel: its prior odds, and L, where L L^T is the other parameters' covariance at size 1.
    kernels: Sequence[tuple[float, Array]]
    sparse_odds: Array  # of each sparse term, against none


def _svd(matrix: Array) -> tuple[Array, Array, Array]:
    """Return the SVD with all right vectors. LAPACK's fast driver fails on a rare graded matrix."""
    is_wide = matrix.shape[0] < matrix.shape[1]
    try:
        return np.linalg.svd(matrix, full_matrices=is_wide)
    except np.linalg.LinAlgError:
        return svd(matrix, full_matrices=is_wide, lapack_driver="gesvd")


class _KernelPosterior:
    """The posteriors of one kernel at all sizes. Its arrays have a row for each size.

    Let design @ L = U diag(s) W^T, and y = U^T data. At the size z, each principal direction is independent,
    with the posterior mean z^2 s y / g and variance z^2 / g, where g = 1 + z^2 s^2. It adds -(y^2 / g + log
    g) / 2 to the log of the evidence, and uses up 1 - 1/g of a degree of freedom.

    A sparse term with the column f is a rank-one update. If C is the covariance that this kernel gives to the
    data, the term's amplitude has the variance v = 1 / (1 + f C^-1 f) and the mean v f C^-1 data.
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
        projections = (self.seen / self.g) @ self.sparse_seen + unseen @ self.sparse_unseen
        self.variances, self.amplitudes = 1 / precisions, projections / precisions
        gains = np.log(sparse_odds) + (projections * self.amplitudes - np.log(precisions)) / 2
        # The first column is for no sparse term.
        self.log_evidence = (np.log(odds) - misfit / 2)[:, None] + np.pad(gains, [(0, 0), (1, 0)])

    def means(self, shares: Array) -> Array:
        """Return the posterior mean at each size. `shares` has each sparse term's probability there."""
        sparse = shares * self.amplitudes
        return np.hstack(
            [self.filters * (self.seen - sparse @ self.sparse_seen.T) @ self.directions.T, sparse]
        )

    def sparse_covariance(self, weights: Array, shares: Array) -> Array:
        """Return what the doubt about the sparse term, and about its amplitude, adds to the covariance."""
        sizes = weights > _NEGLIGIBLE
        weights, means = weights[sizes], (shares * self.amplitudes)[sizes]
        squares = (shares * (self.amplitudes**2 + self.variances))[sizes]
        # A unit of each term lowers the smooth component by these, along its directions.
        lowered = self.filters[sizes, :, None] * self.sparse_seen
        cross = weights[:, None, None] * (
            lowered * squares[:, None] - lowered @ means[..., None] * means[:, None]
        )
        smooth = self.directions @ np.sum(cross @ lowered.transpose(0, 2, 1), axis=0) @ self.directions.T
        mixed = -self.directions @ cross.sum(axis=0)
        return np.block([[smooth, mixed], [mixed.T, np.diag(weights @ squares) - weights * means.T @ means]])

    def response(self, weights: Array, shares: Array) -> Array:
        """Return the derivative of the weighted mean by each datum, one a column."""
        along = (weights @ self.filters)[:, None] * self.left.T
        sparse = np.zeros(self.sparse_unseen.T.shape)
        for size in np.flatnonzero(weights > _NEGLIGIBLE) if sparse.size else ():
            weighed = self.sparse_unseen + self.left @ (self.sparse_seen / self.g[size, :, None])
            each = (weights[size] * shares[size] * self.variances[size])[:, None] * weighed.T
            along, sparse = along - self.filters[size, :, None] * (self.sparse_seen @ each), sparse + each
        return np.vstack([self.directions @ along, sparse])


@dataclass(frozen=True, eq=False)
class _Component:
    """One kernel's component of the mixture."""

    kernel: _KernelPosterior
    weights: Array  # the posterior probability of this kernel at each size
    shares: Array  # at each size, the probability of each sparse term


class Posterior:
    """The mixture's `mean`, its `error_modes`, and the `log_evidence` of the whole prior."""

    def __init__(self, design: Array, data: Array, prior: Prior) -> None:
        self._sparse_count = len(prior.sparse_odds)
        self._span, triangle = np.linalg.qr(design)
        inside = self._span.T @ data
        self._kernels = [
            _KernelPosterior(odds, root, triangle, inside, prior.sparse_odds) for odds, root in prior.kernels
        ]
        logs = np.array([kernel.log_evidence for kernel in self._kernels])
        self._odds = np.exp(logs - logs.max())  # by kernel, size and sparse term
        outside = data - self._span @ inside
        total_odds = sum(odds for odds, _ in prior.kernels) * (1 + prior.sparse_odds.sum())
        self.log_evidence = float(logs.max() + np.log(self._odds.sum() / total_odds) - outside @ outside / 2)
        # That no sparse term is present.
        self.chance_of_none = float(self._odds[..., 0].sum() / self._odds.sum())
        components = self._components()
        self.mean: Array = np.sum(
            [component.weights @ component.kernel.means(component.shares) for component in components], axis=0
        )
        # The effective number of parameters, which is the trace of the hat matrix.
        self.fitted_numbers = sum(
            float(
                each.weights
                @ np.hstack([1 - 1 / each.kernel.g, each.shares * (1 - each.kernel.variances)]).sum(axis=1)
            )
            for each in components
        )

    def _components(self, temperature: float = 1.0) -> list[_Component]:
        """Return the kernels whose posterior probability is not negligible."""
        odds = self._odds.sum(axis=2)
        shares, tempered = (
            self._odds[..., 1:] / np.maximum(odds, 1e-300)[..., None],
            odds ** (1 / temperature),
        )
        weights = tempered / tempered.sum()
        kept = np.flatnonzero(weights.sum(axis=1) > _NEGLIGIBLE)
        return [_Component(self._kernels[k], weights[k], shares[k]) for k in kept]

    @property
    def sparse_probabilities(self) -> Array:
        """The posterior probability of each sparse term."""
        return self._odds[..., 1:].sum(axis=(0, 1)) / self._odds.sum()

    @cached_property
    def responses(self) -> Array:
        """The derivative of the mean by each datum, one a row, at fixed weights of the models."""
        return (
            self._span
            @ np.sum(
                [each.kernel.response(each.weights, each.shares) for each in self._components()], axis=0
            ).T
        )

    def error_modes(self, whole: bool = False, temperature: float = 1.0) -> Array:
        """Return the parameters' error modes: the scatter within each model, and that between the models.

        Unless `whole`, the smallest modes of the sparse terms are left out. The models are weighted by their
        probabilities to the power 1 / `temperature`.
        """
        rows, count = [], self._sparse_count
        kept = len(self.mean) if whole else _SPARSE_MODES
        of_sparse = np.zeros((len(self.mean),) * 2)
        for component in self._components(temperature):
            kernel, weights = component.kernel, component.weights
            fixed = kernel.directions * np.sqrt(weights * SIZES**2 @ (1 / kernel.g))
            within = np.hstack([fixed, kernel.unfixed * np.sqrt(weights @ SIZES**2)]).T
            between = np.sqrt(weights)[:, None] * (kernel.means(component.shares) - self.mean)
            rows += [np.pad(within, [(0, 0), (0, count)]), between[weights > _NEGLIGIBLE]]
            if count:
                of_sparse += kernel.sparse_covariance(weights, component.shares)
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
