"""The keys of a case, as they are written."""

import json
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from eqpot import limits
from eqpot.config.fit import FitKeys
from eqpot.config.kinematics import KinematicsKeys
from eqpot.config.mesh import MeshKeys
from eqpot.config.predict import PredictKeys
from eqpot.errors import InputError, suggest
from eqpot.notation.keys import Interval, Keys, Number, Numbers, Range, Text, as_list
from eqpot.physics.models import MODELS
from eqpot.sources.potential_table import FormulaOrTable, PotentialKeys
from eqpot.units import ENERGIES, LENGTHS, MASSES, Units

# Each is checked by its own kind of source.
States = Annotated[list[Any], Field(min_length=1, max_length=limits.MAX_STATES), BeforeValidator(as_list)]


def _triple(value: Any) -> Any:
    if not (isinstance(value, list | tuple) and len(value) == 3):
        raise InputError("Each entry is two parameters and their correlation, as in [[A, B, -0.5]].")
    return value


Correlation = Annotated[tuple[str, str, float], BeforeValidator(_triple)]


class UnitKeys(Keys):
    energy: Literal[ENERGIES] = "GeV"  # type: ignore[valid-type]
    length: Literal[LENGTHS] = "1/GeV"  # type: ignore[valid-type]
    mass: Literal[MASSES] | None = None  # type: ignore[valid-type]

    def evaluate(self) -> Units:
        return Units(self.energy, self.length, self.mass or self.energy)


class CaseKeys(Keys):
    model: Literal[tuple(MODELS)] | None = None  # type: ignore[valid-type]
    kinematics: KinematicsKeys | None = None
    state: States = Field(default_factory=list)
    combine: Annotated[dict[Text, Number], Field(min_length=1, max_length=limits.MAX_STATES)] | None = None
    parameters: dict[str, Number] = Field(default_factory=dict)
    correlations: list[Correlation] = Field(default_factory=list)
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

    def _check_without_state(self) -> None:
        """Refuse the keys that mean nothing in a case which only predicts from the force that it states."""
        if self.predict is None or (self.potential is None and self.kernel is None and self.walls is None):
            raise InputError(
                "The key 'state' is missing. Add it; or, to predict from a stated force, give "
                "`potential` and `predict`."
            )
        for key in "fit", "mesh":
            if getattr(self, key) is not None:
                raise InputError("This needs a `state`. Add one, or remove this.", key)
        is_table = isinstance(self.potential, PotentialKeys)
        if is_table and self.kernel is not None:
            raise InputError(
                "Without a `state`, this cannot go with a table of V. Give V as a formula.", "kernel"
            )
        if self.predict.tail is not None and not is_table:
            raise InputError(
                "The stated force holds at every radius, so it needs no tail. Remove this.", "predict", "tail"
            )

    def check_all_are_used(self) -> None:
        """Refuse a key that would have no effect. Only a whole case can be asked this."""
        if not (self.state or self.combine):
            self._check_without_state()
        if self.mesh is None and (key := self.one_of("digits") or self.one_of("scan")):
            raise InputError("This needs a `mesh`, as in {points: 30, scale: 0.1}.", key)
        if self.model:
            needed = MODELS[self.model].parameter_names()
            words = re.findall(r"\w+", json.dumps(self.plain(), ensure_ascii=False))
            for given in self.parameters:
                if given not in needed and words.count(given) < 2:  # no formula uses it either
                    reason = f"{self.model} has no parameter '{given}'. {suggest(given, needed)}"
                    raise InputError(reason, "parameters", given)


# A fit's start values stand in for parameters, so the states too depend on `fit`.
_OF_SYSTEM = "model", "kinematics", "parameters", "correlations", "units", "potential", "kernel", "walls"
_OF_STATES = *_OF_SYSTEM, "state", "combine", "fit"
KEYS_OF_STAGE = {
    "state": _OF_STATES,
    "potential": (*_OF_STATES, "radii", "mesh", "digits"),
    "scan": (*_OF_STATES, "mesh", "scan"),
    "predict": (*_OF_STATES, "predict"),
}
