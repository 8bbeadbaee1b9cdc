"""Whether a Hamiltonian binds at all, and roughly where."""

from math import lgamma, log

import numpy as np

from eqpot.arrays import sample
from eqpot.errors import InputError
from eqpot.physics.hamiltonian import WALL, Hamiltonian, kernel_values

_SURVEY = np.geomspace(1e-12, 1e12, 1400)


def rough_radius(hamiltonian: Hamiltonian, n: int) -> float:
    """Where level n lies, from the uncertainty principle: the minimum of T((phase / r)^2) + V(r)."""
    kinematics, r = hamiltonian.kinematics, _SURVEY
    potential = hamiltonian.local(r) + kinematics.running_rest(r)
    if hamiltonian.kernel is not None:
        coarse = r[::4]
        rows = kernel_values(hamiltonian.kernel, coarse, coarse) @ (coarse * log(coarse[1] / coarse[0]))
        potential = potential + np.interp(r, coarse, rows)
    phase = 2 * n + hamiltonian.l + 1.5
    # A shallow well shows no minimum until the momentum is lowered.
    for softening in 0.5 ** np.arange(12):
        energy = sample(kinematics.motion, (kinematics.hbarc * phase * softening / r) ** 2) + potential
        depth = np.minimum(energy[:-2], energy[2:]) - energy[1:-1]
        minima = 1 + np.flatnonzero(depth > 1e-13 * np.abs(energy[1:-1]))
        if minima.size:
            return float(r[minima[energy[minima].argmin()]])
    return 1.0


def threshold(hamiltonian: Hamiltonian, size: float) -> float:
    """The energy at which the pair comes apart, for a state of about this size."""
    far = size * np.array([1e9, 1e12])
    kinematics = hamiltonian.kinematics
    values = hamiltonian.local(far) + np.nan_to_num(kinematics.running_rest(far), nan=WALL, posinf=WALL)
    return float(values[-1] + kinematics.rest)


def check_no_collapse(hamiltonian: Hamiltonian, size: float) -> None:
    """Refuse an attraction at 0 that beats the kinetic energy, for then there is no lowest level.

    For T = A p^a the critical potential is -A 2^a [G((2l + 3 + a)/4) / G((2l + 3 - a)/4)]^2 / r^a, with G
    the gamma function. That is -(l + 1/2)^2 / (2 mu r^2) for Schroedinger, and at l = 0 it is
    -(4/pi) / r for Salpeter.
    """
    kinematics, l = hamiltonian.kinematics, hamiltonian.l
    r = size * np.array([1e-13, 2e-13])
    motion = sample(kinematics.motion, (kinematics.hbarc / r) ** 2)
    if not (motion > 0).all():
        raise InputError("T is not positive at large p2, so the Hamiltonian has no lowest level.")
    power = kinematics.growth(r[1])
    if not 1e-3 < power < 2 * l + 2.9:
        return
    ratio = np.exp(2 * (lgamma((2 * l + 3 + power) / 4) - lgamma((2 * l + 3 - power) / 4)))
    critical = 2**power * ratio * motion[0]
    attraction = -(hamiltonian.local(r) + kinematics.running_rest(r))
    if attraction[0] <= critical * (1 + 1e-9):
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
