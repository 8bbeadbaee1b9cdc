"""A state that is known on a periodic cube. The methods need scipy, and so load on first use."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.errors import InputError
from eqpot.inversion.fit import FittedForm, Form
from eqpot.inversion.given import Given
from eqpot.inversion.lattice.inversion import Lattice, LatticeInversion
from eqpot.inversion.lattice.noise import folded_shell
from eqpot.inversion.potential import Estimator, Potential
from eqpot.inversion.tables.lost_sign import lost_sign
from eqpot.physics.kinetic import Kinematics
from eqpot.spelling import as_radius


class LatticeState(Given):
    def __init__(self, lattice: Lattice, warnings: Sequence[Caution] = ()) -> None:
        self.lattice, self.warnings = lattice, tuple(warnings)
        self.is_signed = True
        if (node := folded_shell(lattice.ensemble)) is not None:
            self.is_signed = False
            self.warnings += (lost_sign("psi", as_radius(node * lattice.spacing)),)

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
            curve = inversion.at_orbits if np.array_equal(r, self.radii) else radial_curve(inversion, r)
            return replace(curve, trusted=curve.trusted & self.is_signed)

        return at

    def fit(self, givens: Sequence[Given], form: Form, potential: Potential) -> FittedForm:
        from eqpot.inversion.lattice.fit import fit_form

        lattices = [given.lattice for given in givens if isinstance(given, LatticeState)]
        return fit_form(
            [LatticeInversion(lattice, form.build(form.start, 0)[0]) for lattice in lattices], form
        )
