"""The truth of the calibration: the radial equation by finite differences, which eqpot does not use.

Each result is found with two steps, and extrapolated by Richardson's rule. The units have hbar = 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import mpmath
import numpy as np
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.linalg import eigh, eigh_tridiagonal, solve_banded
from scipy.optimize import brentq
from scipy.special import spherical_jn, spherical_yn

from eqpot.arrays import Array, Radial

_POINTS = 3000
_HIGHEST = 1e6  # a wall is cut off here
_DECAY_LENGTHS = 30.0
_BOX, _SURVEY, _OUTSIDE = 40.0, 600.0, 60.0  # radii; every force has a range near 1
_BEND = 6.0  # the radius at which the path of a resonance turns into the complex plane
_LOW_ENERGIES = 3e-4 * np.arange(1.0, 5.0)  # values of k^2 for the effective-range expansion


@dataclass(frozen=True)
class Level:
    energy: float
    u: Radial  # normalised, and positive near 0
    quantities: dict[str, float]  # by their names in predictions.csv


def _extrapolated(found: Callable[[int], Array]) -> Array:
    return (4 * found(2) - found(1)) / 3


def _level(energy: float, r: Array, u: Array, **more: float) -> Level:
    u = u * np.sign(u[np.abs(u) > 1e-3 * np.abs(u).max()][0])
    spline = CubicSpline(np.r_[0, r], np.r_[0, u])
    rms = np.sqrt(np.trapezoid((r * u) ** 2, r))
    return Level(energy, lambda at: spline(at) * (at < r[-1]), {"energy": energy, "rms_radius": rms, **more})


@dataclass(frozen=True)
class Problem:
    mass: float
    potential: Radial
    coulomb: float = 0.0  # V goes as this over r, far out
    power: float = np.inf  # the rest falls as 1/r to this power; 0 if V confines
    edge: float = 1.0  # the radius of a step or a kink, on which a point is put

    def _matrix(self, l: int, end: float, refine: int) -> tuple[Array, Array, Array, Array]:
        """r, each point's cell, and the two bands of 2 mu H times the cells. The steps grow with r."""
        at_edge, at_end = np.arcsinh(np.array([self.edge, end]) / 3)
        step = at_edge / np.ceil(_POINTS * at_edge / at_end)
        r = 3 * np.sinh(step / refine * np.arange(int(at_end / step) * refine + 1))
        inverse, cells, r = 1 / np.diff(r), (r[2:] - r[:-2]) / 2, r[1:-1]
        sides = [np.minimum(self.potential(r * (1 + side)), _HIGHEST) for side in (-1e-10, 1e-10)]
        local = self.mass * (sides[0] + sides[1]) + l * (l + 1) / r**2
        return r, cells, inverse[:-1] + inverse[1:] + cells * local, -inverse[1:-1]

    def _eigenstate(self, n: int, l: int, end: float, refine: int) -> tuple[float, Array, Array]:
        r, cells, diagonal, beside = self._matrix(l, end, refine)
        bands = diagonal / cells, beside / np.sqrt(cells[1:] * cells[:-1])
        values, vectors = eigh_tridiagonal(*bands, select="i", select_range=(n, n), tol=1e-13)
        return values[0] / (2 * self.mass), r, vectors[:, 0] / np.sqrt(cells)

    def _driven(self, l: int, k2: float, end: float, refine: int, start: float = 0.0) -> tuple[Array, Array]:
        """The solution that vanishes at 0; or, from `start` on, the one that vanishes at `end`."""
        r, cells, diagonal, beside = self._matrix(l, end, refine)
        first = int(np.searchsorted(r, start))
        bands = np.array([np.r_[0, beside], diagonal - k2 * cells, np.r_[beside, 0]])[:, first:]
        source = np.zeros(len(r) - first)
        source[0 if start else -1] = 1.0
        return r[first:], solve_banded((1, 1), bands, source)

    def rough_energy(self, n: int, l: int) -> float:
        return self._eigenstate(n, l, _SURVEY if self.power else _BOX, 1)[0]

    def _anc(self, l: int, energy: float, end: float, r: Array, u: Array, refine: int) -> float:
        """The decaying solution is matched to u on its last flank, and to Whittaker's function far out."""
        kappa = np.sqrt(-2 * self.mass * energy)
        flank = r[np.abs(u) > 0.1 * np.abs(u).max()][-1]
        outer, wave = self._driven(l, -(kappa**2), end, refine, flank)
        far = outer[len(outer) - 1 - np.argmax(outer[::-1] < 0.7 * end)]
        whittaker = float(mpmath.whitw(-self.mass * self.coulomb / kappa, l + 0.5, 2 * kappa * far))
        rest = quad(lambda x: self.potential(np.float64(x)) - self.coulomb / x, far, np.inf)[0]
        ratio = np.interp(flank, r, u) / wave[0] * np.interp(far, outer, wave) / whittaker
        return float(abs(ratio) * np.exp(-self.mass * rest / kappa))

    def level(self, n: int, l: int) -> Level | None:
        """None if it is not bound."""
        rough = self.rough_energy(n, l)
        if self.power and rough >= 0:
            return None
        end = 10 + _DECAY_LENGTHS / np.sqrt(-2 * self.mass * rough) if self.power else _BOX
        state = cache(lambda refine: self._eigenstate(n, l, end, refine))

        def numbers(refine: int) -> Array:
            energy, r, u = state(refine)
            origin = np.polyfit(r[10:40], (u / r ** (l + 1))[10:40], 4)[-1] ** 2
            anc = self._anc(l, energy, end, r, u, refine) if self.power and energy < 0 else np.inf
            return np.array([energy, origin, anc if np.isfinite(anc) else np.nan])

        energy, origin, anc = _extrapolated(numbers)
        (_, r, coarse), (_, _, fine) = state(1), state(2)
        u = (4 * fine[1::2] - coarse * np.sign(coarse @ fine[1::2])) / 3
        return _level(energy, r, u, R0_squared=origin, anc=anc if self.power else np.inf)

    def _cotangent(self, l: int, k: float, end: float) -> float:
        """Of the phase shift, from u's logarithmic slope outside the force."""
        radius, eta = 0.9 * end, self.mass * self.coulomb / k

        def wave(refine: int) -> Array:
            spline = CubicSpline(*self._driven(l, k**2, end, refine * int(2 + k)))
            own = np.array([spline(radius), spline(radius, 1) / k])
            return own / np.linalg.norm(own) * np.sign(own[0])

        (u, slope), rho = _extrapolated(wave), k * radius

        def wronskian(function: Callable) -> float:
            own, above = function(l, eta, rho), function(l + 1, eta, rho)
            derivative = ((l + 1) / rho + eta / (l + 1)) * own - np.hypot(1, eta / (l + 1)) * above
            return own * slope - derivative * u

        return -wronskian(mpmath.coulombg) / wronskian(mpmath.coulombf)

    def phase_shift(self, l: int, energy: float) -> float:
        """In degrees, modulo 180."""
        k = np.sqrt(2 * self.mass * energy)
        return float(mpmath.degrees(mpmath.acot(self._cotangent(l, k, _OUTSIDE if k < 3 else _BOX / 2))))

    def scattering_state(self, l: int, energy: float) -> Radial:
        """With unit amplitude, and positive near 0, for a force that has no Coulomb term."""
        k, r = np.sqrt(2 * self.mass * energy), np.linspace(0, 0.9 * _OUTSIDE, 20001)

        def wave(refine: int) -> Array:
            radii, u = self._driven(l, k**2, _OUTSIDE, refine * int(2 + k))
            spline, x = CubicSpline(np.r_[0, radii], np.r_[0, u]), k * r[-1]
            free = [(x * f(l, x), f(l, x) + x * f(l, x, True)) for f in (spherical_jn, spherical_yn)]
            size = np.hypot(*(own * spline(r[-1], 1) / k - slope * spline(r[-1]) for own, slope in free))
            return spline(r) / size * np.sign(u[np.abs(u) > 1e-9 * np.abs(u).max()][0])

        spline = CubicSpline(r, _extrapolated(wave))
        return lambda at: spline(at) * (at < r[-1])

    def pole(self, l: int, guess: complex) -> complex:
        """The pole of S nearest to an energy, on a path that leaves the real axis outside the force."""

        def eigenvalue(refine: int) -> Array:
            k2 = 2 * self.mass * guess
            t = np.sinh(np.linspace(0, 4, 2000 * refine + 1)[1:]) / np.sinh(4) * 60 / abs(np.sqrt(k2))
            r = np.r_[np.linspace(0, _BEND, 2000 * refine + 1), _BEND + t * np.exp(0.6j)]
            inverse, cells, r = 1 / np.diff(r), (r[2:] - r[:-2]) / 2, r[1:-1]
            V = np.nan_to_num(self.potential(r))
            local = 2 * self.mass * np.where(np.abs(V) < _HIGHEST, V, _HIGHEST) + l * (l + 1) / r**2
            u, beside = np.exp(-((np.abs(r) / _BEND) ** 2)) * np.sqrt(r), -inverse[1:-1]
            for step in range(12):
                diagonal = inverse[:-1] + inverse[1:] + cells * (local - k2)
                new = solve_banded((1, 1), [np.r_[0, beside], diagonal, np.r_[beside, 0]], cells * u)
                k2 += (step > 3) * ((cells * u) @ new) / (cells @ new**2)
                u = new / np.abs(new).max()
            return np.array(k2 / (2 * self.mass))

        with np.errstate(all="ignore"):
            return complex(_extrapolated(eigenvalue))

    @cache  # noqa: B019
    def threshold(self, l: int) -> tuple[float, float]:
        """The scattering length and the effective range.

        A power of 1/r may leave the first undefined, and spoils the expansion for the second. They are then
        NaN.
        """

        def expanded(k2: float, end: float) -> float:
            k = np.sqrt(k2)
            eta, cotangent = mpmath.mpf(self.mass * self.coulomb / k), self._cotangent(l, k, end)
            if eta:
                h = mpmath.digamma(1j * eta).real - mpmath.log(abs(eta))
                cotangent = 2 * mpmath.pi * eta / mpmath.expm1(2 * mpmath.pi * eta) * cotangent + 2 * eta * h
            return float(k ** (2 * l + 1) * cotangent * np.prod(1 + (float(eta) / np.arange(1, l + 1)) ** 2))

        if self.power <= 2 * l + 3:
            return np.nan, np.nan
        if self.power < np.inf:  # what is cut off falls by a known factor as the radius doubles
            near, far = (-1 / expanded(1e-14, own * _OUTSIDE) for own in (2, 4))
            return far + (far - near) / (2 ** (self.power - 2 * l - 3) - 1), np.nan
        # Far outside the force, a high partial wave would lose all its digits.
        r = np.linspace(1, _BOX, 200)
        end = (
            1.3 * r[np.abs(self.potential(r) - self.coulomb / r) * self.mass * r ** (2 * l + 4) > 1e-6].max()
        )
        values = np.array([expanded(k2, end) for k2 in _LOW_ENERGIES])
        # A ratio of polynomials, since a small scattering length puts a pole close to the threshold.
        x = _LOW_ENERGIES
        constant, slope, _, pole = np.linalg.solve(np.transpose([x**0, x, x**2, -x * values]), values)
        return -1 / constant, 2 * (slope - constant * pole)


@cache
def _bessel_zeros(l: int, count: int) -> Array:
    guesses = np.pi * (np.arange(1, count + 1) + l / 2)
    return np.array([brentq(lambda x: spherical_jn(l, x), guess - 1.5, guess + 0.5) for guess in guesses])


def salpeter_level(mass: float, potential: Radial, confines: bool, n: int, l: int) -> Level | None:
    """For two particles of this mass, without their rest energy. T is diagonal in the free waves of a box."""
    rough = Problem(mass / 2, potential, power=0 if confines else np.inf).level(n, l)
    end = 2 * _OUTSIDE
    if rough:
        r = np.linspace(0, end, 6000)
        end = r[np.abs(rough.u(r)) > 1e-6][-1]
    p = _bessel_zeros(l, 700) / end
    r = end * np.linspace(0, 1, 4001)[1:] ** 1.5
    weights, waves = np.gradient(r), r * spherical_jn(l, np.outer(p, r))
    waves /= np.sqrt(waves**2 @ weights)[:, None]
    local = waves * (weights * np.minimum(potential(r), 300)) @ waves.T
    values, vectors = eigh(np.diag(2 * np.hypot(p, mass) - 2 * mass) + local, subset_by_index=(n, n))
    return _level(values[0], r, vectors[:, 0] @ waves) if confines or values[0] < 0 else None
