"""Where to give V when the user does not say."""

from collections.abc import Sequence

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.given import Given

_MOST_TABLE_RADII = 2000
_COUNT = 200
# u rises to its first crest inside the well. If even steps cross that rise in fewer than this, they hide it.
_FEWEST_STEPS_IN_WELL = 4
_START_OF_RISE = 0.02  # graded radii start at this share of the rise, short of any singularity at r = 0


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
