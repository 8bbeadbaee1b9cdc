"""Eigenproblems of symmetric matrices whose diagonal spans many orders of magnitude.

The usual drivers err by eps times the largest eigenvalue, which would swamp the levels of interest.
scipy.linalg is slow to import and only nonlocal kinematics need it, so it loads on first use.
"""

from bisect import bisect_left

import numpy as np

from eqpot.arrays import Array


def p2_eigensystem(p2: Array) -> tuple[Array, Array]:
    """For a matrix graded downwards from its first row, the QL method keeps small eigenvalues accurate."""
    from scipy.linalg import eigh

    values, vectors = eigh(p2, lower=True, driver="ev", check_finite=False)
    return values, vectors


def square_root(matrix: Array) -> Array:
    """Of a positive matrix graded in any way, by a Jacobi SVD of its Cholesky factor."""
    from scipy.linalg.lapack import dgejsv

    values, _, vectors, work, *_ = dgejsv(np.linalg.cholesky(matrix).T, joba=0, jobr=0, jobp=0)
    return (vectors * (values * work[0] / work[1])) @ vectors.T


def _shifted(matrix: Array, shift: float, size: Array) -> tuple[Array, Array]:
    """matrix - shift, with rows and columns divided by the root of `size`, and that divisor's inverse."""
    balance = 1 / np.sqrt(size)
    shifted = matrix.copy()
    shifted.flat[:: len(matrix) + 1] -= shift
    return shifted * np.outer(balance, balance), balance


def is_below_spectrum(matrix: Array, shift: float) -> bool:
    try:
        np.linalg.cholesky(matrix - shift * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def lower_bound(matrix: Array) -> float:
    """A number below every eigenvalue, but not so far below that the gaps between them are lost."""
    top = matrix.diagonal().min()
    # Try a gap in each decade, from round-off up to more than any entry of the matrix.
    gaps = (abs(top) * 1e-12 + 1e-40) * 10.0 ** np.arange(128)
    gap = gaps[bisect_left(gaps, True, hi=127, key=lambda gap: is_below_spectrum(matrix, top - gap))]
    return float(top - 2 * gap)


def resolvent(matrix: Array, shift: float) -> Array:
    """(matrix - shift)^-1 for a shift below the spectrum. Its large eigenvalues are the low levels."""
    shifted, balance = _shifted(matrix, shift, matrix.diagonal() - shift)
    return np.linalg.inv(shifted) * np.outer(balance, balance)


def lowest_eigenvalues(matrix: Array, count: int) -> Array:
    shift = lower_bound(matrix)
    return shift + 1 / np.linalg.eigvalsh(resolvent(matrix, shift))[::-1][:count]


def eigenvector(matrix: Array, eigenvalue: float) -> Array:
    """By inverse iteration on the equilibrated matrix, which leaves every row a residual of round-off."""
    size = np.abs(matrix.diagonal()) + abs(eigenvalue)
    # The nudge keeps the matrix from being singular to the last bit.
    shifted, balance = _shifted(matrix, eigenvalue - 1e-14 * size.min(), size)
    vector = balance * np.linspace(1, 2, len(matrix))
    for _ in range(3):
        vector = balance * np.linalg.solve(shifted, balance * vector)
        vector /= np.linalg.norm(vector)
    return vector
