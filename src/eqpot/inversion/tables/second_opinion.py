"""A check of the forward fit by the local fits, which assume nothing about V.

The forward fit expects a smooth V with at most one edge, and its band is narrow because of that. At a second
step, or in a core that is steeper than 1/r, it is then wrong by many errors, and its chi^2 need not show
that.
"""

from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inversion.tables.differentiate import inversion as direct
from eqpot.inversion.tables.noise_estimate import scatter_suits_errors
from eqpot.inversion.tables.radial import RadialData
from eqpot.physics.kinetic import Kinematics
from eqpot.potential.potential import Estimator, Potential
from eqpot.uncertainty.error_source import ENERGY

_TELLING = 1e3  # |u / sigma| over all rows; under it, the local fits are too rough to check anything
_CONTRADICTION = 2.0  # joint errors; fits to the same rows differ by far less than independent ones would
# The band is at least this share of the local fits' band, but is widened by no more than this factor.
_SHARE, _MOST_WIDENING = 0.5, 3.0
_SMEARED = 0.2  # of the rows' range
_MOST_RADII = 500  # at which the two are compared


def _beside_its_edge(fit: Potential) -> Array:
    """The local fits smear a step or a kink that the forward fit has found."""
    return np.abs(fit.r - (fit.sharp_edge or np.inf)) < _SMEARED * np.ptp(fit.r)


def checked(forward: Estimator, table: RadialData, kinematics: Kinematics) -> Estimator:
    """The local fits if they contradict the forward fit; otherwise that, with a band that allows for them."""
    if np.linalg.norm(table.u / table.sigma) < _TELLING:
        return forward
    try:
        local = direct.estimator(table, kinematics)
    except InputError:  # too few rows for them
        return forward
    r = table.r[:: 1 + len(table.r) // _MOST_RADII]
    smooth, free = forward(r), local(r)
    apart = np.abs(smooth.V - free.V) > _CONTRADICTION * np.hypot(smooth.shape_error, free.shape_error)
    # A fault of the table explains a contradiction too, and only the forward fit names it.
    if (
        (apart & smooth.trusted & free.trusted & ~_beside_its_edge(smooth)).any()
        and all(warning.kind != "wrong_l" for warning in smooth.warnings)
        and scatter_suits_errors(table.r, table.u, table.sigma, table.power)
    ):
        return local
    if smooth.tail:  # its errors are tied together by the energy, and cannot be scaled radius by radius
        return forward

    def at(radii: Array) -> Potential:
        curve = forward(radii)
        own = curve.shape_error
        error = np.fmax(own, np.minimum(_SHARE * local(radii).shape_error, _MOST_WIDENING * own))
        errors = {
            source: rows * (1 if source.is_a(ENERGY) else error / own)
            for source, rows in curve.errors.items()
        }
        return replace(curve, errors=errors).trusted_only()

    return at
