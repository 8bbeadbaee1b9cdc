"""A first choice of elements, from the WKB approximation. `refinement` then mends what it misses."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eqpot.arrays import Array
from eqpot.physics.binding import FARTHEST, kernel_strength
from eqpot.physics.breaks import sharp_features
from eqpot.physics.hamiltonian import Hamiltonian

MOST_ELEMENTS = 600
WEAKEST_WELL = 0.01  # of c / r^2; it takes 0.25 to bind
_PHASE = 7.0  # the radians of a wave, or e-folds of a tail, that an element follows to round-off
_AIRY_WEIGHT = 2.0  # so that an element spans at most 3.5 of Airy's lengths
_GROWTH = 2.5  # an element ends at most this many times as far from the inner wall as it starts
_FADED = 50.0  # the e-folds of tail that are kept
_KERNEL_REACH = 1e7  # in radii of the well
_NEAREST = 1e-15


@dataclass(frozen=True, eq=False)
class Survey:
    """V at distances x from the inner wall that are evenly spaced in log x."""

    hamiltonian: Hamiltonian
    x: Array

    @classmethod
    def spanning(cls, hamiltonian: Hamiltonian, near: float, far: float, points: int) -> "Survey":
        inner, outer = hamiltonian.walls
        # Any nearer to a wall, r could not be told from it.
        first, last = np.log([max(near, 1e-12 * inner), min(far, outer - inner)])
        return cls(hamiltonian, np.exp(np.linspace(first, last, points)))

    @classmethod
    def whole(cls, hamiltonian: Hamiltonian, points: int) -> "Survey":
        return cls.spanning(hamiltonian, _NEAREST * min(1, hamiltonian.walls[1]), FARTHEST, points)

    @cached_property
    def r(self) -> Array:
        return self.hamiltonian.walls[0] + self.x

    @cached_property
    def _c(self) -> float:
        return self.hamiltonian.kinematics.local_factor or np.nan

    @cached_property
    def _local(self) -> Array:
        return self.hamiltonian.effective(self.r)

    @cached_property
    def _potential(self) -> Array:
        """With Langer's term c / (4 x^2), which makes WKB hold at the wall."""
        return self._local + self._c / (4 * self.x**2) + kernel_strength(self.hamiltonian, self.r)

    @cached_property
    def _widths(self) -> Array:
        return self.x * np.log(self.x[1] / self.x[0]) / np.sqrt(self._c)

    @cached_property
    def features(self) -> Array:
        return sharp_features(self.r, self._local)

    def shows_well(self, threshold: float) -> bool:
        l = self.hamiltonian.l
        return bool(((threshold - self._local) * self.r**2 / self._c + l * (l + 1) > WEAKEST_WELL).any())

    def ceiling(self, n: int, threshold: float) -> float:
        """An energy somewhat above level n, whose phase is (n + 1/2) pi, but not above the threshold."""
        trials = np.sort(self._potential[self._potential < threshold])
        low, high = 0, len(trials)
        while low < high:
            middle = (low + high) // 2
            phase = np.sqrt(np.maximum(trials[middle] - self._potential, 0)) @ self._widths
            low, high = (middle + 1, high) if phase < (n + 1.5) * np.pi else (low, middle)
        return float(trials[low]) if low < len(trials) else threshold

    def _phases(self, energy: float) -> tuple[Array, Array, int]:
        """The phase or decay across each point, whether u is alive there, and the well's first point."""
        phases = np.minimum(np.sqrt(np.abs(self._potential - energy)) * self._widths, _FADED)
        allowed = self._potential <= energy
        allowed[self._potential.argmin()] = True
        decay = np.cumsum(np.where(allowed, 0, phases))
        from_left = decay - np.maximum.accumulate(np.where(allowed, decay, -np.inf))
        from_right = np.minimum.accumulate(np.where(allowed, decay, np.inf)[::-1])[::-1] - decay
        return phases, np.minimum(from_left, from_right) < _FADED, int(allowed.argmax())

    def closer(self, energy: float) -> "Survey":
        """A finer survey, of the part where a state of this energy lives."""
        _, alive, well = self._phases(energy)
        first, last = np.clip(np.flatnonzero(alive)[[0, -1]] + [-2, 2], 0, len(self.x) - 1)
        near, far = max(self.x[first], 1e-5 * self.x[well]), self.x[last]
        if self.hamiltonian.kernel is not None:
            near, far = 1e-5 * self.x[well], _KERNEL_REACH * self.x[well]
        return Survey.spanning(self.hamiltonian, near, far, len(self.x))

    def edges(self, energy: float, breaks: tuple[float, ...] = ()) -> list[float]:
        """Edges for states up to this energy, with one at each known break of V."""
        (inner, outer), x = self.hamiltonian.walls, self.x
        phases, alive, well = self._phases(energy)
        # Where u rises as a low power of x, one element from the wall serves better than many that near it.
        from_wall = alive[0] or x[alive][0] < 0.02 * x[well] or self.hamiltonian.kernel is not None
        first = min(well, np.searchsorted(x, x[-1] / _GROWTH)) if from_wall else 0
        # At a turning point the wave number is 0, and Airy's (V' / c)^(1/3) sets the scale in its place.
        airy = np.cbrt(np.abs(np.gradient(self._local)) * self._widths**2)
        phases = alive * np.hypot(phases, np.minimum(_AIRY_WEIGHT * airy, 1))
        shares = np.hypot(phases / _PHASE, np.log(x[1] / x[0]) / np.log(_GROWTH))[first:]
        total = np.cumsum(shares) - shares[0]
        count = min(int(total[-1]) + 1, MOST_ELEMENTS // 2)
        edges = list(np.interp(np.linspace(0, total[-1], count + 1), total, self.r[first:]))
        if np.isclose(edges[-1], outer, rtol=1e-13, atol=0):
            edges[-1] = outer
        edges = [inner, *edges] if from_wall else edges
        return with_edges(with_edges(edges, self.features), breaks)


def survey_level(survey: Survey, n: int, threshold: float) -> tuple[Survey, float]:
    """A survey of where level n lives, and an energy somewhat above that level."""
    while True:
        ceiling = survey.ceiling(n, threshold)
        wide, survey = survey, survey.closer(ceiling)
        # A narrow well may have had only a point or two, so it is surveyed again.
        if np.log(survey.x[-1] / survey.x[0]) > 0.02 * np.log(wide.x[-1] / wide.x[0]):
            return survey, ceiling


def with_edges(edges: Iterable[float], new: Iterable[float], fixed: Iterable[float] = ()) -> list[float]:
    """Add edges. An old one gives way if it would leave a sliver, whose large p^2 costs digits."""
    result = list(edges)
    kept = {result[0], result[-1], *fixed}
    for radius in new:
        if not result[0] < radius < result[-1] or radius in result:
            continue
        after = int(np.searchsorted(result, radius))
        beside = result[after - 1 : after + 1]
        near = 0.1 * (beside[1] - beside[0])
        staying = [edge for edge in beside if edge in kept or abs(edge - radius) > near]
        result[after - 1 : after + 1] = sorted([*staying, float(radius)])
        kept.add(radius)
    return result
