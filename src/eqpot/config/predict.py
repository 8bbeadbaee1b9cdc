"""A case's `predict`."""

import re
from collections.abc import Callable
from functools import cache
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from eqpot import limits
from eqpot.arrays import Radial
from eqpot.errors import InputError, under
from eqpot.notation.keys import Keys, Number, Numbers, Range, Text, as_list, numbers
from eqpot.notation.scope import Scope, Written
from eqpot.predictions.prediction import MatrixElement, Request, StateName
from eqpot.predictions.quantities import SEARCH
from eqpot.sources.source import Source, System
from eqpot.uncertainty.trust import ASYMPTOTIC


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else as_list(value)


def _one_or_more(value: Any) -> Any:
    return [value] if isinstance(value, Real) else value


Waves = Annotated[
    list[Number],
    Field(min_length=1, max_length=limits.MAX_WAVES),
    BeforeValidator(_listed, json_schema_input_type=list[int | str] | int),
]
# A matrix element's name stands in CSV headers, beside these of eqpot's own.
_TAKEN = "energy", "rms_radius", "R0_squared", *ASYMPTOTIC, SEARCH, "matrix_element"


def _check_continuum(system: System, what: str) -> None:
    """Refuse what lies above the threshold, if the case can have nothing there."""
    if system.kinematics.local_factor is None:
        raise InputError(
            f"{what} need nonrelativistic kinematics, as they are matched to Schrödinger's free waves. "
            "Remove them, and keep `levels`."
        )
    if system.walls[1] < np.inf:
        raise InputError(f"An outer wall confines the pair, so it has no {what.lower()}. Remove them.")


def _waves(written: list[Written], scope: Scope) -> tuple[int, ...]:
    waves = []
    for index, l in enumerate(written):
        with under("l", index):
            waves.append(scope.whole(l, 0, limits.MAX_L))
    return tuple(dict.fromkeys(waves))


def _energies(written: list[Written] | Range, scope: Scope, most: int) -> tuple[float, ...]:
    energies = numbers(written, scope, lambda entry: scope.positive(entry, "energy"), most)
    if len(energies) > most:
        raise InputError(f"Has too many entries; the limit is {most}.")
    return tuple(dict.fromkeys(energies.tolist()))


class LevelKeys(Keys):
    n: Number = 0
    l: Number = 0

    def level(self, scope: Scope) -> tuple[int, int]:
        with under("n"):
            n = scope.whole(self.n, 0, limits.MAX_N)
        with under("l"):
            return n, scope.whole(self.l, 0, limits.MAX_L)


class BraKetKeys(LevelKeys):
    energy: (
        Annotated[Numbers, BeforeValidator(_one_or_more, json_schema_input_type=Numbers | float)] | None
    ) = None

    def evaluate(self, system: System) -> StateName:
        n, l = self.level(system.scope)
        if self.one_of("n", "energy") != "energy" or self.energy is None:
            return StateName(l, n)
        with under("energy"):
            _check_continuum(system, "Scattering states")
            return StateName(l, None, _energies(self.energy, system.scope, limits.MAX_CONTINUUM_ENERGIES))


class MatrixElementKeys(Keys):
    bra: BraKetKeys
    ket: BraKetKeys | None = None
    operator: Number = 1

    def evaluate(self, name: str, system: System) -> MatrixElement:
        if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.+-]{0,39}", name):
            raise InputError("A name has up to 40 letters, digits and _ . + -, as in E1_2P-1S. Rename it.")
        if name in _TAKEN:
            raise InputError("eqpot has a quantity of this name already. Choose another.")
        with under("bra"):
            bra = self.bra.evaluate(system)
        with under("ket"):
            ket = self.ket.evaluate(system) if self.ket else bra
        if bra.energies and ket.energies:
            raise InputError(
                "At most one of `bra` and `ket` may scatter. Make the other a level, with n and l."
            )
        with under("operator"):
            operator = system.scope.function(self.operator, "r", dimension="any")
        return MatrixElement(name, *((ket, bra) if bra.energies else (bra, ket)), operator)


class ResonanceKeys(Keys):
    l: Waves = Field(default_factory=lambda: [0])
    below: Number

    def evaluate(self, system: System) -> tuple[tuple[int, ...], float]:
        _check_continuum(system, "Resonances")
        waves = _waves(self.l, system.scope)
        with under("below"):
            return waves, system.scope.positive(self.below, "energy")


class PhaseShiftKeys(Keys):
    l: Waves = Field(default_factory=lambda: [0])
    energies: Numbers

    def evaluate(self, system: System) -> tuple[tuple[int, ...], tuple[float, ...]]:
        _check_continuum(system, "Phase shifts")
        waves = _waves(self.l, system.scope)
        with under("energies"):
            return waves, _energies(self.energies, system.scope, limits.MAX_PHASE_ENERGIES)


class PredictKeys(Keys):
    levels: Annotated[
        list[LevelKeys],
        Field(max_length=limits.MAX_PREDICTED_LEVELS),
        BeforeValidator(as_list),
    ] = Field(default_factory=list)
    phase_shifts: PhaseShiftKeys | None = None
    resonances: ResonanceKeys | None = None
    matrix_elements: dict[Text, MatrixElementKeys] = Field(
        default_factory=dict, max_length=limits.MAX_MATRIX_ELEMENTS
    )
    tail: Number | None = None

    def evaluate(self, system: System, sources: list[Source]) -> Request:
        if any(source.couples_channels for source in sources):
            raise InputError(
                "Predictions are made for one channel, and would leave out this state's tensor force. Remove "
                "`predict`."
            )
        levels, elements = [], []
        for index, level in enumerate(self.levels):
            with under("levels", index):
                levels.append(level.level(system.scope))
        for name, keys in self.matrix_elements.items():
            with under("matrix_elements", name):
                elements.append(element := keys.evaluate(name, system))
            levels += [(state.n, state.l) for state in (element.bra, element.ket) if state.n is not None]
        with under("phase_shifts"):
            waves, energies = self.phase_shifts.evaluate(system) if self.phase_shifts else ((), ())
        with under("resonances"):
            resonant, below = self.resonances.evaluate(system) if self.resonances else ((), 0.0)
        request = Request(
            levels=tuple(dict.fromkeys(levels)),
            waves=waves,
            energies=energies,
            tail=system.tail,
            matrix_elements=tuple(elements),
            resonant_waves=resonant,
            resonances_below=below,
        )
        if request.open_waves and self.tail is None and all(source.energy_unknown for source in sources):
            reason = "This needs the state's energy, or a `tail`: else V is known only up to a constant."
            raise InputError(reason, request.continuum_key)
        for l in request.open_waves if system.tail else ():
            assert system.tail
            _check_opens(system.tail(l))
        return request

    def tail_in(self, system: System) -> Callable[[int], Radial] | None:
        """Return the function that gives the tail for each l, or None if no tail is stated."""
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
            "This tail confines, or falls off more slowly than 1/r, so there are no phase shifts or "
            "other scattering. Remove them, or correct it.",
            "tail",
        )
