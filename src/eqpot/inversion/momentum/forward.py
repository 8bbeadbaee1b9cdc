"""From y(r) to its transform, 2/pi times the integral of r y(r) j_l(k r), at the momenta of a table."""

from functools import cache, partial

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.momentum.prior import CHOICES, REACH, SINES, Prior, sines
from eqpot.inversion.momentum.transform import FIRST_WIDTH, WIDTHS_TO_CENTRE, gauss_panels, window

_PHASE_PER_PANEL = 18.0  # radians that a panel of the quadrature integrates to round-off
_FARTHEST = 1e6 * REACH  # the slowest tail has a millionth of its integral left here


def _rule(highest_k: float) -> tuple[Array, Array]:
    """Radii and weights that resolve the sines, and each j_l(k r) until the window has faded it out."""
    finest, longest = min(CHOICES["core"]), _PHASE_PER_PANEL / max(highest_k, 1.0)
    by_sines = finest * np.expm1(np.linspace(0, np.log1p(REACH / finest), SINES // 4))
    growth = _PHASE_PER_PANEL / (WIDTHS_TO_CENTRE * FIRST_WIDTH)
    by_momentum = [0.0]
    while (r := by_momentum[-1]) < _FARTHEST:
        by_momentum.append(r + max(longest, growth * (r - REACH)))
    return gauss_panels(np.union1d(by_sines, by_momentum))


class Forward:
    """k is in units of 1 / (the state's length). Past REACH, y is smooth and a window ends the integral."""

    def __init__(self, k: Array, l: int) -> None:
        from scipy.special import spherical_jn

        r, weights = _rule(k.max())
        kernel = 2 / np.pi * spherical_jn(l, np.outer(k, r)) * (r * weights)
        kernel[:, r > REACH] *= window(np.outer(k, r[r > REACH] - REACH), FIRST_WIDTH)
        sines_for = cache(partial(sines, r))

        @cache
        def of_sines(tail: float, decay: str, core: float) -> Array:
            return kernel @ (Prior(tail=tail, decay=decay).envelope(r, l)[:, None] * sines_for(core))

        self._of_sines = of_sines

    def __call__(self, prior: Prior) -> Array:
        """The transform of `prior.modes`: a row for each k."""
        return self._of_sines(prior.tail, prior.decay, prior.core) * prior.amplitudes()
