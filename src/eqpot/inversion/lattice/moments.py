"""How far a form of V is from solving the lattice's own equation, and the errors of that distance.

The residual (T + V - E) psi is summed over the sites with a few smooth weights f_k(r):

    m_k = sum_x f_k(x) [(T + V - E) psi](x).

These moments vanish for the true V. They are linear in psi, so they have no bias and Gaussian errors, and
they are few, so the resamples fix their whole covariance even if there are more orbits than configurations.
"""

import numpy as np

from eqpot.arrays import Array, sample
from eqpot.errors import InputError
from eqpot.inversion.fit import Form
from eqpot.inversion.lattice.inversion import LatticeInversion
from eqpot.inversion.lattice.kinetic import LatticeKinetic
from eqpot.inversion.lattice.splines import radial_splines

# No form is held to better than this share of the kinetic energy: masses and units are rarely given to more
# digits. It also keeps the covariance regular if the noise has only a few modes.
_FLOOR = 1e-6


def claimed_orbits(inversion: LatticeInversion, form: Form) -> Array:
    """Those in the window where psi is seen. The origin holds any contact term, and is never claimed."""
    lattice = inversion.lattice
    distances = lattice.ensemble.orbits.distances
    first, last = np.array(form.window or (0, np.inf)) / lattice.spacing
    slack = 1e-9  # a window that ends on a site includes it
    return (distances > max(first - slack, 0)) & (distances <= min(last + slack, inversion.signal.reach))


class Moments:
    """As functions of x: the form's parameters, then the shift of E if that is not known exactly."""

    def __init__(self, inversion: LatticeInversion, form: Form, count: int, laplacian: str) -> None:
        self.lattice, self.form, self.laplacian = inversion.lattice, form, laplacian
        ensemble, orbits = inversion.ensemble, inversion.ensemble.orbits
        self.claimed = claimed_orbits(inversion, form)
        self.radii = self.lattice.radii[self.claimed]
        basis = radial_splines(self.radii, count)(self.radii).T
        self.weights = np.zeros((len(basis), len(orbits.counts)))
        # Scaled so that each moment is a mean of the error of V.
        sizes = basis @ (orbits.counts * np.abs(ensemble.psi))[self.claimed]
        self.weights[:, self.claimed] = basis / sizes[:, None]
        self.fields = np.vstack([ensemble.psi, ensemble.shape_deviations]) * orbits.counts
        self.claimed_fields = self.fields[:, self.claimed]
        self.floor = _FLOOR * inversion.mean_kinetic / inversion.kinetic.noise_gain
        self._last: tuple[LatticeKinetic, Array] | None = None

    def _kinetic_part(self, kinetic: LatticeKinetic) -> Array:
        """T is symmetric, so it acts on the few weights; and only again if a mass has changed."""
        if self._last is None or not kinetic.same_as(self._last[0]):
            self._last = kinetic, self.fields @ kinetic(self.weights).T
        return self._last[1]

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """The moments and their covariance, in units of T: otherwise an infinite mass would fit any psi."""
        names = list(self.form.start)
        kinematics, potential = self.form.build(dict(zip(names, map(float, x), strict=False)), 0)
        V = sample(potential, self.radii)
        if not np.isfinite(V).all():
            where = self.radii[~np.isfinite(V)][0]
            raise InputError(f"The formula has no value at r = {where:.4g}. Change it, or its start values.")
        energy = (self.lattice.energy or 0.0) + x[len(names) :].sum() - kinematics.rest
        kinetic = self.lattice.kinetic(kinematics, self.laplacian)
        local = self.claimed_fields @ (self.weights[:, self.claimed] * (V - energy)).T
        rows = (self._kinetic_part(kinetic) + local) / kinetic.noise_gain
        return rows[0], rows[1:].T @ rows[1:] + self.floor**2 * np.eye(len(self.weights))
