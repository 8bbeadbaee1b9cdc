"""A weighted sum of other cases' potentials, which stands in the place of a state."""

from collections.abc import Mapping

import numpy as np

from eqpot import layout
from eqpot.errors import under
from eqpot.fitting.form import ON_A_FORM
from eqpot.notation.scope import Written
from eqpot.potential.storage import from_arrays
from eqpot.potential.sums import Combination, Term
from eqpot.sources.source import Built, Source, StateKeys, System
from eqpot.uncertainty.trust import Caution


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
            warnings += [Caution(own.kind, f"In {name}: {own}") for own in on_V]
        move = next(((source, int(step)) for source, step in self.system.steps.items()), None)
        combination = Combination(terms, move)
        combination.warnings = tuple(warnings)
        return Built(combination)
