"""A state that is known on a periodic cube. The methods need scipy, and so load on first use."""

from collections.abc import Sequence

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.inversion.fit import FittedForm, Form
from eqpot.inversion.given import Given
from eqpot.inversion.lattice.inversion import Lattice, LatticeInversion
from eqpot.inversion.potential import Estimator, Potential
from eqpot.physics.kinetic import Kinematics


class LatticeState(Given):
    def __init__(self, lattice: Lattice, warnings: Sequence[Caution] = ()) -> None:
        self.lattice, self.warnings = lattice, tuple(warnings)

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
        return lambda r: inversion.at_orbits if np.array_equal(r, self.radii) else radial_curve(inversion, r)

    def fit(self, givens: Sequence[Given], form: Form, potential: Potential) -> FittedForm:
        from eqpot.inversion.lattice.fit import fit_form

        return fit_form(LatticeInversion(self.lattice, form.build(form.start, 0)[0]), form)
