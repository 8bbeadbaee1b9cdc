"""Something wrong with a table, and what is to be done about it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eqpot.arrays import Array
from eqpot.potential.potential import Misfit
from eqpot.uncertainty.trust import Caution


def nowhere(r: Array) -> Array:
    return np.zeros(len(r), dtype=bool)


def everywhere(r: Array) -> Array:
    return np.ones(len(r), dtype=bool)


@dataclass(frozen=True, eq=False)
class Fault:
    warning: Caution | None
    acts_at: Callable[[Array], Array] = nowhere  # which of some radii it leaves untrusted
    harm: Array | None = (
        None  # to each value: it is added to the errors, so the sound rows are fitted undisturbed
    )
    misfit: Misfit | None = None  # of the rows that it harms, by their stated errors
