"""The sites of a periodic cube, grouped into orbits of its 48 rotations and reflections."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from eqpot.arrays import Array

_BLOCK_VALUES = 500_000  # fields are transformed in blocks of about this size, which stay in the cache


@dataclass(frozen=True, eq=False)
class Orbits:
    """A field with cubic symmetry is an array whose last axis runs over these orbits."""

    size: int  # L
    sites: Array  # a row x >= y >= z >= 0 for each orbit, by increasing distance from the origin
    counts: Array  # of the sites in each
    of_cube: Array  # L x L x L: each site's orbit

    @property
    def distances(self) -> Array:
        """From the nearest image of the origin, in spacings."""
        return np.sqrt((self.sites**2).sum(axis=1))

    @property
    def inscribed(self) -> float:
        """The largest distance below L/2. Further out the origin's images are near, and V is not central."""
        return float(self.distances[self.distances < self.size / 2].max())

    def project(self, cube: Array) -> Array:
        """The mean over each orbit, which is the projection on the representation A1+."""
        if np.iscomplexobj(cube):
            return self.project(cube.real) + 1j * self.project(cube.imag)
        return np.bincount(self.of_cube.ravel(), cube.ravel()) / self.counts

    def dot(self, fields: Array, other: Array) -> Array:
        """The sum over all sites of each field times `other`."""
        return fields @ (self.counts * other)

    def multiply_in_momentum(self, factor: Array, fields: Array) -> Array:
        """The fields with each Fourier mode multiplied by `factor`.

        The momenta 2 pi k / L form the same orbits as the sites, and `factor` has a value for each.
        """
        rows = fields.reshape(-1, len(self.counts))
        result = np.empty(rows.shape)
        step = max(1, _BLOCK_VALUES // (self.size // 2 + 1) ** 3)
        for start in range(0, len(rows), step):
            block = slice(start, start + step)
            result[block] = self._fourier(factor * self._fourier(rows[block]))
        return result.reshape(fields.shape)

    def _fourier(self, rows: Array) -> Array:
        """The unitary Fourier transform. For even fields it is a cosine sum on an eighth of the cube."""
        side = self.size // 2 + 1
        k = np.arange(side)
        images = np.where((k == 0) | (2 * k == self.size), 1, 2)  # x stands for -x too
        cosines = images * np.cos(2 * np.pi * (np.outer(k, k) % self.size) / self.size) / np.sqrt(self.size)
        octants = rows.take(self.of_cube[:side, :side, :side], axis=1)
        octants = cosines @ (octants @ cosines.T)  # along z, then y
        octants = cosines @ octants.reshape(len(rows), side, side**2)  # along x
        return octants.reshape(len(rows), -1).take(np.ravel_multi_index(self.sites.T, (side,) * 3), axis=1)


@cache
def orbits_of(size: int) -> Orbits:
    side = size // 2 + 1
    octant = np.indices((side,) * 3).reshape(3, -1).T
    z, y, x = np.sort(octant, axis=1).T
    # One integer that orders the orbits by distance, and then by x and y.
    keys = ((x**2 + y**2 + z**2) * side + x) * side + y
    _, first, of_octant = np.unique(keys, return_index=True, return_inverse=True)
    folded = np.minimum(np.arange(size), size - np.arange(size))
    of_cube = of_octant.reshape((side,) * 3)[np.ix_(folded, folded, folded)]
    return Orbits(size, np.column_stack([x, y, z])[first], np.bincount(of_cube.ravel()), of_cube)
