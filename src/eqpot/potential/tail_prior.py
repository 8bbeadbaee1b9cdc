"""The prior for V when its tail is stated: V - tail is a Gaussian process that dies away at large r.

The process is multiplied by an envelope, which is an exponential, a Gaussian or a Fermi function. Each kernel
fixes the envelope and its radius, the correlation length, and how V starts at 0. The sparse terms are edges,
powers of 1/r, and weak bumps. Units are as in `prior`.

This one prior is conditioned on the rows of u for noisy data, and on the rows of V for all else (see `tail`).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import product

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import block_diag
from scipy.special import expit

from eqpot.arrays import Array, Radial, sample
from eqpot.potential.prior import COULOMB, LINEAR, LOGARITHM, PotentialBasis, matern, root_of
from eqpot.uncertainty.model_average import Posterior, Prior

# The process is a sum of cubic B-splines, which are evenly spaced in log(x + _FINEST) up to x = _FARTHEST.
_SPLINES, _FINEST, _FARTHEST = 64, 0.02, 4.0
_RADII = np.geomspace(0.04, 1.2, 9)  # of the envelopes, in x
_CORE_STRENGTH, _CORE_ODDS = 30.0, 0.1  # of a repulsive core, beside the rest of the process
# Of a kernel's largest variance; finer detail is far below any noise that is fitted with it.
_LEAST_MODE = 1e-9
POWERS = np.array([3, 4, 5, 6, 7, 8])  # of 1/r
_POWER_ODDS = 0.005  # of each power, either as the whole remainder or beside the process
_POWER_REACH = 5.0  # in x; past this a power fades, unless the data show it clearly
# A further Coulomb term is there only to test the stated charge, so its odds are too low to add to any error.
_COULOMB_ODDS, _COULOMB_SIZE = 1e-12, 0.3
# A second, weaker part of the force, which the data may hardly show. These are Gaussian bumps, with their
# centres and widths over the rows' range, their heights over K, and the odds that there is any.
_BUMPS = [*product(np.linspace(0.2, 0.8, 7), [0.1]), (0.3, 0.2), (0.5, 0.2), (0.0, 0.3), (0.0, 0.5)]
_BUMP_HEIGHTS, _BUMP_ODDS = (0.02, 0.1, 0.5), 1.0

# The parameters are the three inner terms, the process, the powers as a kernel, and then the sparse terms:
# the powers again, the Coulomb term, the bumps and the edges.
_PROCESS = slice(LINEAR + 1, LINEAR + 1 + _SPLINES)
_KNOTS = np.arange(-3, _SPLINES + 1) / (_SPLINES - 3)


def _centres() -> Array:
    """Return the x at the centre of each B-spline."""
    return _FINEST * np.expm1(np.maximum(_KNOTS[2:-2], 0) * np.log1p(_FARTHEST / _FINEST))


def _covariances() -> Iterator[tuple[float, list[int], Array]]:
    """Yield each kernel's prior odds, its terms beside the process, and the covariance of the B-splines."""
    x = _centres()
    ending = np.exp(-((x / (0.6 * _FARTHEST)) ** 8))

    def kernel(envelope: Array, length: float) -> Array:
        return np.outer(ending * envelope, ending * envelope) * matern(x, x, length)

    for radius in _RADII:
        exponential, fermi = np.exp(-2 * x / radius), expit(5 * (1 - x / radius))
        gaussian = kernel(np.exp(-((x / radius) ** 2)), radius)
        for covariance in kernel(exponential, radius), kernel(fermi, radius):
            yield 1.0, [], covariance
            yield 1.0, [COULOMB, LOGARITHM], covariance
        yield 1.0, [], gaussian
        yield 1.0, [], kernel(exponential, 4 * radius)
        yield 1.0, [], kernel(fermi, 0.4 * radius)
        yield (
            _CORE_ODDS,
            [],
            gaussian + kernel(_CORE_STRENGTH / np.cosh(np.minimum(6 * x / radius, 50)), radius / 6),
        )


@cache
def _kernels(has_flank: bool, reaches_origin: bool) -> list[tuple[float, Array]]:
    """Return the prior's kernels.

    A state with a steep flank always has the two inner terms, which are then walls.
    """
    kernels = []
    for odds, terms, kernel in _covariances():
        if not terms or (reaches_origin and not has_flank):
            root = root_of([COULOMB, LOGARITHM] if has_flank else terms, kernel, _LEAST_MODE)
            kernels.append((odds, np.pad(root, [(0, len(POWERS)), (0, 0)])))
    for k in range(len(POWERS) - 2):  # a pure power, with the next two as corrections
        sizes = np.eye(len(POWERS))[:, k : k + 3] * [1, 0.1, 0.1]
        kernels.append((_POWER_ODDS * len(_RADII), block_diag(np.zeros((_PROCESS.stop, 0)), sizes)))
    return kernels


@dataclass(frozen=True)
class TailBasis(PotentialBasis):
    """The basis of V(r) = features(r) @ parameters + fixed(r), where `fixed` is the tail."""

    tail: Radial = np.zeros_like
    core: float = 0.0  # within about this distance of `start`, the tail levels off and the inner terms act
    last_row: float = field(kw_only=True)  # its radius
    kinetic: float = field(kw_only=True)  # the state's mean kinetic energy
    lasting_power: int | None = None  # the power of 1/r that the data show clearly, and that does not fade

    @property
    def prior(self) -> Prior:
        count = len(_BUMPS) * len(_BUMP_HEIGHTS)
        powers, bumps = np.full(len(POWERS), _POWER_ODDS), np.full(count, _BUMP_ODDS / count)
        odds = np.r_[powers, _COULOMB_ODDS, bumps, self._edge_odds]
        return Prior(_kernels(self.flank is not None, not self.start), odds)

    def odds_of_other_charge(self, posterior: Posterior) -> float:
        """Return the Bayes factor for a Coulomb term beside the stated tail."""
        share = posterior.sparse_probabilities[len(POWERS)]
        return float(share / (1 - share + 1e-300) * (1 + self.prior.sparse_odds.sum()) / _COULOMB_ODDS)

    def levelled(self, r: Array) -> Array:
        """Return a smooth maximum of r and start + core, at which a singular tail stays finite."""
        past = np.maximum(r - self.start, 0)
        return self.start + past + self.core * np.exp(-((past / (self.core or 1.0)) ** 2))

    def powers(self, r: Array, exponents: Array = POWERS) -> Array:
        """Return the powers of 1/r, softened inside the core and faded out far past the rows."""
        reach = _POWER_REACH * max(self.end - self.start, self.last_row / 2)
        fading = np.exp(-((np.maximum(r - self.last_row, 0) / reach) ** 2))[:, None]
        ratio = (self.start + 2 * self.core) / np.hypot(np.maximum(r, self.start), 2 * self.core)
        return ratio[:, None] ** exponents * np.where(self.lasting_power == exponents, 1.0, fading)

    def features(self, r: Array, cells: Array | None = None) -> Array:
        x = np.minimum(self._position(r), _FARTHEST)
        t = np.minimum(np.log1p(x / _FINEST) / np.log1p(_FARTHEST / _FINEST), 1)
        process = BSpline.design_matrix(t, _KNOTS, 3).toarray() * (x < _FARTHEST)[:, None]
        near_origin = 1.0 if self.flank else np.exp(-((r / (self.core or 1.0)) ** 2))
        inner = [near_origin * term for term in self._inner_terms(r)]
        share = (r - self.start) / (self.last_row - self.start)
        bumps = [
            height * self.kinetic / self.unit * np.exp(-(((share - centre) / width) ** 2))
            for (centre, width), height in product(_BUMPS, _BUMP_HEIGHTS)
        ]
        powers, coulomb = self.powers(r), _COULOMB_SIZE * self.powers(r, np.ones(1))
        return self.unit * np.column_stack(
            [*inner, 0 * x, process, powers, powers, coulomb, *bumps, self._edge_terms(r, cells)]
        )

    def fixed(self, r: Array) -> Array:
        return sample(self.tail, self.levelled(r)) + self._wall(np.zeros(len(r)), r)

    def process_like(self, function: Radial) -> Array:
        """Return parameters for which the process roughly follows a function of r."""
        parameters = np.zeros(self.features(np.array([self.end])).shape[1])
        parameters[_PROCESS] = function(self.start + _centres() * (self.end - self.start)) / self.unit
        return parameters

    def evident_power(self, mean: Array, modes: Array, significance: float) -> int | None:
        """Return the leading power of 1/r, if the powers' sum in the last row is this significant."""
        columns = slice(_PROCESS.stop, _PROCESS.stop + 2 * len(POWERS))
        at_end = np.tile(self.powers(np.array([self.last_row]))[0], 2)
        parts = (mean[columns] * at_end).reshape(2, -1).sum(axis=0)
        is_clear = abs(parts.sum()) > significance * np.linalg.norm(modes[:, columns] @ at_end)
        return int(POWERS[np.abs(parts).argmax()]) if is_clear else None
