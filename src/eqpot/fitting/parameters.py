"""The vector x that a fit varies, with its scales and its priors."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.fitting.form import Form
from eqpot.fitting.steps import breaks_of
from eqpot.uncertainty.error_source import ENERGY, PRIORS, ErrorSource

_STEP = 1e-5  # of a central difference, relative: its truncation and its round-off are then both 1e-10
_STEP_OF_NUMBER = 1e-3  # in its errors, which are themselves only a small share of it


class Parameters:
    """The vector x: the form's values and steps, and then a shift of the energy for each of `energy_errors`.

    Such an error is infinite for an unknown energy. `energy` and `length` are the states' own scales, and
    `ls` their l.
    """

    def __init__(
        self,
        form: Form,
        energy: float,
        length: float = 1.0,
        ls: Collection[int] = (0,),
        energy_errors: Sequence[float] = (),
    ) -> None:
        self.form, self.energy, self.length, self.ls, self.at = form, energy, length, ls, form.at
        self.names, guesses = list(form.start), np.array(list(form.start.values()), dtype=float)
        self.of_form = slice(len(guesses) + len(form.numbers))
        self.start = np.r_[guesses, np.zeros(len(form.numbers) + len(energy_errors))]
        # A name that starts at 0 is most often a constant in V.
        self._least_sizes = np.r_[
            np.where(guesses == 0, 0.1 * energy, 0.01 * np.abs(guesses)),
            np.ones(len(form.numbers)),
            np.full(len(energy_errors), 0.1 * energy),
        ]
        priors = [(PRIORS, self.names.index(name), *prior) for name, prior in form.priors.items()]
        priors += [(source, k, 0.0, 1.0) for k, source in enumerate(form.numbers, len(guesses))]
        priors += [(ENERGY, k, 0.0, e) for k, e in enumerate(energy_errors, self.of_form.stop) if e < np.inf]
        self.prior_sources: list[ErrorSource] = [source for source, *_ in priors]
        columns, centres, errors = np.reshape([numbers for _, *numbers in priors], (-1, 3)).T
        self.prior_slopes = np.eye(len(self.start))[columns.astype(int)] / errors[:, None]
        self._prior_centres = centres / errors

    def completed(self, x: Array) -> Array:
        """Return a whole x from its first entries, with the start values for the others."""
        return np.r_[x, self.start[len(x) :]]

    def prior_pulls(self, x: Array) -> Array:
        """Return the distance of x from each prior, in errors."""
        return self.prior_slopes @ x - self._prior_centres

    def sizes(self, x: Array) -> Array:
        """Return the scale of each entry, by which changes near x are measured."""
        return np.maximum(np.abs(x), self._least_sizes)

    def steps(self, x: Array) -> Array:
        """Return the step of each entry for a central difference."""
        steps = _STEP * self.sizes(x)
        steps[len(self.names) : self.of_form.stop] = _STEP_OF_NUMBER
        return steps

    def breaks(self, potential: Radial) -> list[float]:
        """Return the radii of the steps and kinks of one of the form's potentials.

        A smooth form is spared the search.
        """
        return breaks_of(potential, self.length) if self.has_breaks else []

    @cached_property
    def has_breaks(self) -> bool:
        """Whether the form has a step or a kink."""
        # Start values that are 0, or equal, may hide a step. So each is moved by a different few per cent.
        guesses = self.start[: len(self.names)]
        shares = np.linspace(0.01, 0.03, len(guesses))
        moved = guesses + shares * np.where(guesses == 0, self.length, guesses)
        return any(breaks_of(self.at(moved, l)[1], self.length) for l in self.ls)

    @cached_property
    def move_kinematics(self) -> bool:
        """Whether any parameter enters T, as a mass does."""
        r = self.length * np.geomspace(1e-2, 1e2, 9)

        def probe(x: Array) -> Array:
            kinematics = self.at(x, 0)[0]
            motion = sample(kinematics.motion, (kinematics.hbarc / r) ** 2)
            return np.r_[motion, kinematics.running_rest(r), kinematics.rest]

        moved = self.start + np.diag(self.steps(self.start))
        return not all(np.array_equal(probe(self.start), probe(x), equal_nan=True) for x in moved)
