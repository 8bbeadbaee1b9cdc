"""Whether a Hamiltonian binds at all, and roughly where."""

from math import lgamma

import numpy as np

from eqpot.arrays import EPS, Array, sample
from eqpot.errors import InputError
from eqpot.physics.hamiltonian import WALL, Hamiltonian, kernel_values

FARTHEST = 1e15  # V there counts as its limit
_SURVEY = np.geomspace(1e-12, 1e12, 1400)


def kernel_strength(hamiltonian: Hamiltonian, r: Array) -> Array:
    """The integral of W(r, s) over s: the local potential that a slowly varying u feels. r is a log grid."""
    if hamiltonian.kernel is None:
        return np.zeros(r.shape)
    coarse = r[:: len(r) // 200]
    return np.interp(r, coarse, kernel_values(hamiltonian.kernel, coarse, coarse) @ np.gradient(coarse))


def rough_radius(hamiltonian: Hamiltonian, n: int) -> float:
    """Where level n lies, from the uncertainty principle: the minimum of T((phase / r)^2) + V(r)."""
    kinematics, r = hamiltonian.kinematics, _SURVEY
    potential = hamiltonian.local(r) + kinematics.running_rest(r) + kernel_strength(hamiltonian, r)
    phase = 2 * n + hamiltonian.l + 1.5  # p r, exactly so for an oscillator
    # A shallow well shows no minimum until the momentum is lowered.
    for softening in 0.5 ** np.arange(12):
        energy = sample(kinematics.motion, (kinematics.hbarc * phase * softening / r) ** 2) + potential
        depth = np.minimum(energy[:-2], energy[2:]) - energy[1:-1]
        minima = 1 + np.flatnonzero(depth > 1e-13 * np.abs(energy[1:-1]))
        if minima.size:
            return float(r[minima[energy[minima].argmin()]])
    return 1.0


def threshold(hamiltonian: Hamiltonian) -> float:
    """The energy, without the rest energy, at which the pair comes apart."""
    if hamiltonian.walls[1] < np.inf:
        return WALL
    far = np.array([FARTHEST])
    running = np.nan_to_num(hamiltonian.kinematics.running_rest(far), nan=WALL, posinf=WALL)
    value = float((hamiltonian.local(far) + running)[0])
    return value - 16 * EPS * abs(value)  # or V's own round-off would bind levels


def unbound(hamiltonian: Hamiltonian, n: int) -> InputError:
    nearer, farther = hamiltonian.local(np.array([1e-3, 1]) * FARTHEST)
    if farther < -1e9 or (farther < 0 and farther < 1.1 * nearer < 0):
        cause = (
            "the potential falls without limit at large r. Make it level off or rise there, or give `walls`."
        )
    else:
        cause = (
            "it does not lie below the potential's value far away. Choose a lower n or l, or a deeper "
            "potential (n counts nodes, from 0)."
        )
    return InputError(f"The level n = {n}, l = {hamiltonian.l} is not bound: {cause}")


def check_no_collapse(hamiltonian: Hamiltonian, tiny: float, round_off: float) -> None:
    """Refuse an attraction at 0 that beats the kinetic energy, for then there is no lowest level.

    For T = A p^a the critical potential is -A 2^a [G((2l + 3 + a)/4) / G((2l + 3 - a)/4)]^2 / r^a, with G
    the gamma function. That is -(l + 1/2)^2 / (2 mu r^2) for Schroedinger, and at l = 0 it is
    -(4/pi) / r for Salpeter. The test is made at the radius `tiny`, where V has this relative round-off.
    """
    kinematics, l = hamiltonian.kinematics, hamiltonian.l
    r = np.array([tiny, 2 * tiny])
    motion = sample(kinematics.motion, (kinematics.hbarc / r) ** 2)
    if not (motion > 0).all():
        raise InputError("T is not positive at large p2, so the Hamiltonian has no lowest level.")
    power = kinematics.growth(r[1])
    if not 1e-3 < power < 2 * l + 2.9:  # the formula holds for 0 < a < 2 l + 3
        return
    ratio = np.exp(2 * (lgamma((2 * l + 3 + power) / 4) - lgamma((2 * l + 3 - power) / 4)))
    critical = 2**power * ratio * motion[0]
    attraction = -(hamiltonian.local(r) + kinematics.running_rest(r))
    if attraction[0] <= critical * (1 + round_off):
        return
    if abs(power - 1) < 1e-3 and abs(attraction[0] / attraction[1] - 2) < 1e-3:
        strength, limit = np.array([attraction[0], critical]) * r[0] / kinematics.hbarc
        raise InputError(
            f"The Coulomb strength {strength:.5g} is past the Salpeter critical value {limit:.5g} for "
            f"l = {l}, so there is no ground state. Weaken the 1/r term or soften it at r = 0."
        )
    raise InputError(
        "The potential is too attractive at r = 0, past the critical strength: the state falls to the "
        "centre and there is no ground state. Soften the potential there."
    )
