"""Where an interaction, as its user wrote it, can be believed.

A formula that is right on paper may cancel to noise at tiny r, or give inf/inf far away. The solver does not
look there: it holds V at its last sound value. Afterwards it checks that the state does not care.
"""

from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import EPS, Array, Kernel, Radial, sample
from eqpot.errors import InputError
from eqpot.physics.hamiltonian import Hamiltonian, Level, check_symmetric, kernel_values

_SURVEY = np.concatenate([np.geomspace(1e-50, 1e-18, 32, endpoint=False), np.geomspace(1e-18, 1e15, 1900)])
# Round-off sets in beyond these radii, in any sensible unit. A zigzag between them is the function's own.
_TINY, _HUGE = 1e-6, 1e6
_FEWEST_ZIGZAGS = 12  # a few may be steps
_NOISY = 1e-2  # of the value
_REACHED = 1e-12  # the probability at a mesh point
_FELT = 1e-6  # of the kinetic energy at that radius, or of the state's energy


def _zigzags(r: Array, values: Array, floor: Array) -> Array:
    """The radii at which the curvature changes sign from point to point, and is large."""
    bends = np.diff(values, 2)
    large = np.abs(bends) > np.maximum(_NOISY * np.abs(values), floor)[1:-1]
    return r[1:-2][large[:-1] & large[1:] & ((bends[:-1] > 0) != (bends[1:] > 0))]


def _sound_range(name: str, r: Array, values: Array, floor: Array) -> tuple[float, float]:
    """The radii between which the values keep their digits. +inf is a wall, unless a NaN lies beyond it."""
    finite, lost = r[np.isfinite(values)], r[~(values > -np.inf)]
    if r.size and not finite.size:
        raise InputError(f"The {name} has no real, finite value at any radius. Check roots and logarithms.")
    if not finite.size:
        return 0.0, np.inf
    low, high = 0.0, np.inf
    if (near := lost[lost < max(finite[0], min(_TINY, finite[-1]))]).size:
        low = finite[finite > near[-1]][0]
    if lost.size and lost[-1] > finite[-1]:
        high = 0.9 * finite[-1]  # a factor may have overflowed a little sooner than the whole
    zigzags = _zigzags(r, values, floor)
    bands = np.split(zigzags, 1 + np.flatnonzero(zigzags[1:] > 10 * zigzags[:-1]))
    for band in (band for band in bands if len(band) >= _FEWEST_ZIGZAGS):
        if band[0] < _TINY:
            low = max(low, 1.2 * band[-1])
        elif band[0] > _HUGE:
            high = min(high, np.sqrt(band[0]))  # where about half of the digits are left
    return float(low), float(max(low, high))


@dataclass(frozen=True)
class SoundPart:
    stated: Hamiltonian
    potential_range: tuple[float, float]
    kernel_range: tuple[float, float]

    @classmethod
    def of(cls, stated: Hamiltonian) -> "SoundPart":
        (inner, outer), kinematics = stated.walls, stated.kinematics
        r = _SURVEY[(inner < _SURVEY) & (outer > _SURVEY)]
        floor = _FELT * sample(kinematics.motion, (kinematics.hbarc / r) ** 2)
        ranges = [(0.0, np.inf)] * 2
        with np.errstate(all="ignore"):
            if stated.potential is not None:
                ranges[0] = _sound_range("potential", r, sample(stated.potential, r), floor)
            if stated.kernel is not None:
                ranges[1] = _sound_range("kernel", r, r * sample(stated.kernel, r, r), floor)
        return cls(stated, *ranges)

    @property
    def hamiltonian(self) -> Hamiltonian:
        """With V held, and W zero, outside their ranges. V is never called outside the walls."""
        stated = self.stated
        return replace(
            stated,
            potential=None if stated.potential is None else self._held(stated.potential),
            kernel=None if stated.kernel is None else self._cut(stated.kernel),
        )

    def _held(self, potential: Radial) -> Radial:
        (inner, outer), (low, high) = self.stated.walls, self.potential_range
        return lambda r: potential(
            np.clip(r, max(low, inner * (1 + 4 * EPS), 1e-100), min(high, outer * (1 - 4 * EPS)))
        )

    def _cut(self, kernel: Kernel) -> Kernel:
        low, high = self.kernel_range
        return lambda r, s: np.where((np.minimum(r, s) < low) | (np.minimum(r, s) > high), 0.0, kernel(r, s))

    def doubt(self, level: Level) -> float:
        """How far the unsound parts may move the level's energy. If that matters, the level is refused."""
        mended, r, probability = self.hamiltonian, level.mesh.radii, level.coefficients**2
        kinematics = mended.kinematics
        scale = abs(level.energy - kinematics.rest) + probability @ np.abs(mended.local(r))
        _check_values(mended, r, probability)
        doubts = []
        for name, (low, high) in ("potential", self.potential_range), ("kernel", self.kernel_range):
            if low > 0:
                unknown = scale + self._unknown(name, low, 2 * low)
                doubts.append((name, low, scale, probability[r < low].sum() * unknown))
            if high < np.inf:
                least = scale + float(sample(kinematics.motion, np.array(kinematics.hbarc / high) ** 2))
                doubts.append(
                    (name, high, least, probability[r > high].sum() * self._unknown(name, high, high / 2))
                )
        for name, radius, energy, doubt in doubts:
            if not doubt <= _FELT * energy:
                raise InputError(
                    f"The {name} has no real value, or has lost its digits, near r = {radius:.3g}, and the "
                    "state reaches there. Check roots and logarithms. If terms cancel or overflow, rewrite "
                    "them, as with expm1 or merged exponentials. If it holds only in a range, give `walls`."
                )
        return float(sum(doubt for *_, doubt in doubts))

    def _unknown(self, name: str, edge: float, within: float) -> float:
        """What is left out past an edge: how much V still changes there, or how strong W still is."""
        mended = self.hamiltonian
        if name == "potential":
            return float(np.ptp(mended.local(np.array([edge, within]))))
        assert mended.kernel is not None
        s, step = np.linspace(0, 2 * edge, 200, retstep=True)
        return float(np.abs(kernel_values(mended.kernel, np.array([edge]), s)).sum() * step)


def _check_values(hamiltonian: Hamiltonian, r: Array, probability: Array) -> None:
    """Refuse an interaction with no value at radii that the state reaches, or borders on."""
    reached = np.convolve(probability > _REACHED, np.ones(3), mode="same") > 0
    # Points crowd at a border, and so the next one may not be enough.
    reached |= np.searchsorted(r[reached], 1.02 * r) > np.searchsorted(r[reached], 0.98 * r)
    if hamiltonian.potential is not None:
        undefined = reached & ~(sample(hamiltonian.potential, r) > -np.inf)
        if undefined.any():
            raise InputError(f"The potential has no real value at r = {r[undefined][-1]:.4g}.")
    if hamiltonian.kernel is None:
        return
    some = np.flatnonzero(probability > _REACHED)[:: 1 + len(r) // 150]
    r, probability = r[some], probability[some]
    undefined = ~np.isfinite(sample(hamiltonian.kernel, r[:, None], r))
    if (weights := undefined * np.outer(probability, probability)).max() > _REACHED:
        i, j = np.unravel_index(weights.argmax(), weights.shape)
        raise InputError(
            f"The kernel has no finite value at r = {r[i]:.4g}, s = {r[j]:.4g}. "
            "If a factor overflows, merge it with the exponential that damps it."
        )
    check_symmetric(hamiltonian.kernel, r[probability > 1e-6 * probability.max()])
