"""The keys of a case, as they are written."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from eqpot import limits
from eqpot.config.fit import FitKeys
from eqpot.config.kinematics import KinematicsKeys
from eqpot.config.mesh import MeshKeys
from eqpot.config.predict import PredictKeys
from eqpot.notation.keys import Interval, Keys, Number, Numbers, Range, Text, as_list
from eqpot.notation.units import ENERGIES, LENGTHS, MASSES, Units
from eqpot.physics.models import MODELS
from eqpot.sources.potential_table import FormulaOrTable

# Each is checked by its own kind of source.
States = Annotated[list[Any], Field(min_length=1, max_length=limits.MAX_STATES), BeforeValidator(as_list)]


class UnitKeys(Keys):
    energy: Literal[ENERGIES] = "GeV"  # type: ignore[valid-type]
    length: Literal[LENGTHS] = "1/GeV"  # type: ignore[valid-type]
    mass: Literal[MASSES] | None = None  # type: ignore[valid-type]

    def evaluate(self) -> Units:
        return Units(self.energy, self.length, self.mass or self.energy)


class CaseKeys(Keys):
    model: Literal[tuple(MODELS)] | None = None  # type: ignore[valid-type]
    kinematics: KinematicsKeys | None = None
    state: States
    parameters: dict[str, Number] = Field(default_factory=dict)
    units: UnitKeys | None = None
    potential: FormulaOrTable | None = None
    kernel: Number | None = None
    walls: Interval | None = None
    mesh: MeshKeys | None = None
    digits: Number | None = None
    scan: Range | None = None
    radii: Numbers | None = None
    fit: FitKeys | None = None
    predict: PredictKeys | None = None
    sweep: dict[str, Numbers] | None = None
    description: Text | None = None
