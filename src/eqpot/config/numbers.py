"""A case's uncertain parameters and masses, and their `correlations`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.config.keys import CaseKeys
from eqpot.config.kinematics import MASS_KEYS
from eqpot.errors import InputError, suggest, under
from eqpot.limits import MAX_UNCERTAIN
from eqpot.notation.uncertain import NumberWithError, uncertain
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.numbers import Steps


@dataclass(frozen=True, eq=False)
class UncertainNumbers:
    parameters: dict[str, NumberWithError]
    masses: dict[str, NumberWithError]
    correlations: Array  # of the parameters, and then the masses

    @property
    def _all(self) -> list[tuple[str, NumberWithError]]:
        return [*self.parameters.items(), *self.masses.items()]

    def _source(self, index: int) -> ErrorSource:
        """Numbers with the same name, value, error and correlations are one number, in whatever case."""
        (name, number), row = self._all[index], self.correlations[index]
        links = sorted(f"; {row[k]:g} with {self._all[k][0]}" for k in np.flatnonzero(row) if k != index)
        return ErrorSource(name, f"{number}{''.join(links)}", is_number=True)

    @property
    def sources(self) -> list[ErrorSource]:
        return list(dict.fromkeys(self._source(k) for k, (_, own) in enumerate(self._all) if own.error))

    @cached_property
    def _directions(self) -> dict[ErrorSource, Array]:
        """How many errors each number moves by, with one step of each source.

        Correlated numbers move together, along a row of the symmetric root of their correlations. Of all
        roots, that one moves the named number most.
        """
        values, vectors = np.linalg.eigh(self.correlations)
        root = (vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T).round(14)
        return {self._source(k): row for k, row in enumerate(root)}

    def fixed(self, keys: CaseKeys, steps: Steps) -> CaseKeys:
        """Return the keys with plain numbers, each at its value unless one of the steps moves it."""
        moves = [
            step * self._directions[source] for source, step in steps.items() if source in self._directions
        ]
        errors = iter(np.sum([np.zeros(len(self.correlations)), *moves], axis=0))
        parameters = {name: number.moved(next(errors)) for name, number in self.parameters.items()}
        masses = {name: number.moved(next(errors)) for name, number in self.masses.items()}
        changed: dict[str, Any] = {"parameters": keys.parameters | parameters} if parameters else {}
        if masses and keys.kinematics:
            changed["kinematics"] = keys.kinematics.model_copy(update=masses)
        return keys.model_copy(update=changed)


def _uncertain_among(section: str, written: dict[str, Any]) -> dict[str, NumberWithError]:
    found = {}
    for name, value in written.items():
        with under(section, name):
            if number := uncertain(value):
                found[name] = number
    return found


def _correlations(keys: CaseKeys, names: list[str], size: int) -> Array:
    matrix, seen = np.eye(size), set[frozenset[str]]()
    for index, (first, second, value) in enumerate(keys.correlations):
        with under("correlations", index):
            for name in {first, second} - set(names):
                hint = suggest(name, names) if name not in keys.parameters and names else ""
                raise InputError(
                    f"'{name}' is no parameter with an error, such as 1.03 +- 0.13. {hint}".strip()
                )
            if first == second or frozenset((first, second)) in seen:
                raise InputError("Name two different parameters, and each pair only once.")
            if not -1 <= value <= 1:
                raise InputError(f"A correlation lies between -1 and 1, but this is {value:g}.")
        seen.add(frozenset((first, second)))
        i, j = names.index(first), names.index(second)
        matrix[i, j] = matrix[j, i] = value
    if size and np.linalg.eigvalsh(matrix)[0] < -1e-9:
        reason = "No numbers can have all these correlations at once. Check their signs, or give more digits."
        raise InputError(reason, "correlations")
    return matrix


def read_numbers(keys: CaseKeys) -> UncertainNumbers:
    parameters = _uncertain_among("parameters", keys.parameters)
    formulas = keys.kinematics.formulas if keys.kinematics else {}
    masses = _uncertain_among("kinematics", {key: formulas[key] for key in MASS_KEYS if key in formulas})
    if (count := len(parameters) + len(masses)) > MAX_UNCERTAIN:
        raise InputError(f"{count} numbers have errors; the limit is {MAX_UNCERTAIN}.", "parameters")
    return UncertainNumbers(parameters, masses, _correlations(keys, list(parameters), count))
