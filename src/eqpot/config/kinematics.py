"""A case's `kinematics`."""

from collections.abc import Collection
from typing import Any, Literal, Self

from eqpot.errors import InputError, under
from eqpot.notation.keys import Keys, Number
from eqpot.notation.scope import Scope, Written, names_used
from eqpot.physics.kinetic import CustomKinetic, Kinematics, Nonrelativistic, Salpeter

MASS_KEYS = "mu", "m1", "m2"
_TAKES = {"nonrelativistic": [{"mu"}, {"m1", "m2"}], "salpeter": [{"m1", "m2"}], "custom": [{"T"}]}


class KinematicsKeys(Keys):
    kind: Literal["nonrelativistic", "salpeter", "custom"]
    mu: Number | None = None
    m1: Number | None = None
    m2: Number | None = None
    T: Number | None = None
    rest_mass: Literal["included", "excluded"] | None = None

    @property
    def formulas(self) -> dict[str, Written]:
        return {key: value for key in (*MASS_KEYS, "T") if (value := getattr(self, key)) is not None}

    @property
    def rest_included(self) -> bool:
        return self.rest_mass == "included" if self.rest_mass else self.kind != "nonrelativistic"

    def completed_by(self, fitted: Collection[str]) -> Self:
        """Fill in each missing mass with the fitted name of its key, if that completes the kinematics."""
        for wanted in _TAKES[self.kind]:
            lacking = wanted - set(self.formulas)
            if set(self.formulas) <= wanted and lacking <= set(fitted) & set(MASS_KEYS):
                return self.model_copy(update={key: key for key in lacking})
        return self

    def _mass(self, key: str, scope: Scope) -> Any:
        written, may_run = self.formulas[key], self.kind == "salpeter"
        with under(key):
            if may_run and "r" in names_used(written):
                return scope.function(written, "r", dimension="mass")
            return scope.positive(written, "mass", or_zero=may_run)

    def evaluate(self, scope: Scope) -> Kinematics:
        if set(self.formulas) not in _TAKES[self.kind]:
            wanted = ", or ".join(" and ".join(sorted(names)) for names in _TAKES[self.kind])
            raise InputError(f"{self.kind} kinematics take {wanted}.")
        hbarc, included = scope.value("hbarc"), self.rest_included
        if self.T is not None:
            with under("T"):
                return CustomKinetic(scope.function(self.T, "p2"), rest_included=included, hbarc=hbarc)
        if self.mu is not None:
            if included:
                raise InputError(
                    "The rest mass is not known from mu. Give m1 and m2 in its place.", "rest_mass"
                )
            return Nonrelativistic(self._mass("mu", scope), hbarc=hbarc)
        m1 = self._mass("m1", scope)
        m2 = m1 if self.m1 == self.m2 else self._mass("m2", scope)
        if self.kind == "salpeter":
            return Salpeter(m1, m2, rest_included=included, hbarc=hbarc)
        rest, asymmetry = m1 + m2 if included else 0.0, (m1 - m2) / (m1 + m2)
        return Nonrelativistic(m1 * m2 / (m1 + m2), rest_energy=rest, hbarc=hbarc, asymmetry=asymmetry)
