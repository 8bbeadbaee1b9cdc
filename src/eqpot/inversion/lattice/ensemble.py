"""A lattice wave function with its resamples."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inversion.lattice.orbits import Orbits
from eqpot.spelling import setting
from eqpot.uncertainty.noise import Noise

_KINK = 3.5  # the curvature at a face over that just inside; a squeezed, massless, periodic state reaches 3
_SMALLEST_JUDGED = 8  # L; in a smaller cube the curvature changes sign next to the face
_SIGNIFICANT = 3  # errors


@dataclass(frozen=True, eq=False)
class Ensemble:
    """psi and its resamples, each with one value for each cubic orbit."""

    orbits: Orbits
    psi: Array  # the mean; its squares sum to 1 over all sites
    rounding: Array  # the error of psi from the digits that were stored
    resamples: Array  # one a row; none for a single cube
    kind: str = "jackknife"  # or bootstrap
    freedom: float = np.inf  # of a covariance from the resamples; infinite if they are simulated
    widening: float = 1.0  # on their scatter, if psi has more noise than they show
    # Of a correlator: its first and second differences in time, for the mean and then for each resample.
    differences: Array | None = None

    def deviations(self, values: Array) -> Array:
        """Return the error modes of a quantity, from its value in each resample."""
        return self.widening * Noise.of_resamples(values, self.kind).rows if len(values) else values

    def shape_deviations_of(self, mean: Array, resamples: Array) -> Array:
        """Return the error modes of a field that is linear in psi, less those of psi's normalisation."""
        normalisation = self.orbits.dot(self.deviations(self.resamples), self.psi)
        return self.deviations(resamples) - np.outer(normalisation, mean)

    @cached_property
    def shape_deviations(self) -> Array:
        """The error modes of psi's shape."""
        return self.shape_deviations_of(self.psi, self.resamples)

    @cached_property
    def is_periodic(self) -> bool | None:
        """Whether psi is smooth where opposite faces of the cube meet; None if noise hides that.

        A state that was cut out of a larger space has a kink there.
        """
        if self.orbits.size < _SMALLEST_JUDGED:
            return None
        half, count = self.orbits.size // 2, len(self.psi)
        planes = np.array([np.bincount(plane.ravel(), minlength=count) for plane in self.orbits.of_cube])
        # The second difference along x of the sum over y and z, as weights of the orbits.
        bends = np.roll(planes, 1, axis=0) - 2 * planes + np.roll(planes, -1, axis=0)
        inside = max(bends[half - 1], bends[half - 2] / 2, key=lambda weights: abs(weights @ self.psi))
        face = bends[half]
        weights = np.sign(face @ self.psi) * face - _KINK * np.sign(inside @ self.psi) * inside
        excess = weights @ self.psi
        error = np.linalg.norm(self.shape_deviations @ weights) + np.abs(weights) @ self.rounding
        return bool(excess < 0) if abs(excess) > _SIGNIFICANT * error else None

    def with_simulated_noise(self, sigma: Array, count: int) -> "Ensemble":
        """Return the ensemble with `count` resamples that differ by independent errors of size `sigma`."""
        noise = sigma * np.random.default_rng(0).standard_normal((count, len(sigma)))
        differences = None if self.differences is None else self.differences.repeat(1 + count, axis=1)
        return replace(
            self, resamples=self.psi + noise, kind="bootstrap", freedom=np.inf, differences=differences
        )


def jackknife(rows: Array, kind: str, bin_size: int) -> Array:
    """Return the resamples that leave out one bin each.

    `rows` are configurations or jackknife samples. Those past the last whole bin are left out.
    """
    if kind == "jackknife":
        # A sample is (N mean - x) / (N - 1), which gives back its configuration x.
        rows = rows.mean(axis=0) - (len(rows) - 1) * (rows - rows.mean(axis=0))
    count = len(rows) // bin_size
    if count < 2:
        raise InputError(
            f"{len(rows)} configurations make fewer than two bins of {bin_size}. Lower {setting('bin')}."
        )
    bins = rows[: count * bin_size].reshape(count, bin_size, -1).mean(axis=1)
    return (bins.sum(axis=0) - bins) / (count - 1)
