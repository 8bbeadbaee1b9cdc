"""The average over the prior's kinds and sizes, for a linear problem: a mixture of Gaussians."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import svd

from eqpot.arrays import Array
from eqpot.inversion.tables.prior import SIZES, kinds

_NEGLIGIBLE = 1e-8  # posterior weight
# The evidence is only as good as the prior, which holds no real potential exactly. A cautious reading of it
# takes this root of each weight, so that a kind which lost by a factor of 1000 still counts for a tenth.
_CAUTION = 3.0


def _svd(matrix: Array) -> tuple[Array, Array, Array]:
    """LAPACK's quick routine fails on a rare one of these graded matrices. Its older one does not."""
    try:
        return np.linalg.svd(matrix)
    except np.linalg.LinAlgError:
        return svd(matrix, lapack_driver="gesvd")


@dataclass(frozen=True, eq=False)
class _Kind:
    """The posteriors of one kind, one row a size, along the kind's own principal directions.

    With design @ L = U diag(s) W^T, the size z and the data y = U^T data, each direction has the mean
    z^2 s y / g and the variance z^2 / g, where g = 1 + z^2 s^2. It adds -(y^2 / g + log g) / 2 to the log
    of the evidence, and takes up 1 - 1/g of a degree of freedom.
    """

    directions: Array  # L W
    projection: Array  # U^T
    filters: Array  # z^2 s / g
    means: Array
    variances: Array
    log_evidence: Array
    fitted_numbers: Array

    @classmethod
    def of(cls, weight: float, root: Array, design: Array, data: Array) -> "_Kind":
        left, singular, right = _svd(design @ root)
        seen, unseen = np.split(left.T @ data, [len(singular)])
        g = 1 + np.outer(SIZES, singular) ** 2
        filters = SIZES[:, None] ** 2 * singular / g
        # Directions that outnumber the data keep their prior.
        unfixed = np.ones((len(SIZES), root.shape[1] - len(singular)))
        misfit = np.sum(seen**2 / g + np.log(g), axis=1) + unseen @ unseen
        return cls(
            directions=root @ right.T,
            projection=left.T[: len(singular)],
            filters=filters,
            means=np.hstack([filters * seen, 0 * unfixed]),
            variances=SIZES[:, None] ** 2 / np.hstack([g, unfixed]),
            log_evidence=np.log(weight) - misfit / 2,
            fitted_numbers=np.sum(1 - 1 / g, axis=1),
        )


class Posterior:
    """Of the parameters, given data = design @ parameters + unit noise."""

    def __init__(self, design: Array, data: Array, shortest: bool = False) -> None:
        self._span, triangle = np.linalg.qr(design)
        inside = self._span.T @ data
        self._kinds = [_Kind.of(weight, root, triangle, inside) for weight, root in kinds(shortest)]
        logs = np.array([kind.log_evidence for kind in self._kinds])
        self._odds = np.exp(logs - logs.max())  # one row a kind, one column a size
        outside = data - self._span @ inside
        self.log_evidence = float(logs.max() + np.log(self._odds.sum()) - outside @ outside / 2)
        parts = self._parts(self._odds)
        self.mean: Array = np.sum([kind.directions @ (w @ kind.means) for w, kind in parts], axis=0)
        self.fitted_numbers = float(sum(w @ kind.fitted_numbers for w, kind in parts))

    def _parts(self, odds: Array) -> list[tuple[Array, _Kind]]:
        """The kinds that matter, each with the weights of its sizes."""
        pairs = zip(odds / odds.sum(), self._kinds, strict=True)
        return [(weights, kind) for weights, kind in pairs if weights.sum() > _NEGLIGIBLE]

    def response(self, change: Array) -> Array:
        """How the mean of the likeliest kind and size follows a change of the data."""
        index, size = np.unravel_index(self._odds.argmax(), self._odds.shape)
        kind = self._kinds[index]
        along = kind.filters[size] * (kind.projection @ (self._span.T @ change))
        return kind.directions[:, : len(along)] @ along

    def responses(self) -> Array:
        """How the mean follows each of the data, one a row, with the odds as they are."""
        filters = [
            kind.directions[:, : len(kind.projection)] * (weights @ kind.filters) @ kind.projection
            for weights, kind in self._parts(self._odds)
        ]
        return self._span @ np.sum(filters, axis=0).T

    def changes(self, cautious: bool) -> Array:
        """Rows of errors of the parameters: the scatter within each kind and size, and that between them.

        If `cautious`, kinds that the evidence disfavours without ruling them out count for more.
        """
        rows = []
        for weights, kind in self._parts(self._odds ** (1 / _CAUTION) if cautious else self._odds):
            rows.append((kind.directions * np.sqrt(weights @ kind.variances)).T)
            rows.append(np.sqrt(weights)[:, None] * (kind.means @ kind.directions.T - self.mean))
        root = np.asarray(np.linalg.qr(np.vstack(rows), mode="r"))
        return root * np.where(root.diagonal() < 0, -1, 1)[:, None]  # the same data then give the same rows
