"""What every kind of state offers to the inversion."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.data import Data
from eqpot.physics.extent import Extent
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State
from eqpot.potential.potential import Estimator, Potential
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.trust import Caution

_MOST_TABLE_RADII = 2000
_COUNT = 200
# u rises to its first crest inside the well. If even steps cross that rise in fewer than this, they hide it.
_FEWEST_STEPS_IN_WELL = 4
_START_OF_RISE = 0.02  # graded radii start at this share of the rise, short of any singularity at r = 0


class Given(ABC):
    """A state as its maker holds it. Each kind knows the method that suits it."""

    warnings: tuple[Caution, ...] = ()  # on the state itself
    # A user's own numbers or formula may come from a finite basis, unless `accuracy: 0` vouches for them.
    may_be_truncated = False
    fixes_radii = False  # V has a row for each of its `radii`, as they are
    numbers: Sequence[ErrorSource] = ()  # the uncertain numbers that it brings along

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
    def fingerprint(self) -> Array | None:
        """If it holds data: numbers that tell them from any others, however they are read."""
        return self.table.values if self.table else None

    @property
    def as_read(self) -> Array:
        """If it holds data: all the numbers that a fit takes from it."""
        table = self.table
        assert table
        return np.r_[
            table.x, table.values, table.energy or 0.0, table.energy_error, table.accuracy, table.walls
        ]

    def noise_basis(self, potential: Potential) -> str:
        """What decides the rows by which its inversion, `potential`, spans the noise of its data."""
        return potential.method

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


def default_radii(givens: Sequence[Given], reach: float = 0.0) -> Array:
    """The data's own radii, or 200 over the states and towards `reach`: evenly spaced, or else graded."""
    if givens[0].fixes_radii and givens[0].radii is not None:
        return givens[0].radii
    if own := [given.radii for given in givens if given.radii is not None]:
        radii = np.unique(np.concatenate(own))
        return radii[np.linspace(0, len(radii) - 1, min(len(radii), _MOST_TABLE_RADII)).round().astype(int)]
    extents = [given.extent for given in givens if given.extent]
    first, last = min(extent.first for extent in extents), max(extent.last for extent in extents)
    rise = min(extent.crest - extent.first for extent in extents)
    hidden = 0 < rise < _FEWEST_STEPS_IN_WELL * (last - first) / _COUNT
    last = float(np.clip(reach, last, 2 * last))
    if hidden:
        return _graded(first, last, rise)
    return np.linspace(max(first, last / _COUNT), last, _COUNT)


def _graded(first: float, last: float, rise: float) -> Array:
    """Radii whose steps grow geometrically from the well, and level off in the halo.

    With x = r - first, they are evenly spaced in the sum of log(1 + x / rise) and x, scaled to span 2 and 1.
    """
    x = np.geomspace(_START_OF_RISE * rise, last - first, 10 * _COUNT)
    position = 2 * np.log1p(x / rise) / np.log1p(x[-1] / rise) + x / x[-1]
    return first + np.interp(np.linspace(position[0], position[-1], _COUNT), position, x)
