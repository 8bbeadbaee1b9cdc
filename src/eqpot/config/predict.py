"""A case's `predict`."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from eqpot import limits
from eqpot.arrays import Radial
from eqpot.errors import InputError, under
from eqpot.notation.keys import Keys, Number, Numbers, as_list, numbers
from eqpot.predictions.prediction import Request
from eqpot.sources.source import Source, System


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else as_list(value)


class LevelKeys(Keys):
    n: Number = 0
    l: Number = 0


class PhaseShiftKeys(Keys):
    l: Annotated[
        list[Number],
        Field(min_length=1, max_length=limits.MAX_WAVES),
        BeforeValidator(_listed, json_schema_input_type=list[int | str] | int),
    ] = Field(default_factory=lambda: [0])
    energies: Numbers

    def evaluate(self, system: System) -> tuple[tuple[int, ...], tuple[float, ...]]:
        scope, waves = system.scope, []
        if system.kinematics.local_factor is None:
            raise InputError("Phase shifts need nonrelativistic kinematics. Remove them, and keep `levels`.")
        if system.walls[1] < np.inf:
            raise InputError("An outer wall confines the pair, so it has no phase shifts. Remove them.")
        for index, l in enumerate(self.l):
            with under("l", index):
                waves.append(scope.whole(l, 0, limits.MAX_L))
        with under("energies"):
            most = limits.MAX_PHASE_ENERGIES
            energies = numbers(self.energies, scope, lambda entry: scope.positive(entry, "energy"), most)
            if len(energies) > most:
                raise InputError(f"Has too many entries; the limit is {most}.")
        return tuple(dict.fromkeys(waves)), tuple(dict.fromkeys(energies.tolist()))


class PredictKeys(Keys):
    levels: Annotated[
        list[LevelKeys],
        Field(max_length=limits.MAX_PREDICTED_LEVELS),
        BeforeValidator(as_list),
    ] = Field(default_factory=list)
    phase_shifts: PhaseShiftKeys | None = None
    tail: Number | None = None

    def evaluate(self, system: System, sources: list[Source]) -> Request:
        if any(source.couples_channels for source in sources):
            raise InputError(
                "Predictions are made for one channel, and would leave out this state's tensor force. Remove "
                "`predict`."
            )
        scope, levels = system.scope, []
        for index, level in enumerate(self.levels):
            with under("levels", index, "n"):
                n = scope.whole(level.n, 0, limits.MAX_N)
            with under("levels", index, "l"):
                levels.append((n, scope.whole(level.l, 0, limits.MAX_L)))
        with under("phase_shifts"):
            waves, energies = self.phase_shifts.evaluate(system) if self.phase_shifts else ((), ())
        if self.phase_shifts and self.tail is None and all(source.energy_unknown for source in sources):
            reason = "This needs the state's energy, or a `tail`: else V is known only up to a constant."
            raise InputError(reason, "phase_shifts")
        for l in waves if system.tail else ():
            assert system.tail
            _check_opens(system.tail(l))
        return Request(tuple(dict.fromkeys(levels)), waves, energies, system.tail)

    def tail_in(self, system: System) -> Callable[[int], Radial] | None:
        """For each l."""
        if self.tail is None:
            return None
        if system.walls[1] < np.inf:
            raise InputError("V ends at the outer wall, so it has no tail. Remove one of them.", "tail")

        @cache
        def tail(l: int) -> Radial:
            with under("tail"):
                return system.scope.for_state(l).function(self.tail or 0.0, "r")

        tail(0)  # checks its formula
        return tail


def _check_opens(tail: Radial) -> None:
    from eqpot.physics.channel import asymptote

    if asymptote(tail) is None:
        raise InputError(
            "This tail confines, or falls off more slowly than 1/r, so there are no phase shifts. Remove "
            "them, or correct it.",
            "tail",
        )
