"""Where a tail takes over from the rows, and what V may still differ from it by, farther out."""

from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.errors import InputError
from eqpot.inversion.ends import lever
from eqpot.inversion.rows import Rows

_NO_ACCIDENT = 4.0  # errors of V, among a hundred rows
_CERTAIN = 5.0  # enough to refuse on: the last rows of noisy data are the least reliable
_BY_CHANCE = 1.5  # errors; noise alone gives a larger remainder in one table of seven
_SHORT_RANGED = 2.5  # a force that falls off with this power, or faster, needs no stated tail
_CLEAR = 50.0  # errors of V; over a step of `_STRIDE` this fixes a power to 0.1
# From one such step in r to the next, the local power of an exponential grows by 30 %. A power law's stays.
_STRIDE, _STEADY = 1.3, 0.08


def _power_law(rows: Rows, tail: Radial, body: float) -> tuple[int, float, float] | None:
    """If V - tail goes as r^-p where it is last clear: that row, p, and the error of p."""
    difference = rows.V - sample(tail, rows.r)
    last = int(np.flatnonzero(np.abs(difference) > _CLEAR * rows.V_err).max(initial=0))
    radii = rows.r[last] / _STRIDE ** np.arange(3.0)
    if rows.r[last] < body or radii[-1] < max([rows.r[0], *rows.steps]):
        return None
    values = rows(radii) - sample(tail, radii)
    if not (values * values[0] > 0).all():
        return None
    power, nearer = np.diff(np.log(np.abs(values))) / np.log(_STRIDE)
    if power < _SHORT_RANGED or abs(power - nearer) > _STEADY * power:
        return None
    noise = rows.V_err[last] / abs(values[0]) / np.log(_STRIDE)
    # A correction of relative order 1/r has three times its last change still to go.
    return last, float(power), float(np.hypot(3 * (power - nearer), noise))


def _seen_to_fall(rows: Rows, difference: Array, seen: int) -> bool:
    """Whether r |V - tail| surely halves before it is lost in the errors. A Coulomb term's never does."""
    least, most = (rows.r * (difference + margin * rows.V_err) for margin in (-2, 2))
    return bool(most[seen:].min() < least[rows.r > rows.r[seen] / 4].max() / 2)


@dataclass(frozen=True, eq=False)
class Join:
    tail: Radial
    radius: float
    mismatch: float  # V - tail at `radius`
    error: float
    decay: float  # the mismatch goes as r^-decay there; 0 if it is within its error
    decay_error: float | None = None  # given only if that is a steady power law, which then goes on
    hidden: float = 0.0  # the size at `radius` of what the rows allow V - tail to be, farther out
    may_be_coulomb: bool = False  # V was lost in its errors before it was seen to fall faster than 1/r

    @classmethod
    def of(cls, rows: Rows, deviations: Array | None, tail: Radial, body: float, stated: bool) -> "Join":
        """The rows serve out to `body`, and a little farther than they differ from the tail.

        Farther rows would add only their noise, which a scattering length weighs with r^2. So they set the
        error instead. A tail that is `stated` is doubted only as far as they depart from it.
        """
        signed = rows.V - sample(tail, rows.r)
        difference = np.abs(signed)
        if not np.isfinite(difference[rows.r >= body]).all():
            where = rows.r[~np.isfinite(difference)][-1]
            raise InputError(f"It has no finite value at r = {where:.4g}. Correct the formula.", "tail")
        differs = difference > _NO_ACCIDENT * rows.V_err
        seen = np.flatnonzero(differs).max(initial=0)
        if (law := _power_law(rows, tail, body)) and rows.r[seen] < _STRIDE**3 * rows.r[law[0]]:
            last = law[0]
            return cls(tail, float(rows.r[last]), float(signed[last]), float(rows.V_err[last]), *law[1:])

        # The difference goes on falling, so a row whose error exceeds the last one seen cannot show it.
        useless = (rows.r > 1.5 * rows.r[seen]) | (rows.V_err > difference[seen] / 2)
        past = np.flatnonzero(useless & (rows.r > max(body, rows.r[seen])))
        last = past[0] if past.size else len(rows.r) - 1
        radii = rows.r[last] * lever(rows, inner=False)[0] ** np.arange(2.0)
        mismatch, before = rows(radii) - sample(tail, radii)
        decay = 0.0
        if differs[last]:
            # A mismatch that has just changed its sign is growing.
            decay = np.log(before / mismatch) / np.log(radii[0] / radii[1]) if before * mismatch > 0 else -1.0
        join = cls(tail, float(radii[0]), float(mismatch), float(rows.V_err[last]), float(decay))

        # The least-squares size of a slow remainder in the rows that are cut off, and its spread over draws.
        shape, errors = join._slow_fade(rows.r[last:]), rows.V_err[last:] + 1e-100
        weights = shape * np.gradient(rows.r)[last:] * (errors.min() / errors) ** 2
        weights /= weights @ shape
        size = weights @ signed[last:]
        spread = join.error if deviations is None else np.sqrt(np.mean((deviations[:, last:] @ weights) ** 2))
        if stated:
            return replace(join, hidden=float(np.sqrt(max(size**2 - (_BY_CHANCE * spread) ** 2, 0))))
        falls = _seen_to_fall(rows, difference, int(seen))
        return replace(join, hidden=float(np.hypot(size, spread)), may_be_coulomb=not falls)

    @property
    def lingers(self) -> bool:
        """Whether V - tail is clearly there, and falls off too slowly to count as short-ranged."""
        return abs(self.mismatch) > _CERTAIN * self.error and self.decay < _SHORT_RANGED

    def _fade(self, r: Array) -> Array:
        """From 1 at `radius`: the power law, or else to nothing at three times that radius."""
        if self.decay_error is not None:
            return (self.radius / r) ** self.decay
        s = np.clip(self.decay, 6.0, 50.0) * np.clip(r / self.radius - 1, 0, 100)
        return np.exp(-s - s**2 / 8)

    def _slow_fade(self, r: Array) -> Array:
        """As 1/r^2, unless the mismatch is seen to fall much faster, and ending near ten times `radius`."""
        x = np.minimum(r / self.radius, 100)
        return x ** -np.clip(0.75 * self.decay, 2.0, 40.0) * np.exp(-(((x - 1) / 4) ** 2))

    def __call__(self, r: Array) -> Array:
        return sample(self.tail, r) + self.mismatch * self._fade(r)

    def shifts(self, r: Array, at_radius: Array, chance: Array) -> Array:
        """Each draw less the mean past `radius`, from its shift there and a standard normal number."""
        fade = self._fade(r)
        if self.decay_error is not None:
            powers = np.maximum(self.decay + chance * self.decay_error, _SHORT_RANGED)
            return (self.mismatch + at_radius) * (self.radius / r) ** powers - self.mismatch * fade
        unknown = np.hypot(self.mismatch * fade, self.hidden * self._slow_fade(r))
        return at_radius * fade + chance * unknown * (1 - fade)
