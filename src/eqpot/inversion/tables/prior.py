"""The potentials that a table may choose from, and the average over their kinds.

V is a Gaussian process, held as its values at Chebyshev nodes, plus terms in 1/r, log r and r. A kind
fixes how V starts at 0 (flat, as log r or as 1/r, or with a core) and on what length it varies. Kinds and
sizes count by their marginal likelihood. The process is never smaller than the kinetic energy, so noisy data
cannot come out as a Cornell curve with a Cornell curve's narrow band.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import block_diag

from eqpot.arrays import Array

_NODES = 64
COULOMB, LOGARITHM, LINEAR = range(3)
PARAMETERS = 3 + _NODES
_REACH = 2.0  # V levels off at this multiple of the range that has signal
_SIZES = 1.7 ** np.arange(20)  # in kinetic energies
_LENGTHS = 0.08, 0.14, 0.25, 0.45  # in units of the range
_CORE_REACHES, _CORE_STRENGTHS = (0.015, 0.03, 0.06, 0.12), (15, 100)


@cache
def _cardinal() -> Array:
    return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(_NODES), _NODES - 1))


@dataclass(frozen=True)
class Family:
    """V(r) = features(r) @ parameters + wall(r) + a constant."""

    start: float  # 0, unless the state keeps far from it
    end: float
    unit: float

    def _position(self, r: Array) -> Array:
        return np.maximum(r - self.start, 0) / (self.end - self.start)

    def features(self, r: Array) -> Array:
        x = self._position(r)
        levelled = x / (1 + (x / _REACH) ** 6) ** (1 / 6)
        process = chebyshev.chebvander(2 * np.sqrt(levelled / _REACH) - 1, _NODES - 1) @ _cardinal()
        singular = np.zeros((2, len(r))) if self.start else (0.3 / x, 2 * np.log(x / (1 + x)))
        return self.unit * np.column_stack([*singular, 5 * levelled, process])

    def wall(self, r: Array) -> Array:
        """Far past the table, this keeps a barely bound trial state from leaking away."""
        return self.unit * np.minimum(np.maximum(self._position(r) - _REACH, 0) ** 4, 1e4)


def _matern(a: Array, b: Array, length: float) -> Array:
    """Of order 7/2: three times differentiable."""
    d = 1.65 * np.abs(np.subtract.outer(a, b)) / length
    return (1 + d + 0.4 * d**2 + d**3 / 15) * np.exp(-d)


@cache
def _kinds() -> list[tuple[float, Array]]:
    """Each kind's prior weight, and L with L L^T its covariance at size 1."""
    x = _REACH * ((chebyshev.chebpts1(_NODES) + 1) / 2) ** 2
    stretched = np.log1p(x / 0.02) / np.log1p(1 / 0.02)
    kinds: list[tuple[float, list[int], Array]] = []
    for length in _LENGTHS:
        plain = _matern(x, x, length)
        kinds += [
            (1.0, [], plain + _matern(x, -x, length)),
            (1.0, [LOGARITHM, LINEAR], plain),
            (2.0, [COULOMB, LINEAR], plain),
            # Only precise data can single out these two: structure on many scales, and an analytic V.
            (0.01, [COULOMB, LOGARITHM, LINEAR], _matern(stretched, stretched, length)),
            (0.01, [COULOMB, LINEAR], np.exp(-0.5 * (np.subtract.outer(x, x) / length) ** 2)),
        ]
    # A small, narrow feature on a smooth curve.
    kinds.append((1.0, [COULOMB, LINEAR], _matern(x, x, _LENGTHS[-1]) + 0.03 * _matern(x, x, _LENGTHS[0])))
    # A short-ranged core, far stronger than the rest, as between nucleons.
    for reach, strength in product(_CORE_REACHES, _CORE_STRENGTHS):
        envelope = strength / np.cosh(x / reach)
        core = np.outer(envelope, envelope) * _matern(x, x, reach)
        kinds.append((0.05, [], _matern(x, x, _LENGTHS[-1]) + core))
    roots = []
    for weight, trends, kernel in kinds:
        values, vectors = np.linalg.eigh(kernel)
        kept = values > 1e-15 * values[-1]
        roots.append((weight, block_diag(np.eye(3)[:, trends], vectors[:, kept] * np.sqrt(values[kept]))))
    return roots


@dataclass(frozen=True, eq=False)
class _Component:
    """The posteriors of one kind, one row a size, along the kind's own principal directions."""

    directions: Array
    means: Array
    variances: Array
    log_evidence: Array
    fitted_numbers: Array


class Posterior:
    """Of the parameters, given data = design @ parameters + unit noise."""

    def __init__(self, design: Array, data: Array) -> None:
        q, design = np.linalg.qr(design)
        components = [self._component(weight, root, design, q.T @ data) for weight, root in _kinds()]
        evidence = np.array([component.log_evidence for component in components])
        weights = np.exp(evidence - evidence.max())
        weights /= weights.sum()
        self._parts = [(w, c) for w, c in zip(weights, components, strict=True) if w.sum() > 1e-8]
        self.mean: Array = np.sum([c.directions @ (w @ c.means) for w, c in self._parts], axis=0)
        self.fitted_numbers = float(sum(w @ c.fitted_numbers for w, c in self._parts))

    @staticmethod
    def _component(weight: float, root: Array, design: Array, data: Array) -> _Component:
        left, singular, right = np.linalg.svd(design @ root)
        seen, unseen = np.split(left.T @ data, [len(singular)])
        gain = 1 + np.outer(_SIZES, singular) ** 2
        padding = [(0, 0), (0, root.shape[1] - len(singular))]
        return _Component(
            directions=root @ right.T,
            means=np.pad(_SIZES[:, None] ** 2 * singular * seen / gain, padding),
            variances=_SIZES[:, None] ** 2 / np.pad(gain, padding, constant_values=1),
            log_evidence=np.log(weight)
            - 0.5 * (np.sum(seen**2 / gain + np.log(gain), axis=1) + unseen @ unseen),
            fitted_numbers=np.sum(1 - 1 / gain, axis=1),
        )

    def error(self, rows: Array) -> Array:
        """The standard error of rows @ parameters: the typical error within a kind, and their scatter."""
        within, between = np.zeros(len(rows)), np.zeros(len(rows))
        for weights, component in self._parts:
            along = rows @ component.directions
            within += np.sqrt(along**2 @ component.variances.T) @ weights
            between += (along @ component.means.T - (rows @ self.mean)[:, None]) ** 2 @ weights
        return np.sqrt(within**2 + between)

    def deviations(self, count: int, random: np.random.Generator) -> Array:
        """Draws of the parameters less their mean, one a row: a kind and a size, then that Gaussian."""
        weights = np.concatenate([w for w, _ in self._parts])
        chosen = random.choice(len(weights), count, p=weights / weights.sum())
        draws = np.empty((count, PARAMETERS))
        for draw, part, size in zip(draws, *np.divmod(chosen, len(_SIZES)), strict=True):
            component = self._parts[part][1]
            along = random.normal(component.means[size], np.sqrt(component.variances[size]))
            draw[:] = component.directions @ along
        return draws - self.mean
