"""What predictions are made from: a stated interaction, or a recovered one with its draws."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from eqpot.arrays import Array, sample
from eqpot.errors import InputError
from eqpot.inversion.curve import Curve
from eqpot.inversion.uncertainty import size_of
from eqpot.physics.channel import Channel
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.scattering import open_channel
from eqpot.physics.solver import solve_levels

_TIGHTEST = 1e-9  # the tolerance for a potential with no error of its own
_MARGIN = 1.5  # in errors of V
_AT_THE_WALL = 1.2  # rows that end within this factor of an outer wall leave nothing open
FAR_AWAY = np.array([1e30])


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


class Recovered(Force):
    """A recovered potential, with its draws. `curve_for(l)` may differ from `measured` by a tail."""

    def __init__(
        self, measured: Curve, kinematics: Kinematics, curve_for: Callable[[int], Curve], reaches_tail: bool
    ) -> None:
        rows = measured.rows
        # Solving far more precisely than V is known would only follow its noise.
        scaled = rows.V_err / (np.abs(rows.V - measured.floor) + measured.kinetic)
        super().__init__(
            lambda l: Hamiltonian(kinematics, self.curve(l), None, l, measured.walls),
            claimed=(measured.span[0], np.inf) if reaches_tail else measured.span,
            tolerance=float(np.clip(np.median(scaled[rows.r <= measured.body]) / 10, _TIGHTEST, 1e-4)),
        )
        drawn = cache(Curve.drawn)
        self._measured, self.curve = measured, cache(lambda l: drawn(curve_for(l)))

    def ceiling(self, l: int) -> float:
        rows, T = self._measured.rows, self.hamiltonian(l).kinematics
        if self.claimed[1] == np.inf or self._measured.walls[1] < _AT_THE_WALL * rows.r[-1]:
            return np.inf
        at_rest = T.rest + T.running_rest(rows.r) + sample(T.motion, l * (l + 1) * (T.hbarc / rows.r) ** 2)
        surely = np.nan_to_num(at_rest) + rows.V - _MARGIN * rows.V_err
        return float(surely[rows.r >= self._measured.body].max())

    def may_bind(self, n: int, l: int) -> bool:
        curve = self.curve(l)
        if not curve.is_settled:
            return True

        def deeper(r: Array) -> Array:
            """By two errors at every radius at once, which is more than any draw is."""
            return curve(r) - 2 * size_of(curve.changes(np.ravel(r))[:-2]).reshape(np.shape(r))

        try:
            solve_levels(replace(self.hamiltonian(l), potential=deeper), n + 1, 1e-4)
        except InputError:
            return False
        return True

    def shifts(self, l: int, r: Array) -> Array:
        return self.curve(l).shifts(r)

    def channel(self, l: int) -> Channel | None:
        """None also if V has no tail. Each draw scatters from its own threshold."""
        curve = self.curve(l)
        if curve.beyond is None or (channel := open_channel(self.hamiltonian(l))) is None:
            return None
        at_threshold = curve.shifts(FAR_AWAY)
        return replace(channel, shifts=lambda r: curve.shifts(r) - at_threshold, tolerance=self.tolerance)
