"""A table's data in units of their own noise, reduced to what a mesh can express.

For a state with coefficients C, amplitude A and energy E, the residuals are
`data - A * design @ C - energy_column * (E - E_table)`: independent, with unit variance.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from eqpot.arrays import Array
from eqpot.inversion.tables.measurement import Measurement
from eqpot.physics.mesh import Mesh

_BLOCK = 4000
_TYPICAL_PARAMETERS = 4


@dataclass(frozen=True, eq=False)
class Whitened:
    design: Array
    data: Array
    energy_column: Array
    count: int  # independent numbers before the reduction, the energy among them
    freedom: int | None = None  # of the covariance, if that is an estimate
    inflation: float = 1.0  # by which that estimate was widened

    def calibrated(self, chi2: float, dof: float) -> float:
        """chi^2 as an exact covariance would give it, at the same p-value.

        With an estimated covariance the statistic is Hotelling's T^2, which follows an F distribution.
        """
        if self.freedom is None or dof <= 0:
            return chi2
        from scipy.special import chdtri, fdtrc

        rest = self.freedom - dof + 1
        p_value = fdtrc(dof, rest, chi2 * self.inflation * rest / (self.freedom * dof))
        return float(chdtri(dof, max(p_value, 1e-300)))


def _estimated_from(table: Measurement, correlation: Array) -> int | None:
    """The number of independent samples behind a covariance. An abrupt end of its rank gives it away."""
    assert table.covariance is not None
    values = np.maximum(np.linalg.eigvalsh(correlation)[::-1], 1e-300)
    cliffs = np.flatnonzero((values[1:] < 3e-3 * values[:-1]) & (values[1:] < 1e-4) & (values[:-1] > 1e-4))
    stated = table.covariance.samples
    if cliffs.size and 7 < cliffs[0] < len(values) - 4:
        return min(int(cliffs[0]) + 2, stated or len(values))
    return stated


def _smooth_combinations(table: Measurement, count: int) -> Array:
    """`count` weighted sums of the rows, as rows. They spend their resolution where the signal is."""
    _, first, which = np.unique(table.r, return_index=True, return_inverse=True)
    clear = np.flatnonzero(np.abs(table.u[first]) > 3 * table.sigma[first])
    position = np.cumsum(np.where(np.arange(len(first)) <= clear.max(initial=0), 1.0, 0.1))
    position = 2 * (position - position[0]) / np.ptp(position) - 1
    return np.linalg.qr(legendre.legvander(position[which], min(count, len(first)) - 1))[0].T


def _correlated(table: Measurement, mesh: Mesh, energy_sigma: float, floor: float) -> Whitened:
    assert table.covariance is not None
    rows = len(table.r)
    matrix = np.zeros((rows + 1, rows + 1))
    size = len(table.covariance.matrix)
    matrix[:size, :size] = table.covariance.matrix
    matrix[-1, -1] = min(energy_sigma, 1e100) ** 2
    scale = np.append(table.sigma, np.sqrt(matrix[-1, -1]))
    correlation = matrix / np.outer(scale, scale)
    samples = _estimated_from(table, correlation[:-1, :-1])
    correlation[:-1, :-1] += np.diag((floor / table.sigma) ** 2)

    combinations, freedom, inflation = np.eye(rows + 1), None, 1.0
    if samples is not None:
        # Few samples fix the covariance of only a few combinations, and inverting more would fit noise.
        freedom = samples - 1
        count = round(2 * np.sqrt(freedom))
        if count < rows:
            smooth = _smooth_combinations(table, count)
            combinations = np.vstack([np.pad(smooth, [(0, 0), (0, 1)]), combinations[-1]])
        # The scatter of fitted parameters over what the estimate reports (Dodelson and Schneider's effect).
        spare = freedom - max(len(combinations) - 1 - _TYPICAL_PARAMETERS, 0)
        inflation = freedom * (freedom - 1) / (spare * (spare - 1))
    values, vectors = np.linalg.eigh(combinations @ correlation @ combinations.T)
    # Negative eigenvalues show how coarsely the matrix was printed; smaller ones mean nothing.
    values = np.maximum(values, max(1e-8 * values[-1], -5 * values[0]))
    whiten = (vectors / np.sqrt(inflation * values)).T @ combinations / scale
    design, data = whiten[:, :-1] @ mesh.basis(table.r), whiten[:, :-1] @ table.u
    count = len(data) - (not np.isfinite(energy_sigma))
    return Whitened(design, data, whiten[:, -1] * np.isfinite(energy_sigma), count, freedom, inflation)


def whiten(table: Measurement, mesh: Mesh, energy_sigma: float, floor: float) -> Whitened:
    """`energy_sigma` is infinite for an unknown energy. `floor` is the least noise of any value."""
    if table.covariance is not None:
        return _correlated(table, mesh, energy_sigma, floor)
    sigma = np.hypot(table.sigma, floor)
    reduced = np.zeros((0, len(mesh.radii) + 1))
    for start in range(0, len(sigma), _BLOCK):
        rows = slice(start, start + _BLOCK)
        block = np.column_stack([mesh.basis(table.r[rows]), table.u[rows]]) / sigma[rows, None]
        reduced = np.vstack([reduced, block])
        if len(reduced) > reduced.shape[1]:
            reduced = np.asarray(np.linalg.qr(reduced, mode="r"))
    reduced = np.pad(reduced, [(0, 1), (0, 0)])
    energy_column = np.append(np.zeros(len(reduced) - 1), 1 / energy_sigma)
    return Whitened(
        reduced[:, :-1], reduced[:, -1], energy_column, len(sigma) + bool(np.isfinite(energy_sigma))
    )
