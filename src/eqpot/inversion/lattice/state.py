"""A state that is known on a periodic cube."""

from collections.abc import Sequence

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inversion.input_state import InputState
from eqpot.inversion.lattice.inversion import Lattice, LatticeInversion
from eqpot.inversion.lattice.radial import radial_curve
from eqpot.inversion.lattice.signal import folded_shell
from eqpot.inversion.tables.checks.rows import lost_sign
from eqpot.physics.kinetic import Kinematics
from eqpot.potential.potential import Potential
from eqpot.spelling import as_radius
from eqpot.uncertainty.trust import Finding


class LatticeState(InputState):
    fixes_radii = True

    def __init__(self, lattice: Lattice, mean_cube: Array, warnings: Sequence[Finding] = ()) -> None:
        self.lattice, self._mean_cube, self.warnings = lattice, mean_cube, tuple(warnings)
        if (node := folded_shell(lattice.ensemble)) is not None:
            self.warnings += (lost_sign("psi", as_radius(node * lattice.spacing)),)

    @property
    def fingerprint(self) -> Array:
        return self._mean_cube

    @property
    def as_read(self) -> Array:
        lattice = self.lattice
        return np.r_[
            lattice.spacing,
            lattice.time_step,
            lattice.energy or 0.0,
            lattice.energy_error,
            lattice.ensemble.psi,
        ]

    def noise_basis(self, potential: Potential) -> str:
        return f"{len(self.lattice.ensemble.resamples)} resamples"

    def invert_jointly(self, inputs: Sequence[InputState], kinematics: Kinematics, radii: Array) -> None:
        """Lattices are averaged orbit by orbit, so refuse a list of different ones."""
        if not all(given.radii is not None and np.array_equal(given.radii, self.radii) for given in inputs):
            raise InputError(
                "The lattices of a list must have the same size and spacing. Give each its lattice case.",
                "state",
            )

    @property
    def radii(self) -> Array:
        """The radius of each orbit. They start at 0, and some are equal."""
        return self.lattice.radii

    def u(self, r: Array) -> Array:
        if np.array_equal(r, self.radii):
            return self.lattice.u
        return np.interp(r, self.radii, self.lattice.u, right=np.nan)

    def invert(self, kinematics: Kinematics, radii: Array) -> Potential:
        """Return each orbit's V at the lattice's own radii, and one smooth curve at any others."""
        inversion = LatticeInversion(self.lattice, kinematics)

        def estimator(r: Array) -> Potential:
            return inversion.at_orbits if np.array_equal(r, self.radii) else radial_curve(inversion, r)

        return Potential.from_estimator(estimator, radii)
