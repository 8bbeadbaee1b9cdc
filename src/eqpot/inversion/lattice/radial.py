"""One curve V(r) through the orbits, for whatever needs V between the sites, such as predictions.

r (V - offset) is a spline, which holds a Coulomb term and a linear or quadratic one exactly. Its coefficients
make the residual (T + V - E) psi vanish when averaged with each B-spline. That is linear in psi, so noise
averages out, where it would bias a mean of the ratios T psi / psi.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, stdtrit

from eqpot.arrays import Array
from eqpot.inversion.error_source import LATTICE, METHOD
from eqpot.inversion.lattice.inversion import LatticeInversion
from eqpot.inversion.lattice.splines import radial_splines
from eqpot.inversion.potential import Potential
from eqpot.limits import MIN_SAMPLES

_SPACINGS_PER_SPLINE = 2
_FEWEST_SPLINES, _MOST_SPLINES = 5, 16


def _reach(inversion: LatticeInversion) -> float:
    """A correlator feels the origin's images past L/2, and a state cut from a larger space ends there."""
    ensemble = inversion.ensemble
    ends_early = inversion.lattice.is_correlator or ensemble.is_periodic is False
    return min(inversion.signal.reach, ensemble.orbits.inscribed if ends_early else np.inf)


def _curves(inversion: LatticeInversion, count: int, psi: Array, t_psi: Array, x: Array) -> Array:
    """V at x spacings from the origin, for each row of psi and of T psi."""
    orbits, signal = inversion.ensemble.orbits, inversion.signal
    used = (orbits.distances > 0) & (orbits.distances <= _reach(inversion))
    distances = orbits.distances[used]
    splines = radial_splines(distances, count)
    basis = splines(distances)
    tests = basis.T * orbits.counts[used] * np.sign(signal.profile(distances))
    matrices = np.array([(tests * row[used] / distances) @ basis for row in psi])
    sizes = np.abs(matrices).max(axis=2, keepdims=True)  # psi may fall by many powers of ten
    coefficients = np.linalg.solve(matrices / sizes, -(t_psi[:, used] @ tests.T)[..., None] / sizes)[..., 0]
    # Inside the first site r V goes on as a straight line, and past the reach V stays as it is.
    x = np.minimum(x, _reach(inversion))
    inside = np.minimum(x - 1, 0)[:, None]
    return inversion.offset + coefficients @ (splines(np.maximum(x, 1)) + inside * splines(1.0, 1)).T / x


def radial_curve(inversion: LatticeInversion, r: Array) -> Potential:
    """Its error includes the systematic one: there is no other place for that in what is derived from V."""
    lattice, ensemble, reach = inversion.lattice, inversion.ensemble, _reach(inversion)
    sites = inversion.at_orbits
    blank, none = np.full(len(r), np.nan), np.zeros(len(r), dtype=bool)
    curve = replace(
        sites,
        r=r,
        u=sites.states[0].u(r),
        V=blank,
        errors={METHOD: blank[None]},
        trusted=none,
        columns={},
        systematic=None,
        resamples=None,
    )
    if reach < 2 or not sites.trusted.any():  # too few sites for a cubic
        return curve

    x = np.maximum(r / lattice.spacing, 1e-100)
    count = int(np.clip(3 + reach / _SPACINGS_PER_SPLINE, _FEWEST_SPLINES, _MOST_SPLINES))
    psi, t_psi = ensemble.psi[None], inversion.t_psi[None]
    V = _curves(inversion, count, psi, t_psi, x)[0]
    statistical = ensemble.deviations(_curves(inversion, count, ensemble.resamples, inversion.t_resamples, x))
    if ensemble.freedom < MIN_SAMPLES - 1:  # so that two errors still hold 95 %
        statistical = statistical * stdtrit(ensemble.freedom, ndtr(2)) / 2
    otherwise = inversion.t_psi_otherwise
    curve = replace(
        curve, V=V, errors={lattice.source: statistical}, trusted=(x >= 1) & (x <= reach)
    ).trusted_only()
    errors = {
        lattice.source: statistical,
        LATTICE: _curves(inversion, count, psi.repeat(len(otherwise), axis=0), otherwise, x) - V,
        METHOD: _curves(inversion, count - 1, psi, t_psi, x) - V,  # the spline's own bias
    }
    return replace(curve, errors=errors).with_energy_error(lattice.energy_error)
