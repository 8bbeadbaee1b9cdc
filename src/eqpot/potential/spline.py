"""The spline through the rows at which V is known. It is in log r, and breaks at each step of V."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.potential.steps import find_steps

_DEGREES = 3, 5, 7
_ROUNDING = 1e-9  # of a table's largest |V|; a smaller step is the last digit of a flat stretch
_BINS = 60  # over a lattice's radii: narrower than its spacing, yet wide enough to hold several orbits


def _spline(r: Array, values: Array, degree: int) -> Any:
    """Return the interpolating spline in log r, in which a power of r is smooth down to the origin."""
    from scipy.interpolate import make_interp_spline

    most = len(r) - 1
    degree = min(degree, most if most % 2 else max(most - 1, 0))  # even degrees oscillate
    return make_interp_spline(np.log(r), values, k=degree, check_finite=False)


def _misses(r: Array, values: Array, degree: int) -> Array:
    """Cross-validate: return by how much the spline through every other row misses the rows between."""
    misses = np.zeros(len(r))
    between = slice(1, len(r) - 1, 2)
    misses[between] = np.abs(_spline(r[::2], values[::2], degree)(np.log(r[between])) - values[between])
    return np.maximum(misses, np.maximum(np.roll(misses, 1), np.roll(misses, -1)))


@dataclass(frozen=True, eq=False)
class Spline:
    """Rows of V with their errors, as a function of r between the first row and the last."""

    r: Array  # ascending
    V: Array
    V_err: Array
    steps: Array = field(default_factory=lambda: np.empty(0))  # where V or its slope jumps

    @cached_property
    def _pieces(self) -> list[slice]:
        cuts = [0, *np.searchsorted(self.r, self.steps), len(self.r)]
        return [slice(start, end) for start, end in pairwise(cuts)]

    @cached_property
    def _best_degree(self) -> tuple[int, Array]:
        """The degree that predicts left-out rows best, and its misses. Rough rows get a low degree."""
        size = np.abs(self.V - np.median(self.V)) + np.std(self.V[len(self.V) // 2 :]) + 1e-300
        misses = {
            degree: np.concatenate([_misses(self.r[rows], self.V[rows], degree) for rows in self._pieces])
            for degree in _DEGREES
        }
        degree = min(misses, key=lambda degree: np.quantile(misses[degree] / size, 0.8))
        return degree, misses[degree]

    @property
    def interpolation_error(self) -> Array:
        """The error of the spline between the rows, near each row.

        The cross-validation used twice the spacing, which loses up to 2^(degree + 1). A quarter of that is
        counted on.
        """
        degree, misses = self._best_degree
        return misses / 2 ** (degree - 1)

    @cached_property
    def _splines(self) -> list[Any]:
        return [_spline(self.r[rows], self.V[rows], self._best_degree[0]) for rows in self._pieces]

    def piece(self, index: int, r: Array) -> Array:
        """Return V between two steps, at radii that may lie a little beyond them."""
        spline, part = self._splines[index], self._pieces[index]
        values = spline(np.log(r))
        for end, inwards in (part.start, 1), (part.stop - 1, -1):
            if self._hole_beyond(end, inwards):
                edge, width = self.r[end], abs(self.r[end - inwards] - self.r[end])
                back = np.clip(edge + inwards * width, self.r[part][0], self.r[part][-1])
                slope = (spline(np.log(back)) - self.V[end]) / (back - edge)
                values = np.where((r - edge) * inwards < 0, self.V[end] + slope * (r - edge), values)
        return values

    def _hole_beyond(self, end: int, inwards: int) -> bool:
        """Whether the gap past a piece's end row is so wide that only a straight line may cross it."""
        if not (0 <= end - inwards < len(self.r) and 0 <= end + inwards < len(self.r)):
            return False
        stretch = abs((self.r[end - inwards] - self.r[end]) / (self.r[end + inwards] - self.r[end]))
        # A polynomial's error grows with the distance to the power of its degree.
        error = self.V_err[end] * stretch ** self._best_degree[0]
        return bool(stretch > 2 and error > abs(self.V[end - inwards] - self.V[end]) / 100)

    def __call__(self, r: Array) -> Array:
        """Return V between the first row and the last."""
        if not len(self.steps):
            return self.piece(0, r)
        which, values = np.searchsorted(self.steps, r), np.empty(r.shape)
        for index in np.unique(which):
            values[which == index] = self.piece(index, r[which == index])
        return values


def _binned(r: Array, V: Array, V_err: Array) -> Spline:
    """Return the spline through weighted means over bins of r."""
    bins = np.unique(np.floor(_BINS * (r - r[0]) / (r[-1] - r[0])), return_inverse=True)[1]
    weights = 1 / np.maximum(V_err / np.median(V_err), 1e-3) ** 2 if np.median(V_err) else np.ones(len(r))
    return Spline(*(np.bincount(bins, weights * part) / np.bincount(bins, weights) for part in (r, V, V_err)))


def tabulated(r: Array, V: Array, V_err: Array) -> Spline:
    """Return the spline through a table of V, whose rows may be in any order.

    In a table with no errors, two rows at one radius state a step. Other rows that repeat a radius, as a
    lattice's do, scatter about the curve and are averaged.
    """
    order = np.argsort(r, kind="stable") if r[0] <= r[-1] else np.argsort(-r, kind="stable")[::-1]
    r, V, V_err = r[order], V[order], V_err[order]
    new = np.r_[True, (np.diff(r) > 0) | (np.diff(V) != 0)]
    r, V, V_err = r[new], V[new], V_err[new]
    twice = np.flatnonzero(np.diff(r) <= 1e-12 * r[1:])
    if twice.size and (V_err.any() or twice.size > len(r) / 8):
        return _binned(r, V, V_err)
    stated = r[twice]
    r[twice] *= 1 - 1e-11
    r[twice + 1] *= 1 + 1e-11
    found = twice[:0] if twice.size else find_steps(r, V, V_err + _ROUNDING * np.abs(V).max())
    return Spline(r, V, V_err, np.sort([*stated, *((r[i] + r[i + 1]) / 2 for i in found)]))
