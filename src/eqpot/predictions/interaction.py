"""What predictions are made from: a stated interaction, or a recovered potential with its error modes.

Errors are carried to first order. Each quantity is computed for V, and for V plus a small step along each
error mode, all on one mesh. Arrays of such *rows* have the value for V first, and then one for each mode.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import Array, sample
from eqpot.errors import InputError
from eqpot.physics.channel import Channel
from eqpot.physics.hamiltonian import Hamiltonian, Solution
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.scattering import open_channel
from eqpot.physics.solver import solve_levels
from eqpot.potential.curve import Curve, outside_doubt, share_outside
from eqpot.potential.extrapolation import SIGNIFICANT
from eqpot.spelling import as_radius
from eqpot.uncertainty.error_source import METHOD
from eqpot.uncertainty.trust import Finding
from eqpot.uncertainty.uncertain import ErrorModes, Uncertain, standard_error

# Of an error mode. A whole mode could leave the curved valley of potentials that have the right energy.
MODE_STEP = 0.01
FAR_AWAY = np.array([1e30])

_TIGHTEST, _LOOSEST = 1e-9, 1e-4  # the solver's tolerance for an exact V, and for the noisiest
_MARGIN = 1.5  # errors by which V may lie lower than it was found
_AT_THE_WALL = 1.2  # rows that end within this factor of an outer wall leave nothing open
# Of a level that only a barrier may hold; more of it outside shows that the barrier is thin.
_MOST_LEAKING = 1e-3
# e-folds of a Coulomb wave's square past the rows, within which any nuclear force has died.
_FREE_GROWTH = 2.0


def level_name(n: int, l: int) -> str:
    return f"The level n = {n}, l = {l}"


@dataclass(eq=False)
class Interaction:
    """A stated interaction with no errors of its own, such as a model or a fitted formula."""

    hamiltonian: Callable[[int], Hamiltonian]  # for each l
    claimed: tuple[float, float] = 0.0, np.inf  # the radii between which it is said to hold
    tolerance: float = _TIGHTEST

    def shifts(self, l: int, r: Array) -> Array:
        """Return the small step of V along each error mode, one a row."""
        return np.zeros((0, len(r)))

    def modes(self, l: int, changes: Array) -> ErrorModes:
        """Return a quantity's error modes by source, from its change with each row of `shifts`."""
        return {}

    def uncertain(self, l: int, rows: Array, numerical: float = 0.0) -> Uncertain:
        """Return a quantity with its errors, from its rows and the error of its computation."""
        of_method = {METHOD: np.full((1, *np.shape(rows[0])), numerical)}
        return Uncertain(np.asarray(rows[0]), self.modes(l, rows[1:] - rows[0])).with_modes(of_method)

    def level_finding(self, level: Solution, n: int, l: int, energies: Array) -> Finding | None:
        """Return why a level is not trusted, if it is not. `energies` are the rows of its energy."""
        return outside_doubt(level, n, l, self.claimed)

    def may_bind(self, n: int, l: int) -> bool:
        """Whether a level that V does not bind could be bound within V's errors."""
        return False

    def channel(self, l: int) -> Channel | None:
        """Return the scattering problem for this l, or None if the pair cannot come apart."""
        return open_channel(self.hamiltonian(l))

    def at_threshold(self, channel: Channel) -> Channel:
        """Return the channel from which the scattering length and the effective range are computed."""
        return channel


def _with_curve(channel: Channel, curve: Curve) -> Channel:
    """Put a curve into a channel. Each shifted V scatters from its own threshold."""
    thresholds = curve.modes_at(FAR_AWAY)
    return replace(
        channel,
        hamiltonian=replace(channel.hamiltonian, potential=curve),
        shifts=lambda r: MODE_STEP * (curve.modes_at(r) - thresholds),
        shift_step=MODE_STEP,
        known_to=curve.span[1],
    )


class RecoveredInteraction(Interaction):
    """A recovered potential. `curve(l)` is the `measured` curve, or that curve continued into the tail for l.

    With `reaches_tail`, V counts as known out to infinity. With `may_vanish`, the inverted state lies below
    0, so that V could return to 0 past the rows, however it ends.
    """

    def __init__(
        self,
        measured: Curve,
        kinematics: Kinematics,
        curve: Callable[[int], Curve],
        reaches_tail: bool,
        may_vanish: bool = False,
    ) -> None:
        self._measured, self.curve, self._may_vanish = measured, curve, may_vanish
        rows = measured.rows
        scaled_error = rows.V_err / (np.abs(rows.V - measured.floor) + measured.kinetic)
        super().__init__(
            lambda l: Hamiltonian(kinematics, curve(l), None, l, measured.walls),
            claimed=(measured.known[0], np.inf) if reaches_tail else measured.known,
            # Solving far more precisely than V is known would only follow its noise.
            tolerance=float(
                np.clip(np.median(scaled_error[rows.r <= measured.body]) / 10, _TIGHTEST, _LOOSEST)
            ),
        )

    def shifts(self, l: int, r: Array) -> Array:
        return MODE_STEP * self.curve(l).modes_at(r)

    def modes(self, l: int, changes: Array) -> ErrorModes:
        return self.curve(l).by_source(changes / MODE_STEP)

    def _ceiling(self, l: int) -> float:
        """Return the energy up to which a level is surely held by the part of V that is known."""
        rows, T = self._measured.rows, self.hamiltonian(l).kinematics
        at_rest = T.rest + T.running_rest(rows.r) + sample(T.motion, l * (l + 1) * (T.hbarc / rows.r) ** 2)
        barrier = np.nan_to_num(at_rest) + rows.V - _MARGIN * rows.V_err
        return float(barrier[rows.r >= self._measured.body].max())

    def _held_by_extrapolation(self, level: Solution, l: int) -> str | None:
        """Say why the extrapolation of V may have shifted a level, or even invented it."""
        end, rest = self._measured.span[1], self.hamiltonian(l).kinematics.rest
        if self.claimed[1] == np.inf or self._measured.walls[1] < _AT_THE_WALL * end:
            return None
        if level.energy > self._ceiling(l):
            return "it may lie above all of V that is known precisely"
        if self._may_vanish and level.energy > rest and share_outside(level, 0, end) > _MOST_LEAKING:
            return (
                "it lies above 0, and is only a resonance if V returns to 0 past the part that is known "
                "precisely"
            )
        return None

    def level_finding(self, level: Solution, n: int, l: int, energies: Array) -> Finding | None:
        if outside := super().level_finding(level, n, l, energies):
            return outside
        if reason := self._held_by_extrapolation(level, l):
            return Finding(
                "level_outside",
                f"{level_name(n, l)} is not trusted: {reason}, which ends at {as_radius(self.claimed[1])}. A "
                "state that reaches farther, or a `tail`, would fix it.",
            )
        if (curve := self.curve(l)).beyond:
            thresholds = curve(FAR_AWAY)[0] + np.r_[0, self.shifts(l, FAR_AWAY)[:, 0]]
            binding = self.uncertain(l, thresholds + self.hamiltonian(l).kinematics.rest - energies)
            if binding.mean < SIGNIFICANT * binding.error:
                text = f"{level_name(n, l)} is not trusted: within the errors of V it may not be bound."
                return Finding("level_undetermined", text)
        return None

    def may_bind(self, n: int, l: int) -> bool:
        curve = self.curve(l)
        if not curve.is_settled:
            return True

        def deeper(r: Array) -> Array:
            """V less two errors at every radius at once, which is deeper than any likely V."""
            return curve(r) - 2 * standard_error(curve.modes_at(np.ravel(r))[:-2]).reshape(np.shape(r))

        try:
            solve_levels(replace(self.hamiltonian(l), potential=deeper), n + 1, _LOOSEST)
        except InputError:
            return False
        return True

    def channel(self, l: int) -> Channel | None:
        """A curve with no tail has no channel."""
        curve = self.curve(l)
        if curve.beyond is None or (channel := open_channel(self.hamiltonian(l))) is None:
            return None
        return _with_curve(replace(channel, tolerance=self.tolerance), curve)

    def at_threshold(self, channel: Channel) -> Channel:
        """Under a Coulomb barrier, the square of the regular wave grows as exp(4 sqrt(2 beta r)).

        Threshold parameters exist only for a force that dies faster. So past the rows, V - tail and its
        errors are faded out at that rate.
        """
        if channel.beta <= 0:
            return channel
        curve = self.curve(channel.hamiltonian.l)
        assert curve.beyond
        growth = 4 * np.sqrt(2 * channel.beta) * (np.sqrt(curve.radii) - np.sqrt(curve.span[1]))
        fading = np.exp(-np.maximum(growth - _FREE_GROWTH, 0))
        modes = {
            source: rows[:, -1:] + (rows - rows[:, -1:]) * fading for source, rows in curve.modes.items()
        }
        beyond = replace(curve.beyond, remainder=curve.beyond.remainder * fading[len(curve.rows.r) :])
        return _with_curve(channel, replace(curve, modes=modes, beyond=beyond))
