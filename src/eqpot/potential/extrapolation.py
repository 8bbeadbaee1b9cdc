"""V inside its first row and past its last: a power law through the nearest rows, and its error."""

from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.potential.spline import Spline

SIGNIFICANT = 3.0  # standard errors by which a feature of V must stand out to count
_INNER_GROWTH = 4.0  # an extrapolation to r = 0 errs by a few times its error over the first short step
_OUTER_GROWTH = 100.0  # far away, a law may err by this many times its miss over the last rows
_INNER_LEVER, _OUTER_LEVER = 0.4, 0.1  # the longest steps in log r between the radii that fix a law
_PRECISE_SLOPE = 1e-4  # the relative error under which rows can show an attraction that is steeper than 1/r


@dataclass(frozen=True)
class PowerLaw:
    """V = value + slope ((r / radius)^power - 1) / power, as for a Coulomb, log or linear V."""

    radius: float
    value: float
    slope: float  # r dV/dr at `radius`
    power: float

    @classmethod
    def through(cls, curve: Radial, radius: float, factor: float, error: float) -> "PowerLaw":
        """Return the law that meets a curve at radius, radius * factor and radius * factor^2.

        If the curve changes by less than `error` between them, it shows no power. The law then levels off in
        the direction in which it will be used.
        """
        value, nearer, farther = curve(radius * factor ** np.arange(3.0))
        first, second = nearer - value, farther - nearer
        shows_power = first * second > 0 and min(abs(first), abs(second)) > error
        power = np.log(second / first) / np.log(factor) if shows_power else np.sign(np.log(factor))
        law = cls(radius, float(value), 1.0, float(np.clip(power, -50, 50)))
        return replace(law, slope=float(first / law.shape(np.array(radius * factor))))

    def shape(self, r: Array) -> Array:
        power = self.power or 1e-12  # the limit is a logarithm
        return np.expm1(np.minimum(power * np.log(r / self.radius), 200)) / power

    def __call__(self, r: Array) -> Array:
        return self.value + self.slope * self.shape(r)


def lever(rows: Spline, inner: bool) -> tuple[float, float]:
    """Return the ratio of the radii that fix one end's law, short of any step, and V's error at that end."""
    end, others = (0, [*rows.steps[:1], rows.r[-1]]) if inner else (-1, [*rows.steps[-1:], rows.r[0]])
    room = abs(np.log(others[0] / rows.r[end])) / 5
    return float(np.exp(min(room, _INNER_LEVER) if inner else -min(room, _OUTER_LEVER))), float(
        rows.V_err[end]
    )


def inner_law(rows: Spline) -> PowerLaw:
    """Return the law inside the first row. A core may rise as r^-12, and V flattens at most as r^2.

    An attraction that is steeper than 1/r may leave no ground state, so only precise rows may claim one.
    """
    factor, error = lever(rows, inner=True)
    law = PowerLaw.through(rows, rows.r[0], factor, error / 10)
    steepest = -12.0 if law.slope < 0 else -2.0 if error < _PRECISE_SLOPE * abs(law.slope) else -1.0
    return replace(law, power=float(np.clip(law.power, steepest, 2.0)))


def inner_error(rows: Spline, law: PowerLaw, r: Array, floor: float, kinetic: float) -> Array:
    """Return the error of the inner law at the radii r, which is 0 from the first row on.

    The same extrapolation is tried one step further out, where V is known, and its `miss` sets the size. The
    error grows inwards from there, to at most a third of the law's trend or |V - E| + K. That miss may also
    hide a Coulomb term, which matters most to a level's size at the origin.
    """
    factor, error = lever(rows, inner=True)
    trial = PowerLaw.through(rows, rows.r[0] * factor, factor, error / 10)
    miss, size = float(np.hypot(trial(rows.r[0]) - rows.V[0], error)), abs(law.value - floor) + kinetic
    r = np.clip(r, 1e-300, law.radius)
    depth = 1 - r / law.radius
    largest = np.hypot(law.slope * law.shape(r) / 3, size * depth)
    smooth = np.minimum(_INNER_GROWTH * miss * np.hypot(law.shape(r), depth), largest)
    return np.hypot(smooth, min(miss, size) * (law.radius / r - 1))


def outer_law(rows: Spline, floor: float = -np.inf) -> PowerLaw:
    """Return the law past the last row. It rises at most as r^2, and falls at most half way to `floor`."""
    factor, error = lever(rows, inner=False)
    # Noisy rows show their trend only over a longer stretch, so take the shortest that shows one.
    inmost = max([rows.r[0], *rows.steps[-1:]])
    factors = np.array([longer for longer in factor ** np.arange(1, 8) if rows.r[-1] * longer**2 > inmost])
    changes = np.abs(rows.V[-1] - rows(rows.r[-1] * factors))
    factor = next(iter(factors[changes > SIGNIFICANT * error]), factors[-1])
    law = PowerLaw.through(rows, rows.r[-1], factor, error)
    if changes.max() < error:  # a slope made of round-off would bind levels of its own
        return replace(law, slope=0.0)
    if law.slope >= 0:
        return replace(law, power=min(law.power, 2.0))
    room = max(law.value - floor, -law.slope / 50) / 2
    return replace(law, power=min(law.power, -1.0, law.slope / room))


def outer_doubt(rows: Spline, law: PowerLaw, floor: float, kinetic: float) -> float:
    """Return the relative error of V - floor far away, which is at most 1.

    It is judged by how far the law is from V over the outer half of the rows, and so is 0 if they follow it.
    """
    outer = rows.r >= rows.r[-1] / 2
    miss = np.max(np.abs(law(rows.r[outer]) - rows.V[outer]) + rows.V_err[outer])
    return min(1.0, _OUTER_GROWTH * float(miss) / max(rows.V[-1] - floor, kinetic / 10))
