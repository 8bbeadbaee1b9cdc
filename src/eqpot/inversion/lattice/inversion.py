"""Eq. (11) on a lattice, which is a Lagrange mesh of Fourier type: V(x) = E - (T psi)(x) / psi(x).

For a correlator of several states, its derivatives in time take the place of E, as in HAL QCD's method:

    V = [-T psi - dpsi/dt + (1 + 3 delta^2) / (8 mu) d2psi/dt2] / psi,   delta = (m1 - m2) / (m1 + m2).

Below, `t_psi` includes those terms.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.lattice.ensemble import Ensemble
from eqpot.inversion.lattice.kinetic import LAPLACIANS, LatticeKinetic
from eqpot.inversion.lattice.signal import find_signal, with_inferred_noise
from eqpot.physics.kinetic import Kinematics, Nonrelativistic
from eqpot.physics.state import State
from eqpot.potential.potential import Potential
from eqpot.uncertainty.error_source import DATA, ErrorSource
from eqpot.uncertainty.trust import Finding, nothing_trusted
from eqpot.uncertainty.uncertain import Uncertain, standard_error

_LOST = nothing_trusted("psi is lost in its noise at every site, so none is trusted.")

_NOT_DIVIDED = nothing_trusted(
    "The correlator changes in time as if its energy were over the reduced mass, so no site is trusted. "
    "Divide it by the product of the single particles' correlators, and check the time step.",
)


@dataclass(frozen=True, eq=False)
class Lattice:
    """A lattice wave function, with the spacing, the Laplacian and the energy that go with it."""

    ensemble: Ensemble
    spacing: float
    laplacian: str
    energy: float | None  # None for a correlator too
    energy_error: float = 0.0
    time_step: float = 0.0  # a length
    ensemble_name: str | None = None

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

    @property
    def is_correlator(self) -> bool:
        return self.ensemble.differences is not None

    @property
    def energy_unknown(self) -> bool:
        return self.energy is None and not self.is_correlator

    @property
    def source(self) -> ErrorSource:
        """The source of the statistical errors."""
        return DATA.of_ensemble(self.ensemble_name)

    def offset(self, kinematics: Kinematics) -> float:
        """Return the constant in V = offset - t_psi / psi."""
        return 0.0 if self.is_correlator else (self.energy or 0.0) - kinematics.rest

    def time_terms(self, ensemble: Ensemble, kinematics: Kinematics) -> Array:
        """Return dpsi/dt - (1 + 3 delta^2) / (8 mu) d2psi/dt2, for the mean and then for each resample."""
        if ensemble.differences is None:
            return np.zeros((1 + len(ensemble.resamples), 1))
        assert isinstance(kinematics, Nonrelativistic)
        rate, (first, second) = kinematics.hbarc / self.time_step, ensemble.differences
        return rate * first - (1 + 3 * kinematics.asymmetry**2) / (8 * kinematics.mu) * rate**2 * second

    def systematic_changes(self, kinematics: Kinematics, chosen: LatticeKinetic) -> Array:
        """Return how T psi changes with each other way to put T on the lattice, one a row."""
        psi = self.ensemble.psi
        t_psi = chosen(psi)
        # Its own Laplacian has a row too, so that the rows of two lattices can be paired.
        changes = [self.kinetic(kinematics, name)(psi) - t_psi for name in LAPLACIANS]

        # All the Laplacians rely on psi(0), although a cusp there is beyond any of them. So it is also
        # replaced by the parabola in r^2 through the next three orbits, which a smooth psi follows.
        at_origin = np.zeros_like(psi)
        at_origin[0] = 3 * psi[1] - 3 * psi[2] + psi[3] - psi[0]
        changes.append(chosen(at_origin))

        # A central difference errs by a sixth of the third one, which is guessed as for a single exponential.
        if self.ensemble.differences is not None:
            first, second = self.ensemble.differences[:, 0]
            third = first * second / np.where(psi == 0, np.inf, psi)
            changes.append(-kinematics.hbarc / self.time_step * third / 6)

        # A square root of p^2 reaches the periodic images of psi. That is right for a state of this box,
        # but a doubt unless psi is seen to be one. A running mass grows with r, and cuts that reach short.
        if not (kinematics.local_factor or kinematics.running_masses or self.ensemble.is_periodic):
            changes.append(chosen.without_images(psi) - t_psi)
        return np.array(changes)


class LatticeInversion:
    """The terms of the lattice's wave equation, for the mean and for each resample."""

    def __init__(self, lattice: Lattice, kinematics: Kinematics) -> None:
        self.lattice, self.kinematics = lattice, kinematics
        self.kinetic = lattice.kinetic(kinematics, lattice.laplacian)
        self.has_samples = len(lattice.ensemble.resamples) > 0
        given = lattice.ensemble
        of_time = lattice.time_terms(given, kinematics)[0]
        self.ensemble = given if self.has_samples else with_inferred_noise(given, self.kinetic, of_time)
        self._time_terms = lattice.time_terms(self.ensemble, kinematics)
        self.signal = find_signal(self.ensemble, has_kink=given.is_periodic is False)
        self.offset = lattice.offset(kinematics)

    @cached_property
    def t_psi(self) -> Array:
        return self.kinetic(self.ensemble.psi) + self._time_terms[0]

    @cached_property
    def t_resamples(self) -> Array:
        return self.kinetic(self.ensemble.resamples) + self._time_terms[1:]

    @cached_property
    def t_psi_otherwise(self) -> Array:
        """t_psi for each other way to put T on the lattice."""
        return self.t_psi + self.lattice.systematic_changes(self.kinematics, self.kinetic)

    def _expectation(self, of_psi: Array) -> float:
        """Return <psi|of_psi>, over the sites at which psi is visible."""
        orbits, psi = self.ensemble.orbits, self.ensemble.psi
        seen = np.where(orbits.distances <= self.signal.reach, psi, 0.0)  # the rest would add only noise
        return float(orbits.dot(of_psi * np.ones(len(psi)), seen))

    @cached_property
    def mean_kinetic(self) -> float:
        """K. A correlator is nearly flat, so the size of V where it acts takes that place."""
        psi = self.ensemble.psi
        if self.lattice.is_correlator:
            t_psi = np.where(self.signal.is_clear, self.t_psi, 0.0)
            return float(self.ensemble.orbits.dot(t_psi, t_psi) / (self._expectation(abs(t_psi)) + 1e-300))
        return abs(self._expectation(self.t_psi - self.kinematics.running_rest(self.lattice.radii) * psi))

    @property
    def energy(self) -> float | None:
        """The state's energy. A correlator has none of its own, and gives its mean <T + V>."""
        if self.lattice.is_correlator:
            return self.kinematics.rest - self._expectation(self._time_terms[0])
        return self.lattice.energy

    @property
    def _warnings(self) -> tuple[Finding, ...]:
        if isinstance(T := self.kinematics, Nonrelativistic) and self.lattice.is_correlator:
            return (_NOT_DIVIDED,) if abs((self.energy or 0.0) - T.rest) > T.mu else ()
        return ()

    def _potential(self, t_psi: Array, psi: Array) -> Array:
        return self.offset - t_psi / np.where(psi == 0, np.nan, psi)

    @cached_property
    def at_orbits(self) -> Potential:
        """V at each orbit, with the resamples' errors."""
        lattice, ensemble = self.lattice, self.ensemble
        V = self._potential(self.t_psi, ensemble.psi)
        resamples = self._potential(self.t_resamples, ensemble.resamples)
        errors = ensemble.deviations(resamples)
        changes = self._potential(self.t_psi_otherwise, ensemble.psi) - V
        x, y, z = ensemble.orbits.sites.T
        method = "the time-dependent method" if lattice.is_correlator else "Eq. (11)"
        function = self.signal.radial_function(lattice.spacing)
        potential = Potential(
            r=lattice.radii,
            u=lattice.u,
            estimate=Uncertain(V, {lattice.source: errors}),
            determined=self.signal.is_clear & np.isfinite(standard_error(errors)),
            # That would select the sites by their own noisy V, and bias a fit to them.
            needs_narrow_band=False,
            warnings=self._warnings,
            energy=self.energy,
            rest=self.kinematics.rest,
            mean_kinetic=self.mean_kinetic,
            peak=float(np.abs(lattice.u).max()),
            method=f"{method} on {ensemble.orbits.size}^3 sites, with the {lattice.laplacian} Laplacian",
            states=(State(function, self.energy, energy_error=lattice.energy_error),),
            columns={"x": x, "y": y, "z": z},
            on_lattice=True,
            fills_box=lattice.is_correlator,
            systematic=changes,
            resamples=resamples if self.has_samples else resamples[:0],
        ).with_energy_error(lattice.energy_error)
        return potential if potential.trusted.any() or potential.warnings else potential.warned(_LOST)
