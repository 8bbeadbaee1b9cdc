"""Data in units of their own noise, reduced to what a mesh can express.

For a state with coefficients C, amplitude A and energy E, the residuals are
`data - A * design @ C - energy_column * (E - E_table)`: independent, with unit variance.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import block_diag

from eqpot.arrays import Array
from eqpot.inversion.data import Data
from eqpot.inversion.error_source import DATA, ENERGY, ErrorSource
from eqpot.inversion.noise import Noise, whitening
from eqpot.inversion.uncertainty import Errors
from eqpot.physics.mesh import Mesh

_BLOCK = 4000  # rows at a time, which bounds the memory
_TYPICAL_PARAMETERS = 4  # that a fit takes from the data, with the amplitude
_TAIL_RESOLUTION = 0.1  # that rows past the signal get, beside those with signal


@dataclass(frozen=True, eq=False)
class Whitened:
    design: Array
    data: Array
    energy_column: Array
    count: int  # independent numbers before the reduction, the energy among them
    sources: Errors  # the part of the residuals' noise that has a name: the energy's, and an ensemble's
    inflation: float = 1.0  # of the variances, for a covariance that is only estimated


def _smooth_combinations(table: Data, count: int) -> Array:
    """`count` weighted sums of the rows, as rows. They spend their resolution where the signal is."""
    _, first, which = np.unique(table.x, return_index=True, return_inverse=True)
    clear = np.flatnonzero(np.abs(table.values[first]) > 3 * table.sigma[first])
    position = np.cumsum(np.where(np.arange(len(first)) <= clear.max(initial=0), 1.0, _TAIL_RESOLUTION))
    position = 2 * (position - position[0]) / np.ptp(position) - 1
    return np.linalg.qr(legendre.legvander(position[which], min(count, len(first)) - 1))[0].T


def _of_energy(table: Data, energy_column: Array) -> dict[ErrorSource, Array]:
    is_stated = table.energy_error and table.energy_changes is None
    return {ENERGY: table.energy_error * energy_column[None]} if is_stated else {}


def _correlated(table: Data, mesh: Mesh, energy_sigma: float) -> Whitened:
    """The energy is one more value, which may share the noise of the others."""
    noise, known = table.fitted_noise, np.isfinite(energy_sigma)
    sums = np.eye(len(table.x))
    if noise.most_combinations < len(table.x):
        sums = _smooth_combinations(table, int(noise.most_combinations))
    inflation, sums = noise.inflation(len(sums) - _TYPICAL_PARAMETERS), sums / noise.errors
    shared = table.energy_changes if known and table.energy_changes is not None else np.zeros(len(noise.rows))
    # A stated error is not estimated from the samples, and so is spared their inflation.
    own = np.sqrt(max(energy_sigma**2 - shared @ shared, 0.0) / inflation) if known else 1.0
    with_energy = Noise(np.append(noise.own, own), np.column_stack([noise.rows, shared]))
    sums = block_diag(sums, 1.0)
    whiten = whitening(inflation * with_energy.covariance(sums)) @ sums
    design, data = whiten[:, :-1] @ table.design(mesh, slice(None)), whiten[:, :-1] @ table.values
    energy_column = whiten[:, -1] * known
    sources = _of_energy(table, energy_column)
    if noise.ensemble is not None:
        sources[DATA.of_ensemble(noise.ensemble)] = np.sqrt(inflation) * with_energy.rows @ whiten.T
    return Whitened(design, data, energy_column, len(data) - (not known), sources, inflation)


def whiten(table: Data, mesh: Mesh, energy_sigma: float) -> Whitened:
    """`energy_sigma` is infinite for an unknown energy."""
    if table.noise.is_correlated:
        return _correlated(table, mesh, energy_sigma)
    sigma = table.fitted_noise.errors
    # The triangle of a QR decomposition gives every state on the mesh the same chi^2 as all the rows do.
    reduced = np.zeros((0, len(mesh.radii) + 1))
    for start in range(0, len(sigma), _BLOCK):
        rows = slice(start, start + _BLOCK)
        block = np.column_stack([table.design(mesh, rows), table.values[rows]]) / sigma[rows, None]
        reduced = np.vstack([reduced, block])
        if len(reduced) > reduced.shape[1]:
            reduced = np.asarray(np.linalg.qr(reduced, mode="r"))
    reduced = np.pad(reduced, [(0, 1), (0, 0)])
    energy_column = np.append(np.zeros(len(reduced) - 1), 1 / energy_sigma)
    # The chi^2 of errors as large as stated: 1 for each row, unless a smooth error ties rows together.
    count = round(float(np.sum((table.sigma**2 + table.accuracy**2 + table.least_noise**2) / sigma**2)))
    count += bool(np.isfinite(energy_sigma))
    return Whitened(reduced[:, :-1], reduced[:, -1], energy_column, count, _of_energy(table, energy_column))
