"""A state that is known at every radius: a model, a formula or a solved level."""

from collections.abc import Callable
from dataclasses import dataclass

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.inversion.exact.automatic import invert_state
from eqpot.inversion.exact.origin import check_origin, check_walls
from eqpot.inversion.given import Given
from eqpot.inversion.potential import Estimator, Potential
from eqpot.inversion.uncertainty import Errors
from eqpot.physics.extent import Extent
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State


@dataclass(frozen=True)
class ExactState(Given):
    state: State
    warnings: tuple[Caution, ...] = ()
    may_be_truncated: bool = False
    inherited: Callable[[Array], Errors] | None = None  # the errors of the potential that it was solved in

    @classmethod
    def checked(cls, state: State, kinematics: Kinematics, is_vouched_for: bool = False) -> "ExactState":
        """One that a user wrote, and that may therefore be R, or have another l."""
        warnings = *check_origin(state, kinematics.local_factor is not None), *check_walls(state)
        return cls(state, warnings, may_be_truncated=not is_vouched_for)

    def estimator(self, kinematics: Kinematics) -> Estimator:
        def at(r: Array) -> Potential:
            curve = invert_state(self.state, kinematics, r)
            return curve.with_errors(self.inherited(r) if self.inherited else {})

        return at

    def smooth(self, kinematics: Kinematics) -> State:
        return self.state

    def u(self, r: Array) -> Array:
        return self.state.u(r)

    @property
    def extent(self) -> Extent:
        return self.state.extent
