"""How far a form of V is from solving the lattice's own equation, and the errors of that distance.

The residual (T + V - E) psi is summed over the sites with a few smooth weights f_k(r):

    m_k = sum_x f_k(x) [(T + V - E) psi](x).

These moments vanish for the true V. They are linear in psi, so they have no bias and Gaussian errors, and
they are few, so the resamples fix their whole covariance even if there are more orbits than configurations.
"""

import numpy as np

from eqpot.arrays import Array, sample
from eqpot.errors import InputError
from eqpot.fitting.form import Form
from eqpot.inversion.lattice.inversion import LatticeInversion
from eqpot.inversion.lattice.kinetic import LatticeKinetic
from eqpot.inversion.lattice.splines import radial_splines
from eqpot.inversion.noise import Noise
from eqpot.physics.kinetic import Kinematics

# No form is held to better than this share of the kinetic energy: masses and units are rarely given to more
# digits. It also keeps the covariance regular if the noise has only a few modes.
_FLOOR = 1e-6


def claimed_orbits(inversion: LatticeInversion, form: Form) -> Array:
    """Those in the window where psi is seen. The origin holds any contact term, and is never claimed."""
    lattice = inversion.lattice
    distances = lattice.ensemble.orbits.distances
    first, last = 0.0, lattice.ensemble.orbits.inscribed
    if form.window:
        first, last = np.divide(form.window, lattice.spacing)
    slack = 1e-9  # a window that ends on a site includes it
    return (distances > max(first - slack, 0)) & (distances <= min(last + slack, inversion.signal.reach))


class Moments:
    """As functions of the form's parameters x, and of a shift of the energy."""

    def __init__(self, inversion: LatticeInversion, form: Form, count: int) -> None:
        self.lattice, self.form, self.ensemble = inversion.lattice, form, inversion.ensemble
        ensemble, orbits = inversion.ensemble, inversion.ensemble.orbits
        claimed = claimed_orbits(inversion, form)
        self.radii = self.lattice.radii[claimed]
        basis = radial_splines(self.radii, count)(self.radii).T
        self.weights = np.zeros((len(basis), len(orbits.counts)))
        # Scaled so that each moment is a mean of the error of V.
        sizes = basis @ (orbits.counts * np.abs(ensemble.psi))[claimed]
        self.weights[:, claimed] = basis / sizes[:, None]
        self.fields = np.vstack([ensemble.psi, ensemble.shape_deviations]) * orbits.counts
        self.claimed_fields, self.claimed_weights = self.fields[:, claimed], self.weights[:, claimed]
        self.floor = _FLOOR * inversion.mean_kinetic / inversion.kinetic.noise_gain
        self._kinematics: Kinematics | None = None
        self._kinetic: LatticeKinetic | None = None

    def _update(self, kinematics: Kinematics) -> None:
        """The part that T adds, which is worked out again only if a mass has changed."""
        if kinematics == self._kinematics:  # running masses never compare equal, hence the second test
            return
        kinetic = self.lattice.kinetic(kinematics, self.lattice.laplacian)
        if self._kinetic is None or self.lattice.is_correlator or not kinetic.same_as(self._kinetic):
            self._of_t = self.fields @ kinetic(self.weights).T  # T is symmetric, and the weights are few
            counts = self.lattice.ensemble.orbits.counts
            if self.lattice.is_correlator:
                terms = self.lattice.time_terms(self.ensemble, kinematics)
                fields = np.vstack([terms[0], self.ensemble.shape_deviations_of(terms[0], terms[1:])])
                self._of_t += fields @ (counts * self.weights).T
            self._changes = self.lattice.changes(kinematics, kinetic) @ (counts * self.weights).T
            self._kinetic, self._unit = kinetic, kinetic.noise_gain
        self._kinematics = kinematics

    def _of_fields(self, x: Array, shift: float, rows: slice) -> Array:
        """In units of a typical T: in fixed units, an infinite mass would fit any psi."""
        kinematics, potential = self.form.at(x, 0)
        V = sample(potential, self.radii)
        if not np.isfinite(V).all():
            where = self.radii[~np.isfinite(V)][0]
            raise InputError(f"The formula has no value at r = {where:.4g}. Change it, or its start values.")
        self._update(kinematics)
        energy = self.lattice.offset(kinematics) + shift
        local = (self.claimed_fields[rows] * (V - energy)) @ self.claimed_weights.T
        return (self._of_t[rows] + local) / self._unit

    def __call__(self, x: Array, shift: float) -> Array:
        return self._of_fields(x, shift, slice(1))[0]

    def errors(self, x: Array, shift: float) -> tuple[Noise, Array]:
        """Their noise, and their change with each other way to put T on the lattice, one a row."""
        rows = self._of_fields(x, shift, slice(1, None))
        return Noise(
            np.full(len(self.weights), self.floor), rows, self.ensemble.freedom
        ), self._changes / self._unit
