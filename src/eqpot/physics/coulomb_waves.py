"""The solutions of u'' = [l(l + 1)/r^2 + 2 beta/r - k^2] u, which hold where only a Coulomb force is left.

beta = eta k is the inverse Bohr radius, positive for repulsion and 0 for no force. F and G are the regular
and irregular Coulomb functions of rho = k r.
"""

from math import factorial, prod
from typing import Any

import numpy as np

from eqpot.arrays import Array

_MOST_TERMS = 100_000  # of the continued fraction; at rho >= 1 it needs about 30 |eta|^0.6


def outgoing_slope(l: int, eta: Array, rho: Array) -> Array:
    """H'/H for H = G + i F. Its imaginary part is the rate at which the wave's phase grows.

    For l = 0 this is Steed's continued fraction, i (1 - eta/rho) + (i/rho) a_1/(b_1 + a_2/(b_2 + ...)) with
    a_j = (i eta + j - 1)(i eta + j) and b_j = 2 (rho - eta + i j). A recurrence then raises l.
    """
    slope: Array = 1j * (1 - eta / rho)
    if eta.any():
        # Steed's algorithm adds one change of the fraction's value at a time.
        ratio = 1 / (2 * (rho - eta + 1j))
        change = 1j / rho * (1j * eta) * (1j * eta + 1) * ratio
        for j in range(2, _MOST_TERMS):
            slope = slope + change
            if (np.abs(change) < 1e-15 * np.abs(slope)).all():
                break
            b = 2 * (rho - eta + 1j * j)
            ratio = 1 / (b + (1j * eta + j - 1) * (1j * eta + j) * ratio)
            change = change * (b * ratio - 1)
        # Deep under the barrier the imaginary part is lost in round-off, and so is any phase shift.
        slope = slope.real + 1j * np.maximum(slope.imag, 1e-200)
    for order in range(1, l + 1):
        s = order / rho + eta / order
        slope = (1 + (eta / order) ** 2) / (s - slope) - s
    return slope


def near_threshold(l: int, beta: float, r: float) -> tuple[Array, Array]:
    """f, df/dr, g and dg/dr at k = 0, and their slopes in k^2, for the waves in which u = K f + g.

    K = k^(2l+1) cot(delta) without a Coulomb force. With one, K = w k^(2l+1) [C^2 cot(delta) + 2 eta h],
    where C^2 = 2 pi eta / (exp(2 pi eta) - 1), h = Re psi(i eta) - log|eta| and w is the product of
    1 + eta^2/s^2 for s = 1 ... l. These f and g are entire functions of k^2.
    """
    if not beta:
        f, g = r ** (l + 1) / prod(range(1, 2 * l + 2, 2)), prod(range(1, 2 * l, 2)) / r**l
        f_next, g_next = -f * r**2 / (4 * l + 6), g * r**2 / (4 * l - 2)
        return (
            np.array([f, (l + 1) * f / r, g, -l * g / r]),
            np.array([f_next, (l + 3) * f_next / r, g_next, (2 - l) * g_next / r]),
        )
    from scipy import special

    # The expansions in (k/beta)^2 of DLMF 33.20, in Bessel functions of x = 2 sqrt(y) with y = 2 |beta| r.
    y, orders = 2 * abs(beta) * r, 2 * l + 1 + np.array([0, 2, 3])
    x, powers = 2 * np.sqrt(y), np.array([0.5, 1.5, 2.0])
    size = 2.0**l * factorial(l) / (2 * abs(beta)) ** (l + 1)

    def expanded(function: Any, derivative: Any, sign: float) -> tuple[Array, Array]:
        terms = y**powers * function(orders, x)
        pairs = np.array([terms, (powers * terms + y**powers * derivative(orders, x) * x / 2) / r])
        return pairs[:, 0], (sign * pairs[:, 2] / 12 - (l + 1) / 4 * pairs[:, 1]) / beta**2

    if beta > 0:
        regular, irregular = expanded(special.iv, special.ivp, -1), expanded(special.kv, special.kvp, 1)
    else:
        regular, irregular = expanded(special.jv, special.jvp, 1), expanded(special.yv, special.yvp, 1)
    f_pair, f_change = size * np.array(regular)
    g_pair, g_change = (1 if beta > 0 else np.pi / 2) / (beta * size) * np.array(irregular)
    # The first terms in k^2 of w, and of -2 eta h w k^(2l+1) f with h = 1 / (12 eta^2).
    g_change += g_pair * l * (l + 1) * (2 * l + 1) / (6 * beta**2)
    g_change -= f_pair * beta ** (2 * l - 1) / (6 * factorial(l) ** 2)
    return np.r_[f_pair, g_pair], np.r_[f_change, g_change]


def whittaker_start(l: int, beta: float, kappa: Array) -> float:
    """A radius past which the series of `decaying_wave` reaches round-off."""
    return float(np.max((40 + 2 * (beta / kappa) ** 2 + 2 * l**2) / (2 * kappa)))


def decaying_wave(l: int, beta: float, kappa: Array, r: float) -> tuple[Array, Array]:
    """log W and its slope in r, for Whittaker's W(-eta, l + 1/2, z) with z = 2 kappa r and eta = beta/kappa.

    W = exp(-z/2) z^-eta times the sum of (l + 1 + eta)_s (eta - l)_s / [s! (-z)^s].
    """
    eta, z = beta / kappa, 2 * kappa * r
    term, total, moment = np.ones_like(z), np.ones_like(z), np.zeros_like(z)
    for s in range(1, 35):
        term = term * (l + eta + s) * (eta - l + s - 1) / (-s * z)
        total, moment = total + term, moment + s * term
    return np.log(total) - z / 2 - eta * np.log(z), -kappa - (eta + moment / total) / r
