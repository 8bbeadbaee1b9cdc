"""The Laguerre mesh and its kinetic operator at mpmath's working precision, as arrays of objects."""

from collections.abc import Callable
from typing import Any

import mpmath as mp
import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.laguerre import LaguerreMesh, radial_p2
from eqpot.progress import progress


def each(function: Callable[[Any], Any], values: Array) -> Array:
    return np.frompyfunc(function, 1, 1)(values)


def gauss_rule(points: int) -> tuple[Array, Array]:
    """The x_i and lambda_i of Eq. (2), by Newton's method from their doubles."""
    nodes, weights = [], []
    for x in progress([mp.mpf(x) for x in LaguerreMesh(points).x], "mesh points"):
        for _ in range(2 + int(np.log2(mp.mp.dps / 12))):
            value, step = mp.mpf(1), mp.mpf(0)
            for k in range(points):
                step = (k * step - x * value) / (k + 1)
                value += step
            weight = x * mp.exp(x) / (points * step) ** 2
            x -= value * x / (points * step)
        nodes.append(x)
        weights.append(weight)
    return np.array(nodes), np.array(weights)


def _eigensystem(matrix: Array) -> tuple[Array, Array]:
    """The double-precision eigenvectors, refined by the iteration of Ogita and Aishima.

    Each pass doubles the digits. It runs on scaled integers, whose products are far quicker than mpmath's.
    """
    bits = mp.mp.prec + 64
    one = 1 << bits

    def as_integers(values: Array) -> Array:
        return each(lambda value: int(mp.ldexp(value, bits)), values)

    scaled, vectors = as_integers(matrix), as_integers(np.linalg.eigh(matrix.astype(float))[1])
    identity = np.eye(len(matrix), dtype=object)
    for _ in progress(range(10), "eigenvectors"):
        defect = one * identity - (vectors.T @ vectors >> bits)
        rotated = vectors.T @ (scaled @ vectors >> bits) >> bits
        values = rotated.diagonal() * one // (one - defect.diagonal())
        correction = (rotated * one + defect * values) // (values - values[:, None] + identity)
        np.fill_diagonal(correction, defect.diagonal() // 2)
        vectors = vectors + (vectors @ correction >> bits)
        if np.abs(correction).max() < 1 << 64:
            return each(mp.mpf, values) / one, each(mp.mpf, vectors) / one
    raise InputError("The kinetic matrix could not be diagonalised at this precision. Use fewer points.")


def apply_kinetic(kinematics: Kinematics, x: Array, scale: Any, l: int, coefficients: Array) -> Array:
    """(T - rest) C on the mesh with nodes x and this scale."""
    p2 = radial_p2(x) + np.diag(l * (l + 1) / x**2)  # Eq. (8), at h = 1
    if kinematics.local_factor is not None:
        return p2 @ coefficients * (kinematics.local_factor / scale**2)
    unit = kinematics.hbarc / scale
    running = kinematics.running_masses
    values, vectors = _eigensystem(p2)
    levels = each(lambda value: kinematics.motion(value) - len(running) * mp.sqrt(value), values * unit**2)
    result = vectors @ (levels * (vectors.T @ coefficients))
    for mass in running:
        values, vectors = _eigensystem(p2 + np.diag((each(mass, x * scale) / unit) ** 2))
        result += vectors @ (each(mp.sqrt, values) * unit * (vectors.T @ coefficients))
    return result
