"""Where psi stands clear of its noise, and the noise of a cube that comes without samples."""

from dataclasses import dataclass

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.inversion.lattice.ensemble import Ensemble
from eqpot.inversion.lattice.kinetic import LatticeKinetic
from eqpot.inversion.tables.checks.rows import folded_node
from eqpot.inversion.tables.data import Points

_VISIBLE_SIGNIFICANCE = 3  # psi over its error
# The same for the mean at that r: the ratio T psi / psi then has nearly Gaussian errors.
_RATIO_SIGNIFICANCE = 5
_POOLED = 15  # neighbours in r that share an estimate of the noise
_SHELLS_PER_SPACING = 2.5  # narrow enough to part r = 1, sqrt(2), sqrt(3) and 2
_SIMULATED = 400  # resamples, which fix an error to 4 %


def _pooled(values: Array) -> Array:
    """Return a running mean over neighbours in r."""
    padded = np.pad(values, _POOLED // 2, mode="symmetric")
    return np.convolve(padded, np.full(_POOLED, 1 / _POOLED), mode="valid")


@dataclass(frozen=True, eq=False)
class Signal:
    """Where psi stands clear of its noise, and its mean over thin shells. Distances are in spacings."""

    reach: float  # psi is visible at most sites within this distance, and at few beyond
    is_clear: Array  # for each orbit, whether T psi / psi has nearly Gaussian errors there
    shells: Array  # the mean distance of each thin shell of sites
    means: Array  # of psi in each

    def profile(self, distances: Array) -> Array:
        """Return the shells' mean psi at some distances."""
        return np.interp(distances, self.shells, self.means)

    def radial_function(self, spacing: float) -> Radial:
        """Return u = r psi as a smooth function. Past the reach it is made to fade, so that it has a norm."""
        from scipy.interpolate import PchipInterpolator

        inner = PchipInterpolator(self.shells, self.means)
        end = float(np.clip(self.reach, 1, self.shells[-1]))
        slope = -inner(end, 1) / inner(end) if inner(end) else 0.0
        rate = max(float(slope), 10 / end)

        def u(r: Array) -> Array:
            x = r / spacing
            return x * inner(np.minimum(x, end)) * np.exp(-rate * np.maximum(x - end, 0))

        return u


def find_signal(ensemble: Ensemble, has_kink: bool) -> Signal:
    """Find where psi can be divided by. `has_kink` says that it is not periodic at the faces of the cube."""
    psi, counts, distances = ensemble.psi, ensemble.orbits.counts, ensemble.orbits.distances
    variance = (ensemble.shape_deviations**2).sum(axis=0)
    if ensemble.freedom < _POOLED:
        # An error from few resamples may be tiny by chance.
        variance = np.maximum(variance, _pooled(variance * counts) / counts)
    error = np.sqrt(variance) + ensemble.rounding
    visible = np.abs(psi) > _VISIBLE_SIGNIFICANCE * error
    lead = np.cumsum(np.where(visible, 1, -1))  # of the visible orbits over the others
    reach = distances[lead.argmax()] if lead.max() > 0 else 0.0

    shell = np.unique(np.floor(_SHELLS_PER_SPACING * distances), return_inverse=True)[1]
    shells, means = (np.bincount(shell, counts * x) / np.bincount(shell, counts) for x in (distances, psi))
    # Judging a site by its own psi alone would pick those where noise has raised it, and so bias V.
    clear = np.abs(np.interp(distances, shells, means)) > _RATIO_SIGNIFICANCE * error
    if has_kink:  # the Laplacians' stencils reach across the kink at the faces
        clear &= ensemble.orbits.sites.max(axis=1) < ensemble.orbits.size // 2 - 1
    return Signal(float(reach), visible & clear & (distances <= reach), shells, means)


def folded_shell(ensemble: Ensemble) -> float | None:
    """Return the distance of a node at which psi has lost its sign, if there is one."""
    orbits = ensemble.orbits
    inside = (orbits.distances > 0) & (orbits.distances <= orbits.inscribed)
    error = np.linalg.norm(ensemble.shape_deviations, axis=0) + ensemble.rounding
    shells = Points.merging(orbits.distances[inside], ensemble.psi[inside], error[inside], 0)
    return folded_node(shells.x, shells.y, shells.sigma)


def with_inferred_noise(ensemble: Ensemble, kinetic: LatticeKinetic, of_time: Array | float) -> Ensemble:
    """Give a single cube simulated white noise that explains the scatter of V between orbits at one r.

    (3, 0, 0) and (2, 2, 1) are the first such pair. Exact data for a central V have no scatter. `of_time` is
    what a correlator's time derivatives add to T psi.
    """
    psi, counts, distances = ensemble.psi, ensemble.orbits.counts, ensemble.orbits.distances
    moved = kinetic(psi) + of_time
    radii, group, sizes = np.unique(distances, return_inverse=True, return_counts=True)
    weights = np.bincount(group, counts * psi**2)
    ratio = np.bincount(group, counts * psi * moved) / np.where(weights > 0, weights, 1.0)
    misses = np.bincount(group, counts * (moved - ratio[group] * psi) ** 2)
    sigma, shared = np.zeros_like(psi), sizes > 1
    if shared.any():
        of_site = np.sqrt(_pooled(misses[shared] / (sizes[shared] - 1))) / kinetic.noise_gain
        sigma = np.interp(distances, radii[shared], of_site) / np.sqrt(counts)
    return ensemble.with_simulated_noise(np.hypot(sigma, ensemble.rounding), _SIMULATED)
