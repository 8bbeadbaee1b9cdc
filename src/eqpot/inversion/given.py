"""What every kind of state offers to the inversion."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.inversion.data import Data
from eqpot.inversion.fit import FittedForm, Form
from eqpot.inversion.potential import Estimator, Potential
from eqpot.physics.extent import Extent
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State


class Given(ABC):
    """A state as its maker holds it. Each kind knows the method that suits it."""

    warnings: tuple[Caution, ...] = ()  # on the state itself
    may_be_truncated = False  # a user's own numbers or formula, which may come from a finite basis
    numbers: Sequence[str] = ()  # uncertain ones that it brings along, as sources of errors

    @abstractmethod
    def estimator(self, kinematics: Kinematics) -> Estimator:
        """Do the slow part of the inversion."""

    @abstractmethod
    def u(self, r: Array) -> Array:
        """The normalised wave function as given, or NaN where it is not."""

    @property
    def radii(self) -> Array | None:
        """Where it holds data, if it is not known everywhere."""
        return None

    @property
    def extent(self) -> Extent | None:
        """Where it lives, if it is known everywhere."""
        return None

    @property
    def table(self) -> Data | None:
        """Its rows, if they can be compared with a radial state."""
        return None

    @property
    def fingerprint(self) -> Array:
        """Numbers that tell it from any other state."""
        if self.table:
            return self.table.values
        return self.u(self.extent.last * np.linspace(0.1, 1, 10) if self.extent else np.asarray(self.radii))

    @property
    def waves(self) -> tuple["Given", ...]:
        """Its radial waves, one for each of the `states` of its potential."""
        return (self,)

    def barely_smoothed(self) -> "Given | None":
        """The same state, read with less bias and more noise; None if that would not matter.

        In a sum, the noise that states share may cancel. The bias of smoothing does not, and would then
        dominate a fit.
        """
        return None

    def smooth(self, kinematics: Kinematics) -> State:
        """The state as a function of r."""
        assert self.radii is not None
        return self.estimator(kinematics)(self.radii[:1]).states[0]

    def joined(self, givens: Sequence["Given"], kinematics: Kinematics) -> Estimator | None:
        """One inversion of a list that starts with this state, if that beats averaging their curves."""
        return None

    def fit(self, givens: Sequence["Given"], form: Form, potential: Potential) -> FittedForm:
        """Fit a formula to a list that starts with this state. `potential` is their inversion."""
        raise NotImplementedError("The config allows a fit only for kinds that hold data.")
