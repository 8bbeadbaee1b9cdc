"""Where to give V when the user does not say."""

from collections.abc import Sequence

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.given import Given

_MOST_TABLE_RADII = 2000


def default_radii(givens: Sequence[Given], reach: float = 0.0) -> Array:
    """The data's own radii, or 200 evenly spaced ones over the states and towards `reach`."""
    if own := [given.radii for given in givens if given.radii is not None]:
        radii = np.unique(np.concatenate(own))
        return radii[np.linspace(0, len(radii) - 1, min(len(radii), _MOST_TABLE_RADII)).round().astype(int)]
    extents = [given.extent for given in givens if given.extent]
    last = max(extent.last for extent in extents)
    last = float(np.clip(reach, last, 2 * last))
    return np.linspace(max(min(extent.first for extent in extents), last / 200), last, 200)
