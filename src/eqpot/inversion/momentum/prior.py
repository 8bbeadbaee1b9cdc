"""What y(r) = (T + shift) u may look like before the data are seen: a Gaussian process.

It is an envelope times a Matern process in log(1 + r/core), and so varies fastest near 0. Lengths are in
units of the state's own length, 1 / (its median k).
"""

from typing import Any, NamedTuple

import numpy as np

from eqpot.arrays import Array

REACH = 60  # past so many lengths even a halo has died away, and the process levels off
SINES = 200  # that make up the process
_MARGIN = 0.25  # the sines vanish this far outside the range, so that its ends are free
_FREQUENCIES = np.pi * np.arange(1, SINES + 1) / (1 + 2 * _MARGIN)

# Envelopes against x = sqrt(1 + (r/tail)^2). Where T goes as |p|, T u falls as the last of them.
DECAYS = {
    "exponential": lambda x, l: np.exp(1 - x),
    "confined": lambda x, l: np.exp(1 - x**1.5),
    "power": lambda x, l: x ** -(6.0 + l),
    "massless": lambda x, l: x ** -(3.0 + l),
}


def sines(r: Array, core: float) -> Array:
    """A column for each frequency, in a position that runs from 0 at r = 0 to 1 at infinity."""
    position = np.log1p(r / np.hypot(1, r / REACH) / core) / np.log1p(REACH / core)
    return np.sin(np.outer(position + _MARGIN, _FREQUENCIES))


class Prior(NamedTuple):
    shift: int = 0  # which of the shifts on offer
    errors: int = 0  # and which of the shapes of the table's errors
    tail: float = 2.0  # the length on which the envelope falls
    decay: str = "exponential"
    core: float = 1.0
    correlation: float = 0.1  # length, as a share of the whole range of log(1 + r/core)
    smoothness: float = 4.5  # Matern's nu

    def envelope(self, r: Array, l: int) -> Array:
        rise = (r / (1 + r)) ** l  # V u goes as r^l if V has a 1/r term
        return rise * DECAYS[self.decay](np.hypot(1, r / self.tail), l)

    def amplitudes(self) -> Array:
        """Of the sines, from Matern's spectrum."""
        nu = self.smoothness
        spectrum = (1 + (_FREQUENCIES * self.correlation) ** 2 / (2 * nu)) ** -(nu + 0.5)
        return np.sqrt(spectrum / spectrum.sum())

    def modes(self, r: Array, l: int) -> Array:
        """y at r is this matrix times independent normal numbers."""
        return np.outer(self.envelope(r, l), self.amplitudes()) * sines(r, self.core)


CHOICES: dict[str, tuple[Any, ...]] = {
    "tail": (0.25, 0.5, 1.0, 2.0, 4.0, 8.0),
    "core": (0.03, 0.1, 0.3, 1.0, 3.0, 10.0),
    "correlation": (0.025, 0.04, 0.06, 0.1, 0.16, 0.25),
    "smoothness": (1.5, 2.5, 4.5, 8.5, 20.0),
}
