"""A table's data in units of their own noise, reduced to what a mesh can express.

For a state with coefficients C, amplitude A and energy E, the residuals are
`data - A * design @ C - energy_column * (E - E_table)`: independent, with unit variance.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from eqpot.arrays import Array
from eqpot.inversion.tables.accuracy import smooth_noise
from eqpot.inversion.tables.estimate import EXACT, Estimate
from eqpot.inversion.tables.measurement import Measurement
from eqpot.physics.mesh import Mesh

_BLOCK = 4000  # rows at a time, which bounds the memory
_TYPICAL_PARAMETERS = 4  # that a fit takes from the data, with the amplitude
_LEAST_EIGENVALUE = 1e-8  # of the largest: no printed or sampled covariance is better than this
_NO_ENERGY = 1e100  # the error of an unknown energy, finite so that it can be squared
_TAIL_RESOLUTION = 0.1  # that rows past the signal get, beside those with signal


@dataclass(frozen=True, eq=False)
class Whitened:
    design: Array
    data: Array
    energy_column: Array
    count: int  # independent numbers before the reduction, the energy among them
    estimate: Estimate = EXACT


def _smooth_combinations(table: Measurement, count: int) -> Array:
    """`count` weighted sums of the rows, as rows. They spend their resolution where the signal is."""
    _, first, which = np.unique(table.r, return_index=True, return_inverse=True)
    clear = np.flatnonzero(np.abs(table.u[first]) > 3 * table.sigma[first])
    position = np.cumsum(np.where(np.arange(len(first)) <= clear.max(initial=0), 1.0, _TAIL_RESOLUTION))
    position = 2 * (position - position[0]) / np.ptp(position) - 1
    return np.linalg.qr(legendre.legvander(position[which], min(count, len(first)) - 1))[0].T


def inverse_root(correlation: Array) -> Array:
    """W with W C W^T = 1."""
    values, vectors = np.linalg.eigh(correlation)
    # Negative eigenvalues show how coarsely the matrix was printed; those not well above them mean nothing.
    values = np.maximum(values, max(_LEAST_EIGENVALUE * values[-1], -5 * values[0]))
    return (vectors / np.sqrt(values)).T


def _correlated(table: Measurement, mesh: Mesh, energy_sigma: float, extra: Array) -> Whitened:
    assert table.covariance is not None
    rows = len(table.r)
    matrix = np.zeros((rows + 1, rows + 1))
    size = len(table.covariance.matrix)
    matrix[:size, :size] = table.covariance.matrix
    matrix[:-1, :-1] += np.diag(extra**2)
    matrix[-1, -1] = min(energy_sigma, _NO_ENERGY) ** 2
    scale = np.sqrt(matrix.diagonal())

    combinations, estimate = np.eye(rows + 1), Estimate.of(table)
    if estimate.combinations < rows:
        smooth = _smooth_combinations(table, int(estimate.combinations))
        combinations = np.vstack([np.pad(smooth, [(0, 0), (0, 1)]), combinations[-1]])
    estimate = estimate.widened(len(combinations) - 1 - _TYPICAL_PARAMETERS)
    correlation = combinations @ (matrix / np.outer(scale, scale)) @ combinations.T
    whiten = inverse_root(estimate.inflation * correlation) @ combinations / scale
    design, data = whiten[:, :-1] @ mesh.basis(table.r), whiten[:, :-1] @ table.u
    if np.isfinite(energy_sigma):
        return Whitened(design, data, whiten[:, -1], len(data), estimate)
    return Whitened(design, data, np.zeros(len(data)), len(data) - 1, estimate)


def whiten(table: Measurement, mesh: Mesh, energy_sigma: float, floor: float) -> Whitened:
    """`energy_sigma` is infinite for an unknown energy. `floor` is the least noise of any value."""
    extra = np.hypot(floor, smooth_noise(table))
    if table.covariance is not None:
        return _correlated(table, mesh, energy_sigma, extra)
    sigma = np.hypot(table.sigma, extra)
    # The triangle of a QR decomposition gives every state on the mesh the same chi^2 as all the rows do.
    reduced = np.zeros((0, len(mesh.radii) + 1))
    for start in range(0, len(sigma), _BLOCK):
        rows = slice(start, start + _BLOCK)
        block = np.column_stack([mesh.basis(table.r[rows]), table.u[rows]]) / sigma[rows, None]
        reduced = np.vstack([reduced, block])
        if len(reduced) > reduced.shape[1]:
            reduced = np.asarray(np.linalg.qr(reduced, mode="r"))
    reduced = np.pad(reduced, [(0, 1), (0, 0)])
    energy_column = np.append(np.zeros(len(reduced) - 1), 1 / energy_sigma)
    # The chi^2 of errors as large as stated: 1 for each row, unless a smooth error ties rows together.
    count = round(float(np.sum((table.sigma**2 + table.accuracy**2 + floor**2) / sigma**2)))
    return Whitened(reduced[:, :-1], reduced[:, -1], energy_column, count + bool(np.isfinite(energy_sigma)))
