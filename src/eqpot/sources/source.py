"""What each kind of state provides, and what the states of a case share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from eqpot import limits
from eqpot.arrays import Radial
from eqpot.errors import InputError, under
from eqpot.inversion.input_state import InputState
from eqpot.notation.keys import Keys, Number
from eqpot.notation.scope import Scope, Written
from eqpot.notation.text import check_file
from eqpot.notation.uncertain import central, uncertain
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.models.base import Model
from eqpot.physics.state import State
from eqpot.sources.level_energy import check_level_energy, relative_rounding
from eqpot.sources.potential_table import PotentialTable
from eqpot.sources.reading import Reading
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.numbers import Steps
from eqpot.units import split_unit

_LETTERS = "SPDFGHIK"


@dataclass(frozen=True)
class System:
    """All is in the case's units, and the kinematics carry hbarc."""

    scope: Scope
    folder: Path  # file names are relative to it
    kinematics: Kinematics
    rest_included: bool
    hamiltonian: Callable[[int], Hamiltonian] | None = None  # for each l, if the case states an interaction
    model: Model | None = None  # its ground state
    walls: tuple[float, float] = 0.0, math.inf
    table: PotentialTable | None = None  # the `potential`, if it is a file
    tail: Callable[[int], Radial] | None = None  # for each l: what V approaches far out
    steps: Steps = field(default_factory=dict)  # of the uncertain numbers that are off their values

    def hamiltonian_to_solve(self, l: int) -> Hamiltonian:
        """Return the stated interaction's Hamiltonian. Masses that depend on r can bind without one."""
        return self.hamiltonian(l) if self.hamiltonian else Hamiltonian(self.kinematics, l=l)


class StateKeys(Keys):
    n: Number = 0
    l: Number = 0
    energy: Number | None = None
    energy_error: Number = 0.0


class Built(NamedTuple):
    given: InputState
    reading: Reading | None = None
    # Times this, the norm of the inverted state is that of the state as given. None if it was given none.
    amplitude: float | None = None


class Source(ABC):
    """One entry under `state`. Making it checks and evaluates its keys, and is quick."""

    schema: ClassVar[type[StateKeys]] = StateKeys
    marked_by: ClassVar[tuple[str, ...]] = ()  # any of these keys makes a state of this kind
    has_own_energy: ClassVar[bool] = False
    takes_digits: ClassVar[bool] = False
    holds_data: bool = False  # and so can be fitted
    stands_alone: bool = False  # it has a method of its own, and cannot be put on a `mesh`
    fixes_radii: ClassVar[bool] = (
        False  # potential.csv has a row for each of its `InputState.radii`, as they are
    )
    is_level: bool = True  # False for a sum, and for a correlator of many states
    couples_channels: bool = False  # V alone is then not the whole interaction
    adjusts: str | None = None  # the parameter that is moved until its level has the stated energy
    numbers: tuple[ErrorSource, ...] = ()  # uncertain numbers of its own, for which the case must be repeated
    writes: ClassVar[tuple[str, ...]] = ()  # result files, beyond those of every case

    def linked_inputs(self) -> list[Path]:
        """Return the further files that its `inputs` refer to. Finding them means opening those."""
        return []

    @classmethod
    def claims(cls, state: Mapping[str, Any], system: System) -> bool:
        return any(key in state for key in cls.marked_by)

    def __init__(self, keys: StateKeys, system: System) -> None:
        self.system = system
        self.inputs: list[Path] = []
        self.airy_tables: list[tuple[int, int]] = []  # the n and digits of each that it reads
        with under("n"):
            self.n = system.scope.whole(keys.n, 0, limits.MAX_N)
        self.states_n = "n" in keys.model_fields_set
        with under("l"):
            self.l = system.scope.whole(keys.l, 0, limits.MAX_L)
        self.scope = system.scope.for_state(self.l)
        if keys.energy is None and self.is_level and not self.has_own_energy:
            raise InputError("Give the state's `energy`, or `energy: unknown`.")
        self.energy_unknown = keys.energy == "unknown"
        with under("energy"):
            stated = not self.energy_unknown and keys.energy is not None
            self.energy: float | None = self.scope.number(central(keys.energy), "energy") if stated else None
        self._written_energy = keys.energy
        with under("energy_error"):
            self.energy_error = self.scope.positive(keys.energy_error, "energy", or_zero=True)
            if number := uncertain(keys.energy):
                if "energy_error" in keys.model_fields_set:
                    raise InputError("The energy is written with its error already. Remove one of them.")
                self.energy_error = self.scope.number(number.with_unit(number.error), "energy")

    @property
    def tail(self) -> Radial | None:
        return self.system.tail(self.l) if self.system.tail else None

    def input_file(self, name: str, *keys: str) -> Path:
        """Check and declare a file that the state reads. `keys` lead to its name."""
        self.inputs.append(self.system.folder / name)
        with under(*keys):
            check_file(self.inputs[-1], limits.MAX_FILE_BYTES)
        return self.inputs[-1]

    def accuracy_of(self, written: Written) -> float:
        with under("accuracy"):
            accuracy = self.scope.positive(written, or_zero=True)
            if accuracy > limits.MAX_ACCURACY:
                raise InputError(
                    f"It is a share of u's peak, at most {limits.MAX_ACCURACY}: write 1 % as 0.01."
                )
        return accuracy

    def level_energy(self, own: float, own_error: float = 0.0) -> float | None:
        """Return the energy to invert a solved or model level with.

        A stated one is a check, and must agree.
        """
        # An uncertain number that is off its value moves the level, but not the stated energy.
        if self.energy is not None and not self.system.steps:
            typed = self.scope.number(split_unit(str(central(self._written_energy)))[0])
            check_level_energy(
                float(own),
                float(self.energy),
                relative_rounding(float(typed)),
                float(self.energy_error) + own_error,
                "Remove this key, or correct n, l or the interaction. `energy: unknown` gives V - E.",
            )
        return None if self.energy_unknown else own

    def label(self, index: int, count: int) -> str:
        if not self.has_own_energy:
            return f"state {index + 1}, l = {self.l}" if count > 1 else f"l = {self.l}"
        return f"{self.n + 1}{_LETTERS[self.l]}" if self.l < len(_LETTERS) else f"n = {self.n}, l = {self.l}"

    def closed_form(self) -> State:
        """Return the state in the scope's own arithmetic, for a kind that takes `digits`."""
        raise NotImplementedError

    def prepare(self) -> Any:
        """Do the slow work whose result, as JSON data, the first stage stores for the others."""
        return None

    @abstractmethod
    def build(self, prepared: Any) -> Built: ...
