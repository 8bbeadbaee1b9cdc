"""How V goes on past its first and last rows, and how unsure that is."""

from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.potential.spline import Spline

SIGNIFICANT = 3.0  # in errors of V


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


def lever(rows: Spline, inner: bool) -> tuple[float, float]:
    """The ratio between the radii that fix an end's law, short of any step, and the end's error."""
    end, others = (0, [*rows.steps[:1], rows.r[-1]]) if inner else (-1, [*rows.steps[-1:], rows.r[0]])
    room = abs(np.log(others[0] / rows.r[end])) / 5
    return float(np.exp(min(room, 0.4) if inner else -min(room, 0.1))), float(rows.V_err[end])


def inner_law(rows: Spline) -> PowerLaw:
    factor, error = lever(rows, inner=True)
    law = PowerLaw.through(rows, rows.r[0], factor, error / 10)
    # An attraction steeper than 1/r may leave no ground state, so only precise rows may claim one.
    precise = error < 1e-4 * abs(law.slope)
    steepest = -12.0 if law.slope < 0 else -2.0 if precise else -1.0
    return replace(law, power=float(np.clip(law.power, steepest, 2.0)))


def inner_doubt(rows: Spline) -> float:
    """The error of V one short step inside the first row, judged by the same step taken further out."""
    factor, error = lever(rows, inner=True)
    law = PowerLaw.through(rows, rows.r[0] * factor, factor, error / 10)
    return float(np.hypot(law(rows.r[0]) - rows.V[0], error))


def outer_law(rows: Spline, floor: float = -np.inf) -> PowerLaw:
    """It rises at most as r^2. If it falls it levels off, at most half way down to `floor`."""
    factor, error = lever(rows, inner=False)
    # Noisy rows show their trend only over a longer stretch.
    inmost = max([rows.r[0], *rows.steps[-1:]])
    longer = [own for own in factor ** np.arange(1, 8) if rows.r[-1] * own**2 > inmost]
    changes = rows.V[-1] - rows(rows.r[-1] * np.array(longer))
    factor = next(
        (own for own, change in zip(longer, changes, strict=True) if abs(change) > SIGNIFICANT * error),
        longer[-1],
    )
    law = PowerLaw.through(rows, rows.r[-1], factor, error)
    if np.abs(changes).max() < error:  # a slope made of round-off would bind levels of its own
        return replace(law, slope=0.0)
    if law.slope >= 0:
        return replace(law, power=min(law.power, 2.0))
    room = max(law.value - floor, -law.slope / 50) / 2
    return replace(law, power=min(law.power, -1.0, law.slope / room))


def outer_miss(rows: Spline, law: PowerLaw) -> float:
    """How far the law may be from V over the outer half of the rows' range."""
    outer = rows.r >= rows.r[-1] / 2
    return float(np.max(np.abs(law(rows.r[outer]) - rows.V[outer]) + rows.V_err[outer]))
