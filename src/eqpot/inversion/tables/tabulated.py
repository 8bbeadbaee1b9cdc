"""Choose how to read tables, and say when the result deserves doubt."""

from collections.abc import Sequence

import numpy as np

from eqpot.inversion.potential import Estimator
from eqpot.inversion.tables import direct, noisy
from eqpot.inversion.tables.measurement import Measurement
from eqpot.physics.kinetic import Kinematics

_PRECISE_BELOW = 1e-5  # typical noise over the peak


def _typical_noise(table: Measurement) -> float:
    return float(np.average(table.sigma, weights=table.u**2))


def is_precise(table: Measurement, kinematics: Kinematics) -> bool:
    """Whether the table can be smoothed and differentiated, which assumes nothing about V."""
    local = kinematics.local_factor is not None
    return (
        local and table.covariance is None and not table.accuracy and _typical_noise(table) < _PRECISE_BELOW
    )


def estimator(tables: Sequence[Measurement], kinematics: Kinematics) -> Estimator:
    if len(tables) == 1 and is_precise(tables[0], kinematics):
        return direct.estimator(tables[0], kinematics)
    return noisy.estimator(tables, kinematics)
