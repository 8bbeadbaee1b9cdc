"""The choice between the two ways to read tables, and the mistakes that neither could notice."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeGuard

from eqpot.arrays import Array
from eqpot.inversion.tables import noisy, second_opinion
from eqpot.inversion.tables.checks.lattice_data import lattice_spacing
from eqpot.inversion.tables.checks.wrong_l import wrong_power
from eqpot.inversion.tables.data import Data
from eqpot.inversion.tables.differentiate import inversion as direct
from eqpot.inversion.tables.noise_estimate import PRECISE_BELOW
from eqpot.inversion.tables.radial import RadialData
from eqpot.physics.kinetic import Kinematics
from eqpot.potential.potential import Estimator, Potential

_ROUNDED_BELOW = 3e-3  # three digits; rounding is not the independent noise that the forward fit expects


def _suits_local_fits(table: Data, kinematics: Kinematics) -> TypeGuard[RadialData]:
    """Whether it holds u, T is local, and the rows' errors are independent."""
    plain = kinematics.local_factor is not None and not table.noise.is_correlated and not table.accuracy
    # A lattice's orbits need not lie on one curve, and only the forward fit can judge that.
    return (
        isinstance(table, RadialData) and plain and (table.only_rounded or lattice_spacing(table.r) is None)
    )


def is_precise(table: Data, kinematics: Kinematics) -> TypeGuard[RadialData]:
    """Whether the table can be smoothed and differentiated, which assumes nothing about V."""
    limit = _ROUNDED_BELOW if table.only_rounded else PRECISE_BELOW
    return _suits_local_fits(table, kinematics) and table.typical_error < limit


def estimator(tables: Sequence[Data], kinematics: Kinematics) -> Estimator:
    first = tables[0]
    if len(tables) == 1 and is_precise(first, kinematics):
        method = direct.estimator(first, kinematics)
    else:
        with_offsets = [table if table.offset is None else table.widened(table.offset) for table in tables]
        method = noisy.estimator(with_offsets, kinematics)
        if len(tables) == 1 and _suits_local_fits(first, kinematics):
            method = second_opinion.checked(method, first, kinematics)
    mistakes = [wrong_power(table, kinematics) for table in tables]
    signed = all(warning.kind != "lost_sign" for table in tables for warning in table.warnings)

    def at(radii: Array) -> Potential:
        curve = method(radii)
        if not signed:  # whatever else seems wrong follows from that
            return replace(curve.trusted_only(False), warnings=())
        for mistake in filter(None, mistakes):
            curve = mistake.distrust(curve, kinematics)
            if len(tables) == 1:  # in a list, each table's own curve has the warning
                others = [warning for warning in curve.warnings if warning.kind != mistake.warning.kind]
                curve = replace(curve, warnings=(mistake.warning, *others))
        return curve

    return at
