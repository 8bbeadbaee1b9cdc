"""The kinetic operator on a lattice: T(p^2), with p^2 minus one of three lattice Laplacians."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from eqpot.arrays import Array, sample
from eqpot.errors import InputError
from eqpot.inversion.lattice.orbits import Orbits, orbits_of
from eqpot.physics.kinetic import Kinematics

# What each makes of (a p)^2 along one axis, with k = a p between 0 and pi.
LAPLACIANS: dict[str, Callable[[Array], Array]] = {
    "nearest": lambda k: 4 * np.sin(k / 2) ** 2,  # the stencil (1, -2, 1)
    "improved": lambda k: 4 * np.sin(k / 2) ** 2 + 4 / 3 * np.sin(k / 2) ** 4,  # (-1, 16, -30, 16, -1) / 12
    "spectral": lambda k: k**2,
}
MAX_SIZE_WITH_RUNNING_MASS = 48  # it needs the eigenvectors of a dense matrix, here of 2925 orbits


class LatticeKinetic:
    """T - rest, applied to fields with cubic symmetry."""

    def __init__(self, orbits: Orbits, spacing: float, kinematics: Kinematics, laplacian: str) -> None:
        self.orbits, self.settings = orbits, (spacing, kinematics, laplacian)
        along_axes = LAPLACIANS[laplacian](2 * np.pi * orbits.sites / orbits.size)
        self.p2 = (kinematics.hbarc / spacing) ** 2 * along_axes.sum(axis=1)
        self.spectrum = kinematics.checked_motion(self.p2)  # running masses count as 0 here
        radii = spacing * orbits.distances
        self.masses = np.array([np.abs(sample(mass, radii)) for mass in kinematics.running_masses])
        if not np.isfinite(self.masses).all():
            where = radii[~np.isfinite(self.masses).all(axis=0)][0]
            raise InputError(f"A mass has no value at r = {where:.4g}. It needs one at every lattice site.")
        if len(self.masses) and orbits.size > MAX_SIZE_WITH_RUNNING_MASS:
            raise InputError(
                f"With a mass that depends on r, the largest lattice is {MAX_SIZE_WITH_RUNNING_MASS}^3."
            )

    def same_as(self, other: "LatticeKinetic") -> bool:
        return np.array_equal(self.spectrum, other.spectrum) and np.array_equal(self.masses, other.masses)

    @property
    def noise_gain(self) -> float:
        """The noise that T spreads to other sites from unit white noise: the scatter of its eigenvalues."""
        return float(np.sqrt(np.cov(self.spectrum, fweights=self.orbits.counts)))

    def __call__(self, fields: Array) -> Array:
        if not len(self.masses):
            return self.orbits.multiply_in_momentum(self.spectrum, fields)
        of_fixed_masses = self.spectrum - len(self.masses) * np.sqrt(self.p2)
        return self.orbits.multiply_in_momentum(of_fixed_masses, fields) + fields @ self._running

    def without_images(self, field: Array) -> Array:
        """Apply T to one copy of the cube, with empty space around it in place of its periodic images."""
        larger = orbits_of(2 * self.orbits.size)
        places = larger.of_cube[tuple(self.orbits.sites.T)]
        padded = np.zeros(len(larger.counts))
        padded[places] = field
        return LatticeKinetic(larger, *self.settings)(padded)[places]

    @cached_property
    def _running(self) -> Array:
        """The sum of sqrt(p^2 + U(r)^2) over the running masses U, as a matrix that acts from the right."""
        root = np.sqrt(self.orbits.counts)  # fields times this are coefficients in an orthonormal basis
        p2 = self.orbits.multiply_in_momentum(self.p2, np.diag(1 / root)) * root
        total = np.zeros_like(p2)
        for mass, count in zip(*np.unique(self.masses, axis=0, return_counts=True), strict=True):
            values, vectors = np.linalg.eigh(p2 + np.diag(mass**2))
            total += count * (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        return root[:, None] * total / root
