"""What both ways to fit a form share: its parameters, and least squares in them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from eqpot.arrays import Array, Radial, sample
from eqpot.errors import InputError
from eqpot.inversion.fit import Form
from eqpot.inversion.tables.estimate import Estimate
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State

_STEP = 1e-5  # of a central difference, relative: its truncation and its round-off are then both 1e-10
_IMPOSSIBLE = 1e100  # the residuals of parameters that have no meaning, from which the optimiser steps back
_MOST_EVALUATIONS = 120


class Parameters:
    """A form's parameters as a vector x. `energy` and `length` are the state's own scales."""

    def __init__(self, form: Form, energy: float, length: float) -> None:
        self.form, self.energy, self.length = form, energy, length
        self.names, self.start = list(form.start), np.array(list(form.start.values()), dtype=float)

    def at(self, x: Array, l: int) -> tuple[Kinematics, Radial]:
        return self.form.build(dict(zip(self.names, map(float, x), strict=True)), l)

    def sizes(self, x: Array) -> Array:
        """By which to measure changes near x. One that starts at 0 is most often a constant in V."""
        return np.maximum(np.abs(x), np.where(self.start == 0, 0.1 * self.energy, 0.01 * np.abs(self.start)))

    def steps(self, x: Array) -> Array:
        return _STEP * self.sizes(x)

    @cached_property
    def move_kinematics(self) -> bool:
        r = self.length * np.geomspace(1e-2, 1e2, 9)

        def probe(x: Array) -> Array:
            kinematics = self.at(x, 0)[0]
            motion = sample(kinematics.motion, (kinematics.hbarc / r) ** 2)
            return np.r_[motion, kinematics.running_rest(r), kinematics.rest]

        moved = self.start + np.diag(self.steps(self.start))
        return not all(np.array_equal(probe(self.start), probe(x), equal_nan=True) for x in moved)


class Minimum(NamedTuple):
    x: Array
    chi2: float
    converged: bool


@dataclass(frozen=True, eq=False)
class Part:
    """One table's share of a fit."""

    residuals: Array  # whitened
    count: int  # of the independent numbers among them, less those fitted for this table alone
    estimate: Estimate
    state: State


class Problem(ABC):
    parameters: Parameters
    counts: Sequence[int]  # each table's Part.count
    size: int  # of the vector of residuals
    signal_to_noise: float

    @abstractmethod
    def parts(self, x: Array) -> list[Part]: ...

    @abstractmethod
    def slopes(self, x: Array) -> Array:
        """Of the residuals, one column a parameter."""

    def minimum_from(self, guess: Array) -> Minimum:
        try:
            result = least_squares(
                self.residuals,
                guess,
                self.jacobian,
                x_scale=self.parameters.sizes(guess),
                ftol=1e-9,
                xtol=1e-13,
                gtol=None,
                max_nfev=_MOST_EVALUATIONS,
            )
        except (InputError, ValueError, np.linalg.LinAlgError):
            return Minimum(guess, np.inf, False)
        return Minimum(result.x, 2 * result.cost, result.status > 0 and result.cost < _IMPOSSIBLE)

    def refined(self, minimum: Minimum) -> tuple["Problem", Minimum]:
        """The problem and its minimum, once no discretisation shows in them."""
        return self, minimum

    def residuals(self, x: Array) -> Array:
        try:
            residuals = np.concatenate([part.residuals for part in self.parts(x)])
        except (InputError, np.linalg.LinAlgError):  # such as a negative mass
            return np.full(self.size, _IMPOSSIBLE)
        return np.where(np.abs(residuals) < _IMPOSSIBLE, residuals, _IMPOSSIBLE)

    def jacobian(self, x: Array) -> Array:
        slopes = self.slopes(x)
        # A parameter may move nothing but round-off, as a constant does when E is unknown.
        idle = np.linalg.norm(slopes, axis=0) * self.parameters.sizes(x) < 1e-8 * self.signal_to_noise
        return np.where(idle, 0.0, slopes)
