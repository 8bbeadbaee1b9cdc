"""The rows of a table of phi(k)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eqpot.arrays import Array

_BEST_PRECISION = 1e-10  # of the peak: the process and its integrals are no better
_FAINTEST = 1e-5  # of the peak; errors do not shrink with phi below this


@dataclass(frozen=True, eq=False)
class MomentumRows:
    """By ascending k, which is in 1 / length."""

    k: Array
    phi: Array
    sigma: Array
    stated_errors: bool  # or else sigma is the rounding
    l: int
    k_rounding: Array  # the error of k, if its printed digits are not exact

    def only(self, kept: Array) -> "MomentumRows":
        names = "k", "phi", "sigma", "k_rounding"
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    @cached_property
    def _outline(self) -> Array:
        """|phi|, as the median of each row and its neighbours, so that no misprint sets a scale."""
        sizes = np.pad(np.abs(self.phi), 1, mode="reflect")
        return np.median([sizes[:-2], sizes[1:-1], sizes[2:]], axis=0)

    @property
    def peak(self) -> float:
        return float(self._outline.max())

    @cached_property
    def probability(self) -> Array:
        """Of each row's share of k. Noise, which k^2 would blow up, is taken out as far as it is known."""
        clear = np.where(self._outline > 3 * self.sigma, self._outline, 0.0)
        density = (self.k * (clear if clear[1:].any() else self._outline) / self.peak) ** 2
        shares = density * np.gradient(self.k)
        return shares / shares.sum()

    @property
    def median_k(self) -> float:
        return float(self.k[np.searchsorted(np.cumsum(self.probability), 0.5)])

    def error_shapes(self) -> list[Array]:
        """The least errors that the rows may have. The fit chooses one shape, and may scale it up."""
        floor = _BEST_PRECISION * self.peak
        if self.stated_errors:
            return [np.hypot(self.sigma, floor)]
        # The table's own program may have erred by a constant, in proportion to phi, or in between.
        envelope = np.maximum(np.maximum.accumulate(self._outline[::-1])[::-1] / self.peak, _FAINTEST)
        at_peak = max(self.sigma[self._outline.argmax()], floor)
        shapes = [np.maximum(self.sigma, at_peak * envelope**power) for power in (0, 0.5, 1)]
        by_k = np.gradient(self.phi, self.k) * self.k_rounding
        return [*shapes, np.hypot(shapes[-1], by_k)]
