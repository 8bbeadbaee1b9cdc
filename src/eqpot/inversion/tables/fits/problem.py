"""What both ways to fit a form share: its parameters, and least squares in them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.inversion.fit import Form
from eqpot.inversion.minimiser import Minimum, guarded, minimise
from eqpot.inversion.tables.fits.steps import breaks_of
from eqpot.inversion.tables.whitening import Whitened
from eqpot.inversion.uncertainty import Errors
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State

_STEP = 1e-5  # of a central difference, relative: its truncation and its round-off are then both 1e-10
_UNSEEN, _UNSEEN_SHARE = 0.2, 1e-3  # a change of chi^2, absolute and relative, that alters no conclusion


class Parameters:
    """A form's parameters as a vector x. `energy` and `length` are the states' own scales, `ls` their l."""

    def __init__(self, form: Form, energy: float, length: float, ls: set[int]) -> None:
        self.form, self.energy, self.length, self.ls = form, energy, length, ls
        self.names, self.start = list(form.start), np.array(list(form.start.values()), dtype=float)

    def at(self, x: Array, l: int) -> tuple[Kinematics, Radial]:
        return self.form.build(dict(zip(self.names, map(float, x), strict=True)), l)

    def sizes(self, x: Array) -> Array:
        """By which to measure changes near x. One that starts at 0 is most often a constant in V."""
        return np.maximum(np.abs(x), np.where(self.start == 0, 0.1 * self.energy, 0.01 * np.abs(self.start)))

    def steps(self, x: Array) -> Array:
        return _STEP * self.sizes(x)

    def breaks(self, potential: Radial) -> list[float]:
        """The steps and kinks of one of the form's potentials. A smooth form is spared the search."""
        return breaks_of(potential, self.length) if self.has_breaks else []

    @cached_property
    def has_breaks(self) -> bool:
        # Start values that are 0, or equal, may hide a step. So each is moved by a different few per cent.
        shares = np.linspace(0.01, 0.03, len(self.start))
        moved = self.start + shares * np.where(self.start == 0, self.length, self.start)
        return any(breaks_of(self.at(moved, l)[1], self.length) for l in self.ls)

    @cached_property
    def move_kinematics(self) -> bool:
        r = self.length * np.geomspace(1e-2, 1e2, 9)

        def probe(x: Array) -> Array:
            kinematics = self.at(x, 0)[0]
            motion = sample(kinematics.motion, (kinematics.hbarc / r) ** 2)
            return np.r_[motion, kinematics.running_rest(r), kinematics.rest]

        moved = self.start + np.diag(self.steps(self.start))
        return not all(np.array_equal(probe(self.start), probe(x), equal_nan=True) for x in moved)


@dataclass(frozen=True, eq=False)
class Part:
    """One table's share of a fit."""

    residuals: Array  # whitened
    count: int  # of the independent numbers among them, less those fitted for this table alone
    inflation: float  # of the variances, for a covariance that is only estimated
    state: State
    sources: Errors  # the part of the residuals' noise that has a name


def data_less_state(whitened: Whitened, shape: Array, energy_offset: float) -> tuple[Array, float]:
    """The residuals of a state with this whitened shape, and the amplitude that makes them least."""
    target = whitened.data - whitened.energy_column * energy_offset
    amplitude = shape @ target / (shape @ shape + 1e-300)
    return target - amplitude * shape, amplitude


class Problem(ABC):
    parameters: Parameters
    counts: Sequence[int]  # each table's Part.count
    size: int  # of the data's residuals
    signal_to_noise: float
    most_evaluations = 120
    tolerance = 1e-9  # a search ends once chi^2 falls by less than this share

    @abstractmethod
    def parts(self, x: Array) -> list[Part]: ...

    @abstractmethod
    def slopes(self, x: Array) -> Array:
        """Of the data's residuals, one column a parameter."""

    def minimum_from(self, guess: Array) -> Minimum:
        sizes = self.parameters.sizes(guess)
        return minimise(self.residuals, guess, sizes, self.jacobian, self.tolerance, self.most_evaluations)

    def refined(self, minimum: Minimum) -> tuple["Problem", Minimum]:
        """The problem and its minimum, with as little of a discretisation in them as can be had."""
        return self, minimum

    def agrees_with(self, minimum: Minimum) -> bool:
        """Whether the minimum of a rougher problem has the same chi^2 in this one."""
        change = abs(np.sum(self.residuals(minimum.x) ** 2) - minimum.chi2)
        return bool(change < _UNSEEN + _UNSEEN_SHARE * minimum.chi2)

    def of_data(self, x: Array) -> Array:
        return guarded(lambda x: np.concatenate([part.residuals for part in self.parts(x)]), self.size)(x)

    def residuals(self, x: Array) -> Array:
        return np.r_[self.of_data(x), self.parameters.form.prior_pulls(x)]

    def jacobian(self, x: Array) -> Array:
        slopes = self.slopes(x)
        # A parameter may move nothing but round-off, as a constant does when E is unknown.
        idle = np.linalg.norm(slopes, axis=0) * self.parameters.sizes(x) < 1e-8 * self.signal_to_noise
        return np.vstack([np.where(idle, 0.0, slopes), self.parameters.form.prior_slopes])
