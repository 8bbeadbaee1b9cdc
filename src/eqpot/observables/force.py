"""What predictions are made from: a stated interaction, or a recovered one with its draws."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.errors import InputError
from eqpot.inversion.continuation import Curve
from eqpot.physics.channel import Channel
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.scattering import open_channel
from eqpot.physics.solver import solve_levels

_TIGHTEST = 1e-9  # the tolerance for a potential with no error of its own
_MARGIN = 1.5  # in errors of V
_SETTLED = 0.1  # an openness of the outer V under which it cannot hide a level
_AT_THE_WALL = 1.2  # rows that end within this factor of an outer wall leave nothing open


@dataclass(eq=False)
class Force:
    """A stated interaction, such as a model or a fitted form."""

    hamiltonian: Callable[[int], Hamiltonian]  # for each l
    claimed: tuple[float, float] = 0.0, np.inf  # the radii where it is said to hold
    tolerance: float = _TIGHTEST

    def known(self, l: int) -> tuple[float, float]:
        return self.claimed

    def ceiling(self, l: int) -> float:
        """The energy up to which a level is surely held by the part of V that is known."""
        return np.inf

    def may_bind(self, n: int, l: int) -> bool:
        """Whether a level that V does not bind could be bound within V's errors."""
        return False

    def shifts(self, l: int, r: Array) -> Array:
        """Each draw of V less its mean, one a row."""
        return np.zeros((0, len(r)))

    def channel(self, l: int) -> Channel | None:
        """None if the pair cannot come apart."""
        return open_channel(self.hamiltonian(l))


def _no_force(r: Array) -> Array:
    return np.zeros(np.shape(r))


class Recovered(Force):
    """A recovered potential, with its draws."""

    def __init__(self, curve: Curve, kinematics: Kinematics, tail: Callable[[int], Radial] | None) -> None:
        rows = curve.rows
        # Solving far more precisely than V is known would only follow its noise.
        error = np.median((rows.V_err / (np.abs(rows.V - curve.floor) + curve.kinetic))[rows.r <= curve.body])
        super().__init__(
            lambda l: Hamiltonian(kinematics, self.curve(l), None, l, curve.walls),
            tolerance=float(np.clip(error / 10, _TIGHTEST, 1e-4)),
        )
        self._curve, self._tail, self._with_tail = curve, tail, cache(curve.with_tail)

    def curve(self, l: int) -> Curve:
        return self._with_tail(self._tail(l)) if self._tail else self._curve

    def scattering_curve(self, l: int) -> Curve:
        """Its tail is 0, unless one is stated."""
        return self._with_tail(self._tail(l)) if self._tail else self._with_tail(_no_force, False)

    def known(self, l: int) -> tuple[float, float]:
        return self.curve(l).known

    def ceiling(self, l: int) -> float:
        rows, T = self._curve.rows, self.hamiltonian(l).kinematics
        if self._tail or self._curve.walls[1] < _AT_THE_WALL * rows.r[-1]:
            return np.inf
        at_rest = T.rest + T.running_rest(rows.r) + sample(T.motion, l * (l + 1) * (T.hbarc / rows.r) ** 2)
        surely = np.nan_to_num(at_rest) + rows.V - _MARGIN * rows.V_err
        return float(surely[rows.r >= self._curve.body].max())

    def may_bind(self, n: int, l: int) -> bool:
        curve = self.curve(l)
        if curve.openness > _SETTLED:
            return True
        # V is lowered by two errors at every row at once, which is more than any draw does.
        deeper = replace(curve.rows, V=curve.rows.V - 2 * curve.rows.V_err)
        try:
            solve_levels(replace(self.hamiltonian(l), potential=replace(curve, rows=deeper)), n + 1, 1e-4)
        except InputError:
            return False
        return True

    def shifts(self, l: int, r: Array) -> Array:
        return self.curve(l).shifts(r)

    def channel(self, l: int) -> Channel | None:
        """None also if V does not reach its tail."""
        curve = self.scattering_curve(l)
        channel = open_channel(replace(self.hamiltonian(l), potential=curve))
        if channel is None or curve.join is None or curve.join.lingers:
            return None
        return replace(channel, shifts=curve.shifts, tolerance=self.tolerance)
