"""The choice between the two ways to read tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.potential import Estimator, Potential
from eqpot.inversion.tables import direct, noisy, second_opinion
from eqpot.inversion.tables.measurement import Measurement
from eqpot.inversion.tables.noise import PRECISE_BELOW, typical_noise
from eqpot.inversion.tables.orbits import lattice_spacing
from eqpot.inversion.tables.origin import wrong_power
from eqpot.physics.kinetic import Kinematics

_ROUNDED_BELOW = 3e-3  # three digits; rounding is not the independent noise that the forward fit expects


def _suits_local_fits(table: Measurement, kinematics: Kinematics) -> bool:
    """Whether T is local, and the rows' errors are independent."""
    plain = kinematics.local_factor is not None and table.covariance is None and not table.accuracy
    # A lattice's orbits need not lie on one curve, and only the forward fit can judge that.
    return plain and (table.only_rounded or lattice_spacing(table.r) is None)


def is_precise(table: Measurement, kinematics: Kinematics) -> bool:
    """Whether the table can be smoothed and differentiated, which assumes nothing about V."""
    limit = _ROUNDED_BELOW if table.only_rounded else PRECISE_BELOW
    return _suits_local_fits(table, kinematics) and typical_noise(table.u, table.sigma) < limit


def _offset_as_noise(table: Measurement) -> Measurement:
    return table if table.offset is None else replace(table, sigma=np.hypot(table.sigma, table.offset))


def estimator(tables: Sequence[Measurement], kinematics: Kinematics) -> Estimator:
    if len(tables) == 1 and is_precise(tables[0], kinematics):
        method = direct.estimator(tables[0], kinematics)
    else:
        method = noisy.estimator([_offset_as_noise(table) for table in tables], kinematics)
        if len(tables) == 1 and _suits_local_fits(tables[0], kinematics):
            method = second_opinion.checked(method, tables[0], kinematics)
    mistakes = [wrong_power(table, local=kinematics.local_factor is not None) for table in tables]

    def at(radii: Array) -> Potential:
        curve = method(radii)
        for mistake in filter(None, mistakes):
            curve = mistake.distrust(curve, kinematics)
            if len(tables) == 1:  # in a list, each table's own curve has the warning
                others = [warning for warning in curve.warnings if warning.kind != mistake.warning.kind]
                curve = replace(curve, warnings=(mistake.warning, *others))
        return curve

    return at
