"""Phase shifts, threshold parameters and the tails of bound states, for nonrelativistic kinematics.

With a Coulomb tail all are relative to the Coulomb waves. Each result has a row for the channel's potential,
and one for each of its changes.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.physics.channel import SURVEY, Asymptote, Channel, asymptote
from eqpot.physics.coulomb_waves import decaying_wave, near_threshold, outgoing_slope, whittaker_start
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.propagation import Carried, carry

_SHARED_MOMENTA = 12.0  # momenta within this factor share their elements
_WEAK, _FAR_PHASE = 1e-5, 3000.0  # where U/k^2 and k r are past these, first order in U is exact to 1e-8
# Matching at b cancels (b / size)^(2l + 3) of the digits. A power-law tail is cut where that is this much.
_MOST_CANCELLED = 3e10
_LADDER = 1.3 ** np.arange(1.0, -6.0, -1.0)  # matching radii, in units of the force's reach


def open_channel(hamiltonian: Hamiltonian) -> Channel | None:
    """None if the pair cannot come apart, or its kinematics are not those of Schroedinger."""
    if hamiltonian.kinematics.local_factor is None or hamiltonian.walls[1] < np.inf:
        return None
    far = asymptote(hamiltonian.potential)
    return None if far is None else Channel(hamiltonian, far)


def _phase(wave: Carried, outgoing: Array) -> Array:
    """The theta of u = |H| sin(theta), from u'/u = Re(H'/H) + Im(H'/H) cot(theta) and the count of nodes."""
    return np.pi * wave.nodes + np.arctan2(outgoing.imag, wave.slope - outgoing.real)


def matching_radius(channel: Channel, k: Array) -> float:
    """Past the force. Of a power-law tail, a part so weak that `_remainder` can add it is left outside."""
    share = channel.strength / k.min() ** 2
    felt = (share > channel.tolerance) & ((share > _WEAK) | (k.max() * SURVEY < _FAR_PHASE))
    if channel.beta:
        felt |= k.min() * SURVEY < 1  # Coulomb waves are slow to compute inside that
    return channel.last_radius(felt)


def _remainder(channel: Channel, end: float, k: Array, theta: Array) -> Array:
    """The phase from past `end`: -(1/k) int U sin^2 = -(int U) / 2k - U sin(2 theta) / 4k^2 + ..."""
    r, U = SURVEY[end <= SURVEY], channel.short_range[end <= SURVEY]
    fine, coarse = (np.trapezoid((r * U)[::every], np.log(r[::every])) for every in (1, 2))
    simpson = (4 * fine - coarse) / 3
    return -simpson / (2 * k) - U[0] * np.sin(2 * theta) / (4 * k**2)


def _phases_on_shared_elements(channel: Channel, k: Array) -> Array:
    """delta is the phase of the wave, less that of the wave in the Coulomb force alone."""
    hamiltonian, coulomb = channel.hamiltonian, channel.far.coulomb
    end = matching_radius(channel, k)
    pure = Hamiltonian(hamiltonian.kinematics, lambda r: coulomb / r, l=hamiltonian.l)
    outgoing = k * outgoing_slope(hamiltonian.l, channel.beta / k, k * end)
    theta = _phase(channel.regular(k**2, end), outgoing)
    free = _phase(Channel(pure, Asymptote(0.0, coulomb)).regular(k**2, end), outgoing)
    return theta - free + _remainder(channel, end, k, theta)


def phases(channel: Channel, energies: Array) -> Array:
    """In degrees, at these energies above the threshold. They are continuous, and 0 at infinite energy."""
    k = np.sqrt(energies / channel.factor)
    groups = np.floor(np.log(k.max() / k) / np.log(_SHARED_MOMENTA))
    parts = [_phases_on_shared_elements(channel, k[groups == group]) for group in np.unique(groups)]
    return np.degrees(np.hstack(parts))[:, np.argsort(np.argsort(groups, kind="stable"))]


def phase_shifts(hamiltonian: Hamiltonian, energies: ArrayLike) -> Array:
    """The same for a Hamiltonian, as a flat array."""
    channel = open_channel(hamiltonian)
    if channel is None:
        raise InputError(
            "Phase shifts need nonrelativistic kinematics, and a potential that does not confine."
        )
    return phases(channel, np.atleast_1d(np.asarray(energies, dtype=float)))[0]


def _matched_at_threshold(channel: Channel, end: float) -> Array:
    # An imaginary step in k^2 gives a derivative with no subtraction.
    step = 1e-20 / end**2
    Y = channel.regular(np.array([1j * step]), end).slope[:, 0]
    values, slopes = near_threshold(channel.hamiltonian.l, channel.beta, end)
    f, f_slope, g, g_slope = values + 1j * step * slopes
    with np.errstate(all="ignore"):
        K = -(g_slope - Y * g) / (f_slope - Y * f)
        return np.array([-1 / K.real, 2 * K.imag / step])


def threshold_parameters(channel: Channel) -> tuple[Array, Array]:
    """a and r_e of k^(2l+1) cot(delta) = -1/a + r_e k^2 / 2 + ..., and the numerical error of each.

    a exists only if the force falls off faster than r^-(2l + 3), and r_e only if faster than r^-(2l + 5).
    One that does not is NaN.
    """
    l, x = channel.hamiltonian.l, np.minimum(SURVEY / channel.size, 1e5)
    if not channel.strength.any() and not channel.hamiltonian.walls[0]:
        return np.array([[0.0], [np.nan]]), np.zeros(2)
    moment = channel.strength * x ** (2 * l + 5)
    inside = (x > 0.3) & (x < 1e5)
    needed = channel.last_radius(inside & (moment > channel.tolerance * moment[inside].max()))
    end = min(needed, channel.size * max(_MOST_CANCELLED ** (1 / (2 * l + 3)), 40))
    # Too near, the force is cut off; too far, digits cancel, and fastest under a Coulomb barrier. Between
    # the two lie the radii at which the result changes least.
    ends, plain = end * _LADDER, replace(channel, shifts=None)
    trials = np.array([_matched_at_threshold(plain, radius)[:, 0] for radius in ends[ends > channel.size]])
    changes = np.abs(np.diff(trials, axis=0))
    best = np.argmin(np.nan_to_num(changes / np.abs(trials[1:]), nan=np.inf).max(axis=1))
    values = _matched_at_threshold(channel, ends[best])
    nearer, farther = np.interp([1e3, 1e4], x, np.abs(channel.short_range))
    for row, power in enumerate((2 * l + 3, 2 * l + 5)):
        if farther * 10.0**power > nearer / 2:
            values[row] = np.nan
    # A tail of r^-(2l + 4) leaves a remainder of three times the last change.
    return values, 4 * changes[best]


def log_of_tail(channel: Channel, binding: Array, r: float) -> Array:
    """log|u(r)| for the solution that goes as Whittaker's W(-eta, l + 1/2, 2 kappa r) far away.

    `binding` holds the energy below the threshold, for each potential. A kernel must have died out by r.
    """
    l, kappa = channel.hamiltonian.l, np.sqrt(binding / channel.factor)
    end = channel.last_radius(channel.strength > channel.tolerance * kappa.min() ** 2)
    end = max(end, whittaker_start(l, channel.beta, kappa), 2 * r)
    mesh = channel.elements(r, end, -(kappa**2))
    logarithm, slope = decaying_wave(l, channel.beta, kappa, end)
    U = channel.on_nodes(mesh)[:, ::-1, ::-1]
    return logarithm + carry(mesh.lengths[::-1], U, -(kappa[:, None] ** 2), -slope[:, None]).growth[:, 0]
