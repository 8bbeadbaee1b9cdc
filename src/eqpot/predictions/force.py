"""What predictions are made from: a stated interaction, or a recovered one with its draws."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from eqpot.arrays import Array, sample
from eqpot.errors import InputError
from eqpot.physics.channel import Channel
from eqpot.physics.hamiltonian import Hamiltonian, Solution
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.scattering import open_channel
from eqpot.physics.solver import solve_levels
from eqpot.potential.curve import Curve, outside_doubt, share_outside
from eqpot.predictions.request import Estimate
from eqpot.spelling import as_radius
from eqpot.uncertainty.trust import Caution
from eqpot.uncertainty.uncertain import size_of

_TIGHTEST = 1e-9  # the tolerance for a potential with no error of its own
_MARGIN = 1.5  # in errors of V
_AT_THE_WALL = 1.2  # rows that end within this factor of an outer wall leave nothing open
_MOST_LEAKING = 1e-3  # of a level that only a barrier may hold: more of it shows that the barrier is thin
_SURELY_BOUND = 3.0  # errors of a level's distance from the threshold
# A fit that holds the tail and the energy leaves V in a curved valley, along which its predictions are nearly
# linear. A whole draw along the tangent would leave the valley, so the draws are this many times smaller.
_TANGENT = 100.0
_FREE_GROWTH = 2.0  # e-folds of a Coulomb wave's square past the rows, in which any nuclear force has died
FAR_AWAY = np.array([1e30])


def level_name(n: int, l: int) -> str:
    return f"The level n = {n}, l = {l}"


def _with_curve(channel: Channel, curve: Curve) -> Channel:
    hamiltonian, thresholds = replace(channel.hamiltonian, potential=curve), curve.shifts(FAR_AWAY)
    return replace(channel, hamiltonian=hamiltonian, shifts=lambda r: curve.shifts(r) - thresholds)


@dataclass(eq=False)
class Force:
    """A stated interaction, such as a model or a fitted form."""

    hamiltonian: Callable[[int], Hamiltonian]  # for each l
    claimed: tuple[float, float] = 0.0, np.inf  # the radii where it is said to hold
    tolerance: float = _TIGHTEST
    magnification: float = 1.0  # by this factor its draws are smaller than the errors of V

    def why_untrusted(self, level: Solution, n: int, l: int, gains: Array) -> Caution | None:
        """`gains` is the change of the level's energy in each draw."""
        return outside_doubt(level, n, l, self.claimed)

    def may_bind(self, n: int, l: int) -> bool:
        """Whether a level that V does not bind could be bound within V's errors."""
        return False

    def shifts(self, l: int, r: Array) -> Array:
        """Each draw of V less its mean, one a row."""
        return np.zeros((0, len(r)))

    def attributed(self, l: int, estimate: Estimate) -> Estimate:
        """With the whole of its error in its budget."""
        return estimate

    def channel(self, l: int) -> Channel | None:
        """None if the pair cannot come apart."""
        return open_channel(self.hamiltonian(l))

    def at_threshold(self, channel: Channel) -> Channel:
        """The channel as the scattering length and the effective range see it."""
        return channel


class Recovered(Force):
    """A recovered potential, with its draws. `curve_for(l)` may differ from `measured` by a tail.

    If `may_vanish`, the inverted state lies below 0, so that V could return to 0 however it ends.
    """

    def __init__(
        self,
        measured: Curve,
        kinematics: Kinematics,
        curve_for: Callable[[int], Curve],
        reaches_tail: bool,
        may_vanish: bool = False,
    ) -> None:
        rows = measured.rows
        # Solving far more precisely than V is known would only follow its noise.
        scaled = rows.V_err / (np.abs(rows.V - measured.floor) + measured.kinetic)
        super().__init__(
            lambda l: Hamiltonian(kinematics, self.curve(l), None, l, measured.walls),
            claimed=(measured.known[0], np.inf) if reaches_tail else measured.known,
            tolerance=float(np.clip(np.median(scaled[rows.r <= measured.body]) / 10, _TIGHTEST, 1e-4)),
        )
        self.magnification = _TANGENT if measured.beyond else 1.0

        @cache
        def drawn(curve: Curve) -> Curve:
            whole = curve.drawn()
            assert whole.numbers is not None
            return replace(whole, numbers=whole.numbers / self.magnification)

        self._may_vanish = may_vanish
        self._measured, self.curve = measured, cache(lambda l: drawn(curve_for(l)))

    def _ceiling(self, l: int) -> float:
        """The energy up to which a level is surely held by the part of V that is known."""
        rows, T = self._measured.rows, self.hamiltonian(l).kinematics
        at_rest = T.rest + T.running_rest(rows.r) + sample(T.motion, l * (l + 1) * (T.hbarc / rows.r) ** 2)
        surely = np.nan_to_num(at_rest) + rows.V - _MARGIN * rows.V_err
        return float(surely[rows.r >= self._measured.body].max())

    def _held_by_continuation(self, level: Solution, l: int) -> str | None:
        """A continuation that rises too steeply would squeeze a level into the known range, or invent one."""
        end, rest = self._measured.span[1], self.hamiltonian(l).kinematics.rest
        if self.claimed[1] == np.inf or self._measured.walls[1] < _AT_THE_WALL * end:
            return None
        if level.energy > self._ceiling(l):
            return "it may lie above all of V that is known"
        if self._may_vanish and level.energy > rest and share_outside(level, 0, end) > _MOST_LEAKING:
            return "it lies above 0, and is only a resonance if V returns to 0 past the part that is known"
        return None

    def why_untrusted(self, level: Solution, n: int, l: int, gains: Array) -> Caution | None:
        if outside := super().why_untrusted(level, n, l, gains):
            return outside
        if reason := self._held_by_continuation(level, l):
            return Caution(
                "level_outside",
                f"{level_name(n, l)} is not trusted: {reason}, which ends at {as_radius(self.claimed[1])}. A "
                "state that reaches farther, or a `tail`, would fix it.",
            )
        curve = self.curve(l)
        binding = curve(FAR_AWAY)[0] + self.hamiltonian(l).kinematics.rest - level.energy
        error = self.magnification * np.std(gains - curve.shifts(FAR_AWAY)[:, 0])
        if curve.beyond and binding < _SURELY_BOUND * error:
            text = f"{level_name(n, l)} is not trusted: within the errors of V it may not be bound."
            return Caution("level_undetermined", text)
        return None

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

    def attributed(self, l: int, estimate: Estimate) -> Estimate:
        curve = self.curve(l)
        assert curve.numbers is not None
        return estimate.magnified(self.magnification).attributed(curve.numbers, curve.sources)

    def channel(self, l: int) -> Channel | None:
        """None also if V has no tail. Each draw scatters from its own threshold."""
        curve = self.curve(l)
        if curve.beyond is None or (channel := open_channel(self.hamiltonian(l))) is None:
            return None
        return _with_curve(replace(channel, tolerance=self.tolerance), curve)

    def at_threshold(self, channel: Channel) -> Channel:
        """Under a Coulomb barrier the square of the regular wave grows as exp(4 sqrt(2 beta r)).

        Threshold parameters exist only for a force that dies faster, so V past the rows is taken to be one.
        """
        if channel.beta <= 0:
            return channel
        curve = self.curve(channel.hamiltonian.l)
        growth = 4 * np.sqrt(2 * channel.beta) * (np.sqrt(curve.radii) - np.sqrt(curve.span[1]))
        return _with_curve(channel, curve.faded(np.exp(-np.maximum(growth - _FREE_GROWTH, 0))))
