"""How V goes on past its first and last rows, and how unsure that is."""

from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.errors import InputError
from eqpot.inversion.rows import Rows

SIGNIFICANT = 3.0  # in errors of V
_NO_ACCIDENT = 4.0  # among a hundred rows
_CERTAIN = 5.0  # enough to refuse on: the last rows of noisy data are the least reliable
_SHORT_RANGED = 2.5  # a force that falls off with this power, or faster, needs no stated tail


@dataclass(frozen=True)
class PowerLaw:
    """V = value + slope ((r / radius)^power - 1) / power: Coulomb, logarithmic, linear, harmonic, ..."""

    radius: float
    value: float
    slope: float  # r dV/dr at `radius`
    power: float

    @classmethod
    def through(cls, curve: Radial, radius: float, factor: float, error: float) -> "PowerLaw":
        """The law through the curve at radius (1, factor, factor^2). Changes within `error` set no power."""
        value, nearer, farther = curve(radius * factor ** np.arange(3.0))
        first, second = nearer - value, farther - nearer
        clear = first * second > 0 and min(abs(first), abs(second)) > error
        # Without evidence the law levels off in the direction in which it is used.
        power = np.log(second / first) / np.log(factor) if clear else np.sign(np.log(factor))
        law = cls(radius, float(value), 1.0, float(np.clip(power, -50, 50)))
        return replace(law, slope=float(first / law.shape(np.array(radius * factor))))

    def shape(self, r: Array) -> Array:
        power = self.power or 1e-12  # the limit is a logarithm
        return np.expm1(np.minimum(power * np.log(r / self.radius), 200)) / power

    def __call__(self, r: Array) -> Array:
        return self.value + self.slope * self.shape(r)


def _lever(rows: Rows, inner: bool) -> tuple[float, float]:
    """The ratio between the radii that fix an end's law, short of any step, and the end's error."""
    end, others = (0, [*rows.steps[:1], rows.r[-1]]) if inner else (-1, [*rows.steps[-1:], rows.r[0]])
    room = abs(np.log(others[0] / rows.r[end])) / 5
    return float(np.exp(min(room, 0.4) if inner else -min(room, 0.1))), float(rows.V_err[end])


def inner_law(rows: Rows) -> PowerLaw:
    factor, error = _lever(rows, inner=True)
    law = PowerLaw.through(rows, rows.r[0], factor, error / 10)
    # An attraction steeper than 1/r may leave no ground state, so only precise rows may claim one.
    precise = error < 1e-4 * abs(law.slope)
    steepest = -12.0 if law.slope < 0 else -2.0 if precise else -1.0
    return replace(law, power=float(np.clip(law.power, steepest, 2.0)))


def inner_doubt(rows: Rows) -> float:
    """The error of V one short step inside the first row, judged by the same step taken further out."""
    factor, error = _lever(rows, inner=True)
    law = PowerLaw.through(rows, rows.r[0] * factor, factor, error / 10)
    return float(np.hypot(law(rows.r[0]) - rows.V[0], error))


def outer_law(rows: Rows, floor: float = -np.inf) -> PowerLaw:
    """It rises at most as r^2. If it falls it levels off, at most half way down to `floor`."""
    factor, error = _lever(rows, inner=False)
    # Noisy rows show their trend only over a longer stretch.
    inmost = max([rows.r[0], *rows.steps[-1:]])
    longer = [own for own in factor ** np.arange(1, 8) if rows.r[-1] * own**2 > inmost]
    changes = rows.V[-1] - rows(rows.r[-1] * np.array(longer))
    factor = next(
        (own for own, change in zip(longer, changes, strict=True) if abs(change) > SIGNIFICANT * error),
        longer[-1],
    )
    law = PowerLaw.through(rows, rows.r[-1], factor, error)
    if law.slope >= 0:
        return replace(law, power=min(law.power, 2.0))
    room = max(law.value - floor, -law.slope / 50) / 2
    return replace(law, power=min(law.power, -1.0, law.slope / room))


@dataclass(frozen=True, eq=False)
class Join:
    """Where a stated tail takes over from the rows, and what is left between them there."""

    tail: Radial
    radius: float
    mismatch: float  # V - tail at `radius`
    error: float
    decay: float  # the mismatch goes as r^-decay there; 0 if it is within its error

    @classmethod
    def of(cls, rows: Rows, tail: Radial, body: float) -> "Join":
        """The rows serve out to `body`, and a little farther than they differ from the tail.

        Farther rows would add only their noise, which a scattering length weighs with r^2.
        """
        difference = np.abs(rows.V - sample(tail, rows.r))
        if not np.isfinite(difference[rows.r >= body]).all():
            where = rows.r[~np.isfinite(difference)][-1]
            raise InputError(f"It has no finite value at r = {where:.4g}. Correct the formula.", "tail")
        differs = difference > _NO_ACCIDENT * rows.V_err
        seen = np.flatnonzero(differs).max(initial=0)
        # The difference goes on falling, so a row whose error exceeds the last one seen cannot show it.
        useless = (rows.r > 1.5 * rows.r[seen]) | (rows.V_err > difference[seen] / 2)
        past = np.flatnonzero(useless & (rows.r > max(body, rows.r[seen])))
        last = past[0] if past.size else len(rows.r) - 1
        radii = rows.r[last] * _lever(rows, inner=False)[0] ** np.arange(2.0)
        mismatch, before = rows(radii) - sample(tail, radii)
        decay = 0.0
        if differs[last]:
            # A mismatch that has just changed its sign is growing.
            decay = np.log(before / mismatch) / np.log(radii[0] / radii[1]) if before * mismatch > 0 else -1.0
        return cls(tail, float(radii[0]), float(mismatch), float(rows.V_err[last]), float(decay))

    @property
    def lingers(self) -> bool:
        """Whether V - tail is clearly there, and falls off too slowly to count as short-ranged."""
        return abs(self.mismatch) > _CERTAIN * self.error and self.decay < _SHORT_RANGED

    def fade(self, r: Array) -> Array:
        """From 1 at `radius` to nothing at three times that, at least as fast as the mismatch falls."""
        s = np.clip(self.decay, 6.0, 50.0) * np.clip(r / self.radius - 1, 0, 100)
        return np.exp(-s - s**2 / 8)

    def __call__(self, r: Array) -> Array:
        return sample(self.tail, r) + self.mismatch * self.fade(r)
