"""A state that is known on a periodic cube. The methods need scipy, and so load on first use."""

from collections.abc import Sequence

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inversion.input_state import Given
from eqpot.inversion.lattice.inversion import Lattice, LatticeInversion
from eqpot.inversion.lattice.signal import folded_shell
from eqpot.inversion.tables.checks.rows import lost_sign
from eqpot.physics.kinetic import Kinematics
from eqpot.potential.potential import Estimator, Potential
from eqpot.spelling import as_radius
from eqpot.uncertainty.trust import Caution


class LatticeState(Given):
    fixes_radii = True

    def __init__(self, lattice: Lattice, mean_cube: Array, warnings: Sequence[Caution] = ()) -> None:
        self.lattice, self._mean_cube, self.warnings = lattice, mean_cube, tuple(warnings)
        if (node := folded_shell(lattice.ensemble)) is not None:
            self.warnings += (lost_sign("psi", as_radius(node * lattice.spacing)),)

    @property
    def fingerprint(self) -> Array:
        return self._mean_cube

    @property
    def as_read(self) -> Array:
        own = self.lattice
        return np.r_[own.spacing, own.time_step, own.energy or 0.0, own.energy_error, own.ensemble.psi]

    def noise_basis(self, potential: Potential) -> str:
        return f"{len(self.lattice.ensemble.resamples)} resamples"

    def joined(self, givens: Sequence[Given], kinematics: Kinematics) -> None:
        if not all(given.radii is not None and np.array_equal(given.radii, self.radii) for given in givens):
            raise InputError(
                "The lattices of a list must have the same size and spacing. Give each its own case.", "state"
            )

    @property
    def radii(self) -> Array:
        """One for each orbit, so they start at 0 and some are equal."""
        return self.lattice.radii

    def u(self, r: Array) -> Array:
        if np.array_equal(r, self.radii):
            return self.lattice.u
        return np.interp(r, self.radii, self.lattice.u, right=np.nan)

    def estimator(self, kinematics: Kinematics) -> Estimator:
        """At the state's own radii it gives each orbit's V, and at any others one curve through them."""
        from eqpot.inversion.lattice.radial import radial_curve

        inversion = LatticeInversion(self.lattice, kinematics)

        def at(r: Array) -> Potential:
            return inversion.at_orbits if np.array_equal(r, self.radii) else radial_curve(inversion, r)

        return at
