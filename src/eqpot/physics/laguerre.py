"""The regularised Lagrange-Laguerre mesh of the paper's Sec. II."""

from dataclasses import dataclass
from functools import lru_cache
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from eqpot.arrays import Array, frozen
from eqpot.errors import InputError
from eqpot.limits import MAX_POINTS, MIN_POINTS
from eqpot.physics import graded
from eqpot.physics.mesh import Mesh

# log 2 in two parts, the first short enough to be multiplied by an exponent without rounding.
_LOG2_HIGH, _LOG2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10


def _damping(exponent: Array, x: Array) -> Array:
    """2^exponent exp(-x/2), whose factors may each be out of range."""
    return np.exp((exponent * _LOG2_HIGH - x / 2) + exponent * _LOG2_LOW)


def _damped_laguerre(degree: int, x: Array) -> tuple[Array, Array]:
    """L_N(x) exp(-x/2) and its slope. The recurrence runs on differences, which is stable at small x."""
    value, step = np.ones_like(x), np.zeros_like(x)
    exponent = np.zeros(x.shape, dtype=int)
    for k in range(degree):
        step = (k * step - x * value) / (k + 1)
        value += step
        if k % 32 == 31:
            shift = np.frexp(np.abs(value) + np.abs(step))[1]
            value, step = np.ldexp(value, -shift), np.ldexp(step, -shift)
            exponent += shift
    damping = _damping(exponent, x)
    return value * damping, (degree * step / x - value / 2) * damping


@lru_cache(maxsize=64)
def _gauss_rule(points: int) -> tuple[Array, Array]:
    k = np.arange(points, dtype=float)
    x = np.linalg.eigvalsh(np.diag(2 * k + 1) + np.diag(k[1:], -1))
    value, slope = _damped_laguerre(points, x)
    # One Newton step reaches round-off. At a zero, x times the slope is stationary.
    polished = x - value / slope
    return frozen(polished), frozen(polished / (x * slope) ** 2)


def radial_p2(x: Array) -> Array:
    """Eq. (9), for nodes that are doubles or mpmath numbers."""
    signed = (-1.0) ** np.arange(len(x)) / np.sqrt(x)
    gaps = np.subtract.outer(x, x)
    np.fill_diagonal(gaps, 1.0)
    matrix = np.outer(signed, signed) * np.add.outer(x, x) / gaps**2
    np.fill_diagonal(matrix, (4 + (4 * len(x) + 2) * x - x**2) / (12 * x**2))
    return matrix


@lru_cache(maxsize=8)
def _radial_p2(points: int) -> Array:
    return frozen(radial_p2(_gauss_rule(points)[0]))


@lru_cache(maxsize=8)
def _spectrum(points: int, l: int) -> tuple[Array, Array]:
    values, vectors = graded.p2_eigensystem(LaguerreMesh(points).p2(l))
    return frozen(values), frozen(vectors)


@dataclass(frozen=True)
class LaguerreMesh(Mesh):
    """N = `points` zeros x_i of L_N, at the radii h x_i with h = `scale`."""

    points: int
    scale: float = 1.0

    def __post_init__(self) -> None:
        if not (isinstance(self.points, Integral) and MIN_POINTS <= self.points <= MAX_POINTS):
            raise InputError(f"points must be a whole number from {MIN_POINTS} to {MAX_POINTS}.")
        if not 1e-30 < self.scale < 1e30:
            raise InputError(f"scale must be positive, from 1e-30 to 1e30, but is {self.scale:g}.")

    @classmethod
    def reaching(cls, points: int, last_radius: float) -> "LaguerreMesh":
        """The mesh whose last point is at `last_radius`."""
        return cls(points, float(last_radius / cls(points).x[-1]))

    @property
    def x(self) -> Array:
        return _gauss_rule(self.points)[0]

    @property
    def weights(self) -> Array:
        """The lambda_i of Eq. (2)."""
        return _gauss_rule(self.points)[1]

    @property
    def radii(self) -> Array:
        return self.scale * self.x

    @property
    def root_weights(self) -> Array:
        return np.sqrt(self.scale * self.weights)

    def basis(self, r: ArrayLike) -> Array:
        """f_i(r/h) / sqrt(h), Eqs. (3) and (5), one row a radius."""
        nodes = self.x
        x = np.minimum(np.atleast_1d(r) / self.scale, 1e30)
        x = np.where(np.isin(x, nodes), np.nextafter(x, np.inf), x)
        gaps = x[:, None] - nodes
        # L_N as a product over its zeros holds the very factor that Eq. (3) divides by: nothing cancels.
        factors, exponents = np.frexp(-gaps / nodes)
        value, exponent = np.ones(len(x)), exponents.sum(axis=1)
        for start in range(0, self.points, 500):
            value, shift = np.frexp(value * factors[:, start : start + 500].prod(axis=1))
            exponent += shift
        signed = (-1.0) ** np.arange(1, self.points + 1) / np.sqrt(self.scale * nodes)
        return (x * value * _damping(exponent, x))[:, None] * signed / gaps

    def p2(self, l: int = 0) -> Array:
        """Eq. (8)."""
        return (_radial_p2(self.points) + np.diag(l * (l + 1) / self.x**2)) / self.scale**2

    def p2_spectrum(self, l: int = 0) -> tuple[Array, Array]:
        values, vectors = _spectrum(self.points, l)
        return values / self.scale**2, vectors
