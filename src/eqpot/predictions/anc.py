"""The asymptotic normalisation coefficient C of u -> C W(-eta, l + 1/2, 2 kappa r)."""

import numpy as np

from eqpot.physics.scattering import log_of_tail
from eqpot.potential.potential import Normalisation
from eqpot.predictions.bound import Bound
from eqpot.predictions.force import FAR_AWAY
from eqpot.predictions.request import Estimate
from eqpot.uncertainty.error_source import DATA, METHOD

# u is matched to the decaying solution where it last has this share of its peak. A kernel must have died out.
_MATCHED_IF_LOCAL, _MATCHED_IF_NONLOCAL = 0.3, 1e-5


def anc(bound: Bound) -> Estimate | None:
    """None where it does not apply: for other kinematics, and if V does not reach its tail."""
    channel = bound.force.channel(bound.l)
    if channel is None:
        return None
    thresholds = channel.far.limit + np.r_[0, bound.force.shifts(bound.l, FAR_AWAY)[:, 0]]
    binding = thresholds + bound.hamiltonian.kinematics.rest - bound.energies
    if binding[0] <= 0:
        return None
    mesh = bound.level.mesh
    u = np.abs(bound.level.coefficients / mesh.root_weights)
    share = _MATCHED_IF_LOCAL if bound.hamiltonian.kernel is None else _MATCHED_IF_NONLOCAL
    r = mesh.radii[u > share * u.max()][-1:]
    # A draw that leaves the level all but unbound only has to count as far off.
    logs = log_of_tail(channel, np.maximum(binding, binding[0] / 10), float(r[0]))
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.abs(bound.u(r)[:, 0]) * np.exp(-logs)
        mesh_error = abs(bound.other.u(r)[0] / bound.level.u(r)[0] - 1)
        return Estimate.of(values, values[0] * (mesh_error + 10 * channel.tolerance))


def as_given(of_normalised: Estimate, bound: Bound, given: Normalisation) -> Estimate:
    """The ANC of the level when it is scaled, in each draw, to the size that the state was given in."""
    assert of_normalised.draws is not None
    values = (of_normalised.value + np.r_[0, of_normalised.draws]) / np.abs(bound.u(given.r) @ given.weights)
    numerical = of_normalised.budget.get(METHOD.name, 0.0) / of_normalised.value * values[0]
    return Estimate.of(values, numerical).widened(DATA, given.error * values[0])
