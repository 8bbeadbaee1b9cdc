"""Eq. (11) on a lattice, which is a Lagrange mesh of Fourier type: V(x) = E - (T psi)(x) / psi(x)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import NOTHING_TRUSTED, Caution
from eqpot.inversion.lattice.ensemble import Ensemble
from eqpot.inversion.lattice.kinetic import LAPLACIANS, LatticeKinetic
from eqpot.inversion.lattice.noise import find_signal, with_inferred_noise
from eqpot.inversion.potential import Potential
from eqpot.inversion.uncertainty import DATA, size_of
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State

_LOST = Caution(NOTHING_TRUSTED, "psi is lost in its noise at every site, so none is trusted.")


@dataclass(frozen=True, eq=False)
class Lattice:
    """All that is given."""

    ensemble: Ensemble
    spacing: float
    laplacian: str
    energy: float | None
    energy_error: float = 0.0

    @property
    def radii(self) -> Array:
        return self.spacing * self.ensemble.orbits.distances

    @property
    def u(self) -> Array:
        """sqrt(4 pi) r psi, with psi normalised in the box."""
        return np.sqrt(4 * np.pi / self.spacing**3) * self.radii * self.ensemble.psi

    @property
    def other_laplacians(self) -> list[str]:
        return [name for name in LAPLACIANS if name != self.laplacian]

    def kinetic(self, kinematics: Kinematics, laplacian: str) -> LatticeKinetic:
        return LatticeKinetic(self.ensemble.orbits, self.spacing, kinematics, laplacian)

    def changes(self, kinematics: Kinematics, chosen: LatticeKinetic) -> Array:
        """How T psi changes with other ways to put T on the lattice, one a row: the systematic errors."""
        psi = self.ensemble.psi
        t_psi = chosen(psi)
        changes = [self.kinetic(kinematics, name)(psi) - t_psi for name in self.other_laplacians]

        # All the Laplacians rely on psi(0), although a cusp there is beyond any of them. So it is also
        # replaced by the parabola in r^2 through the next three orbits, which a smooth psi follows.
        at_origin = np.zeros_like(psi)
        at_origin[0] = 3 * psi[1] - 3 * psi[2] + psi[3] - psi[0]
        changes.append(chosen(at_origin))

        # A square root of p^2 reaches the periodic images of psi. That is right for a state of this box,
        # but a doubt unless psi is seen to be one. A running mass grows with r, and cuts that reach short.
        if not (kinematics.local_factor or kinematics.running_masses or self.ensemble.is_periodic):
            changes.append(chosen.without_images(psi) - t_psi)
        return np.array(changes)


class LatticeInversion:
    def __init__(self, lattice: Lattice, kinematics: Kinematics) -> None:
        self.lattice, self.kinematics = lattice, kinematics
        self.kinetic = lattice.kinetic(kinematics, lattice.laplacian)
        self.has_samples = len(lattice.ensemble.resamples) > 0
        given = lattice.ensemble
        self.ensemble = given if self.has_samples else with_inferred_noise(given, self.kinetic)
        self.signal = find_signal(self.ensemble)
        self.offset = (lattice.energy or 0.0) - kinematics.rest  # V = offset - (T - rest) psi / psi

    @cached_property
    def t_psi(self) -> Array:
        return self.kinetic(self.ensemble.psi)

    @cached_property
    def t_resamples(self) -> Array:
        return self.kinetic(self.ensemble.resamples)

    @cached_property
    def t_psi_otherwise(self) -> Array:
        return self.t_psi + self.lattice.changes(self.kinematics, self.kinetic)

    @property
    def mean_kinetic(self) -> float:
        orbits, psi = self.ensemble.orbits, self.ensemble.psi
        seen = np.where(orbits.distances <= self.signal.reach, psi, 0.0)  # the rest would add only noise
        motion = self.t_psi - self.kinematics.running_rest(self.lattice.radii) * psi
        return float(abs(orbits.dot(motion, seen)))

    def _potential(self, t_psi: Array, psi: Array) -> Array:
        return self.offset - t_psi / np.where(psi == 0, np.nan, psi)

    @cached_property
    def at_orbits(self) -> Potential:
        lattice, ensemble = self.lattice, self.ensemble
        V = self._potential(self.t_psi, ensemble.psi)
        resamples = self._potential(self.t_resamples, ensemble.resamples)
        errors = ensemble.deviations(resamples)
        changes = self._potential(self.t_psi_otherwise, ensemble.psi) - V
        x, y, z = ensemble.orbits.sites.T
        function = self.signal.radial_function(lattice.spacing)
        potential = Potential(
            r=lattice.radii,
            u=lattice.u,
            V=V,
            errors={DATA: errors},
            trusted=self.signal.trusted & np.isfinite(size_of(errors)),
            energy=lattice.energy,
            rest=self.kinematics.rest,
            mean_kinetic=self.mean_kinetic,
            peak=float(np.abs(lattice.u).max()),
            method=f"Eq. (11) on {ensemble.orbits.size}^3 sites, with the {lattice.laplacian} Laplacian",
            states=(State(function, lattice.energy, energy_error=lattice.energy_error),),
            columns={"x": x, "y": y, "z": z, "V_sys": np.linalg.norm(changes, axis=0)},
            resamples=resamples if self.has_samples else resamples[:0],
        ).with_energy_error(lattice.energy_error)
        return potential if potential.trusted.any() else replace(potential, warnings=(_LOST,))
