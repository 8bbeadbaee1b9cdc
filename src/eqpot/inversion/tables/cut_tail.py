"""A nonlocal T feels the part of a state that lies past its table's end."""

from collections.abc import Sequence

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.inversion.data import Data
from eqpot.inversion.tables.forward import ForwardModel, Trial
from eqpot.inversion.tables.radial import RadialData
from eqpot.physics.state import State

_UNKNOWN_SHARE = 0.1  # of the fitted tail, by which the true one may differ well past the end
_MUCH = 0.1  # |u| at the end, over its peak


def _end(table: Data) -> float:
    """Each row of a table in momentum space holds the whole state."""
    return table.x[-1] if isinstance(table, RadialData) else 2 * table.sketch.last


def effect_of_unknown_tail(model: ForwardModel, trials: Sequence[Trial], radii: Array) -> Array:
    """The change of V, |T d| / |u|, if each state's tail were off by d; the states count by u^2.

    The prior goes on smoothly past the table, and the true V need not: that of a Gaussian grows as exp(r^2).
    So d sets in as the fourth power of the distance from the end, too gently for the last rows to show it.
    """
    mesh = model.mesh
    pushes, sizes = np.zeros((2, len(radii)))
    for table, trial in zip(model.tables, trials, strict=True):
        c, past = trial.coefficients, np.maximum(mesh.radii - _end(table), 0)
        # For an exponential, this is twice the mean distance of u^2 from the end.
        decay_length = 2 * np.average(past[past > 0], weights=c[past > 0] ** 2 + 1e-300)
        d = _UNKNOWN_SHARE * c * past**4 / (past**4 + decay_length**4)
        push = np.abs(model.kinetic[table.l] @ d) / mesh.root_weights
        u = mesh.expand(c, radii)
        pushes += np.abs(u) * np.interp(radii, mesh.radii[past == 0], push[past == 0])
        sizes += u**2
    return pushes / np.maximum(sizes, 1e-300)


def cut_tail_warnings(model: ForwardModel, states: Sequence[State]) -> list[Caution]:
    at_end = abs(states[0].u(np.array([_end(model.tables[0])]))[0])
    if model.kinematics.local_factor or at_end <= _MUCH * states[0].extent.peak:
        return []
    text = (
        "Much of the state lies past the table's end, and a nonlocal T feels it. The band allows for "
        "a potential that goes on smoothly there."
    )
    return [Caution("cut_tail", text)]
