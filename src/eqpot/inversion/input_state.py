"""What every kind of state offers to the inversion, and the radii at which V is given by default."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.data import Data
from eqpot.physics.extent import Extent
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State
from eqpot.potential.potential import Potential
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.trust import Finding

_MOST_TABLE_RADII = 2000  # more would only slow the plots
_DEFAULT_RADII = 200
# u rises to its first crest inside the well. If even steps cross that rise in fewer than this, they hide it.
_FEWEST_STEPS_IN_WELL = 4
_START_OF_RISE = 0.02  # graded radii start at this share of the rise, short of any singularity at r = 0


class InputState(ABC):
    """A bound state in the form that the user holds it. Each subclass has its own method."""

    warnings: tuple[Finding, ...] = ()  # on the state itself, before any inversion
    # A user's own numbers or formula may come from a finite basis, unless `accuracy: 0` vouches for them.
    may_be_truncated = False
    fixes_radii = False  # whether V must be given at exactly its `radii`, as on a lattice
    numbers: Sequence[ErrorSource] = ()  # uncertain numbers that it brings along, as a sum of cases does

    @abstractmethod
    def invert(self, kinematics: Kinematics, radii: Array) -> Potential:
        """Return the state's potential at these radii, with an estimator for any others."""

    @abstractmethod
    def u(self, r: Array) -> Array:
        """Return the normalised wave function as it was given, or NaN where it was not."""

    @property
    def radii(self) -> Array | None:
        """The radii at which the state has data, or None if it is known everywhere."""
        return None

    @property
    def extent(self) -> Extent | None:
        """Where the state lives, if it is known everywhere."""
        return None

    @property
    def table(self) -> Data | None:
        """The state's rows, if it is a table."""
        return None

    @property
    def fingerprint(self) -> Array | None:
        """Numbers that identify the state's data, however they are read, or None if it has no data."""
        return self.table.values if self.table else None

    @property
    def as_read(self) -> Array:
        """All the numbers that a fit takes from the state.

        They show whether an uncertain number moves its data.
        """
        table = self.table
        assert table
        return np.r_[
            table.x, table.values, table.energy or 0.0, table.energy_error, table.accuracy, table.walls
        ]

    def noise_basis(self, potential: Potential) -> str:
        """Return a text that is the same for two inversions of these data if their error modes pair up."""
        return potential.method

    @property
    def waves(self) -> tuple["InputState", ...]:
        """The state's radial waves, one for each of the `states` of its potential."""
        return (self,)

    def barely_smoothed(self) -> "InputState | None":
        """Return the same state, to be inverted with less bias and more noise; or None if that cannot matter.

        In a sum of potentials, the noise that the states share may cancel. The bias of smoothing does not,
        and would then dominate a fit to that sum.
        """
        return None

    def smooth(self, kinematics: Kinematics) -> State:
        """Return the state as a function of r."""
        assert self.radii is not None
        return self.invert(kinematics, self.radii[:1]).states[0]

    def invert_jointly(
        self, inputs: Sequence["InputState"], kinematics: Kinematics, radii: Array
    ) -> Potential | None:
        """Invert a list that starts with this state in one fit, or return None to have it averaged."""
        return None


def default_radii(inputs: Sequence[InputState], reach: float = 0.0) -> Array:
    """Return the data's own radii, or else 200 that span the states and go on towards `reach`."""
    if inputs[0].fixes_radii and inputs[0].radii is not None:
        return inputs[0].radii
    if of_data := [given.radii for given in inputs if given.radii is not None]:
        radii = np.unique(np.concatenate(of_data))
        return radii[np.linspace(0, len(radii) - 1, min(len(radii), _MOST_TABLE_RADII)).round().astype(int)]
    extents = [given.extent for given in inputs if given.extent]
    first, last = min(extent.first for extent in extents), max(extent.last for extent in extents)
    rise = min(extent.crest - extent.first for extent in extents)
    hidden = 0 < rise < _FEWEST_STEPS_IN_WELL * (last - first) / _DEFAULT_RADII
    last = float(np.clip(reach, last, 2 * last))
    if hidden:
        return _graded(first, last, rise)
    return np.linspace(max(first, last / _DEFAULT_RADII), last, _DEFAULT_RADII)


def _graded(first: float, last: float, rise: float) -> Array:
    """Return radii whose steps grow geometrically out of a small well, and level off in a wide halo.

    With x = r - first, they are evenly spaced in the sum of log(1 + x / rise) and x, scaled to span 2 and 1.
    """
    x = np.geomspace(_START_OF_RISE * rise, last - first, 10 * _DEFAULT_RADII)
    position = 2 * np.log1p(x / rise) / np.log1p(x[-1] / rise) + x / x[-1]
    return first + np.interp(np.linspace(position[0], position[-1], _DEFAULT_RADII), position, x)
