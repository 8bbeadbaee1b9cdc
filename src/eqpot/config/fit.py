"""A case's `fit`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from pydantic import Field

from eqpot.arrays import Radial
from eqpot.config.kinematics import MASS_KEYS, KinematicsKeys
from eqpot.errors import InputError, suggest, under
from eqpot.fitting.form import Form
from eqpot.formulas.arithmetic import DOUBLE
from eqpot.notation.keys import Interval, Keys, Number, interval
from eqpot.notation.scope import Scope, Written, names_used
from eqpot.notation.uncertain import uncertain
from eqpot.physics.kinetic import Kinematics
from eqpot.uncertainty.numbers import Steps
from eqpot.units import Units, ratio


@dataclass(frozen=True)
class Fit:
    formula: str
    form: Form
    guessed: tuple[str, ...]  # names in the kinematics whose only value is their start
    stated: dict[str, float]  # names in the kinematics that are fitted, and that the case states too


def _names_behind(formulas: Iterable[Written], parameters: Mapping[str, Written]) -> set[str]:
    """Return the names that the formulas use, also through parameters."""
    used: set[str] = set()
    waiting = list(formulas)
    while waiting:
        new = names_used(waiting.pop()) - used
        used |= new
        waiting += [parameters[name] for name in new if name in parameters]
    return used


class FitKeys(Keys):
    potential: Number
    start: dict[str, Number] = Field(min_length=1, max_length=40)
    window: Interval | None = None
    priors: dict[str, Number] = Field(default_factory=dict)

    def _prior(self, name: str, units: Units, as_mass: bool) -> tuple[float, float]:
        with under("priors", name):
            if name not in self.start:
                raise InputError(f"Only a name in `start` can have a prior. {suggest(name, self.start)}")
            if not (prior := uncertain(self.priors[name])) or not prior.error:
                raise InputError("A prior is a number with its error, such as 0.6 +- 0.3.")
        scope = Scope({"value": prior.moved(), "error": prior.with_unit(prior.error)}, units, DOUBLE)
        return scope.value("value", as_mass), scope.value("error", as_mass)

    def _with_fitted_masses(self, kinematics: KinematicsKeys) -> KinematicsKeys:
        """Return kinematics in which each mass key that is in `start` stands for that fitted value."""
        kinematics = kinematics.completed_by(self.start)
        return kinematics.model_copy(
            update={key: key for key in MASS_KEYS if key in self.start and key in kinematics.formulas}
        )

    def evaluate(
        self, system_at: Callable[[Steps], tuple[KinematicsKeys, Mapping[str, Written]]], units: Units, l: int
    ) -> Fit:
        """Return the fit.

        `system_at` gives the kinematics and parameters with some uncertain numbers moved.
        """
        kinematics, parameters = system_at({})
        kinematics, fitted = kinematics.completed_by(self.start), self._with_fitted_masses(kinematics)

        def build(values: Mapping[str, float], steps: Steps, l: int) -> tuple[Kinematics, Radial]:
            motion, numbers = system_at(steps) if steps else (fitted, parameters)
            scope = Scope({"l": l, **numbers, **values}, units, DOUBLE)
            with under("potential"):
                potential = scope.function(self.potential, "r")
            return self._with_fitted_masses(motion).evaluate(scope), potential

        masses = [value for key, value in kinematics.formulas.items() if key in MASS_KEYS]
        in_masses = set(MASS_KEYS) | _names_behind(masses, {})
        scope = Scope({**parameters, **self.start}, units, DOUBLE)
        start = {name: scope.value(name, as_mass=name in in_masses) for name in self.start}
        build(start, {}, l)
        with under("window"):
            window = interval(self.window, scope) if self.window else None
        used = _names_behind([self.potential, *fitted.formulas.values(), *parameters.values()], {})
        for name in self.start:
            if name not in used:
                raise InputError(
                    "Neither the formula nor the kinematics use this name. Remove it.", "start", name
                )
        in_kinematics = _names_behind(kinematics.formulas.values(), parameters)
        guessed = tuple(name for name in start if name in in_kinematics - set(parameters))
        # What the case itself says of a name that is also fitted, in the same unit as the fitted value.
        own = Scope({**self.start, **parameters}, units, DOUBLE)
        stated = {
            name: own.value(name, as_mass=name in in_masses)
            for name in start
            if name in in_kinematics & set(parameters)
        }
        for key, written in kinematics.formulas.items():
            if (
                key in start
                and key in MASS_KEYS
                and not _names_behind([written], parameters) & {"r", *guessed}
            ):
                stated[key] = own.number(written, "mass") / ratio(units.mass, units.energy)
        priors = {name: self._prior(name, units, name in in_masses) for name in self.priors}
        return Fit(str(self.potential), Form(build, start, window, priors), guessed, stated)
