"""One smooth V(r) through a lattice's orbits, for whatever needs V between the sites, such as predictions.

r (V - offset) is a spline, which holds a Coulomb term and a linear or quadratic one exactly. Its coefficients
are found by Galerkin's method: the residual (T + V - E) psi must vanish when it is averaged with each
B-spline. That is linear in psi, so noise averages out, where it would bias a mean of the ratios T psi / psi.
"""

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.special import ndtr, stdtrit

from eqpot.arrays import Array
from eqpot.inversion.lattice.inversion import LatticeInversion
from eqpot.limits import MIN_SAMPLES
from eqpot.potential.potential import Potential
from eqpot.uncertainty.error_source import LATTICE, METHOD
from eqpot.uncertainty.trust import is_narrow
from eqpot.uncertainty.uncertain import Uncertain, standard_error

_SPACINGS_PER_SPLINE = 2  # finer splines would follow the scatter between the orbits
_FEWEST_SPLINES, _MOST_SPLINES = 5, 16


def radial_splines(distances: Array, count: int) -> BSpline:
    """Return up to `count` cubic B-splines, as one function with a column for each.

    They are evenly spaced in sqrt(r), since V changes fastest near the origin. But they are never closer than
    the `distances`, of which two must differ, so that they are independent on the lattice.
    """
    distinct = np.unique(distances)
    count = min(count, len(distinct))
    wanted = np.linspace(np.sqrt(distinct[0]), np.sqrt(distinct[-1]), count) ** 2
    order = np.arange(count)
    skipped = np.maximum.accumulate(np.searchsorted(distinct, wanted) - order)
    skipped[0] = 0
    nodes = distinct[order + np.minimum(skipped, len(distinct) - count)]
    degree = min(3, count - 1)
    return BSpline(make_interp_spline(nodes, nodes, degree).t, np.eye(count), degree)


def _reach(inversion: LatticeInversion) -> float:
    """Return where the curve ends.

    Past L/2 a correlator feels the origin's images, and a cut-out state has ended.
    """
    ensemble = inversion.ensemble
    ends_early = inversion.lattice.is_correlator or ensemble.is_periodic is False
    return min(inversion.signal.reach, ensemble.orbits.inscribed if ends_early else np.inf)


def _curves(inversion: LatticeInversion, count: int, psi: Array, t_psi: Array, x: Array) -> Array:
    """Return V at x spacings from the origin, for each row of psi and of T psi."""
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
    """Return the smooth V at the radii r.

    Its errors include the systematic one, so that predictions carry it.
    """
    lattice, ensemble, reach = inversion.lattice, inversion.ensemble, _reach(inversion)
    sites = inversion.at_orbits
    u, blank = sites.states[0].u(r), np.full(len(r), np.nan)
    if reach < 2 or not sites.trusted.any():  # too few sites for a cubic
        return sites.with_rows(r, u, Uncertain(blank, {METHOD: blank[None]}), np.zeros(len(r), dtype=bool))

    x = np.maximum(r / lattice.spacing, 1e-100)
    count = int(np.clip(3 + reach / _SPACINGS_PER_SPLINE, _FEWEST_SPLINES, _MOST_SPLINES))
    psi, t_psi = ensemble.psi[None], inversion.t_psi[None]
    V = _curves(inversion, count, psi, t_psi, x)[0]
    statistical = ensemble.deviations(_curves(inversion, count, ensemble.resamples, inversion.t_resamples, x))
    if ensemble.freedom < MIN_SAMPLES - 1:  # so that two errors still hold 95 %
        statistical = statistical * stdtrit(ensemble.freedom, ndtr(2)) / 2
    otherwise = inversion.t_psi_otherwise
    determined = (x >= 1) & (x <= reach) & is_narrow(standard_error(statistical), sites.scale(V))
    modes = {
        lattice.source: statistical,
        LATTICE: _curves(inversion, count, psi.repeat(len(otherwise), axis=0), otherwise, x) - V,
        METHOD: _curves(inversion, count - 1, psi, t_psi, x) - V,  # the spline's own bias
    }
    return sites.with_rows(r, u, Uncertain(V, modes), determined).with_energy_error(lattice.energy_error)
