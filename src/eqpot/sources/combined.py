"""A weighted sum of other cases' potentials, which stands in the place of a state."""

from collections.abc import Mapping, Sequence

import numpy as np

from eqpot import layout
from eqpot.arrays import Array
from eqpot.errors import InputError, under
from eqpot.fitting.form import ON_A_FORM
from eqpot.inversion.input_state import InputState
from eqpot.notation.scope import Written
from eqpot.physics.kinetic import Kinematics
from eqpot.potential.potential import Potential
from eqpot.potential.storage import from_arrays
from eqpot.potential.sums import Term, WeightedSum, moved_terms, shared_numbers
from eqpot.sources.source import Built, Source, StateKeys, System
from eqpot.uncertainty.numbers import Move


class Combination(InputState):
    """A sum in the place of a state, so that it takes a fit and predictions as any state does."""

    fixes_radii = True

    def __init__(self, terms: Sequence[Term], move: Move | None) -> None:
        self.numbers = shared_numbers(terms)
        if (moved := moved_terms(terms, move)) is None:
            raise InputError("One of the combined cases has no result there.")
        self._terms, self._sum = moved, WeightedSum(moved)

    def invert(self, kinematics: Kinematics, radii: Array) -> Potential:
        return Potential.from_estimator(self._sum, radii)

    def barely_smoothed(self) -> InputState | None:
        if not any(potential.barely_smoothed for _, potential in self._terms):
            return None
        terms = [Term(w, term.barely_smoothed() if term.barely_smoothed else term) for w, term in self._terms]
        return Combination(terms, None)

    @property
    def radii(self) -> Array:
        return self._terms[0].potential.r

    def u(self, r: Array) -> Array:
        return self._sum(r).u


class CombinedSource(Source):
    """The system's folder holds a folder of results for each of the cases."""

    is_level = False
    stands_alone = True
    fixes_radii = True

    def __init__(self, keys: StateKeys, system: System, weights: Mapping[str, Written]) -> None:
        super().__init__(keys, system)
        self.weights = {}
        for name, weight in weights.items():
            with under("combine", name):
                self.weights[name] = system.scope.number(weight)
        self.inputs = [system.folder / name / layout.DRAWS for name in weights]

    def label(self, index: int, count: int) -> str:
        return "weighted sum"

    def build(self, prepared: None) -> Built:
        terms, warnings = [], []
        for (name, weight), path in zip(self.weights.items(), self.inputs, strict=True):
            with np.load(path, allow_pickle=False) as arrays:
                terms.append(Term(weight, potential := from_arrays(dict(arrays))))
            on_V = [own for own in potential.warnings if own.kind not in ON_A_FORM]
            warnings += [own.about(f"In {name}: ", keeps_radii=False) for own in on_V]
        move = next(((source, int(step)) for source, step in self.system.steps.items()), None)
        combination = Combination(terms, move)
        combination.warnings = tuple(warnings)
        return Built(combination)
