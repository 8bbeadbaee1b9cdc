"""Smooth functions of r over the orbits, with which the fit and the radial curve average the sites."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.special import ndtr, stdtrit

from eqpot.arrays import Array
from eqpot.inversion.lattice.inversion import LatticeInversion
from eqpot.limits import MIN_SAMPLES
from eqpot.potential.potential import Potential
from eqpot.uncertainty.error_source import LATTICE, METHOD

_SPACINGS_PER_SPLINE = 2
_FEWEST_SPLINES, _MOST_SPLINES = 5, 16


def radial_splines(distances: Array, count: int) -> BSpline:
    """Up to `count` cubic B-splines, as one function with a column for each. It needs two distinct distances.

    They are evenly spaced in sqrt(r), since V changes fastest near the origin, but never closer than the
    distances themselves, so that they are independent on the lattice.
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
