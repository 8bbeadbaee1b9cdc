"""The files that give a table's correlated errors."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inversion.tables.measurement import Covariance
from eqpot.notation.keys import Count, Keys, Text
from eqpot.sources.readers.matrix_file import read_matrix
from eqpot.sources.reading import Companion


class CovarianceKeys(Keys):
    file: Text
    samples: Count | None = None


class SampleKeys(Keys):
    file: Text
    kind: Literal["jackknife", "bootstrap"]
    energies: Text | None = None
    configurations: Count | None = None


def read_samples(
    keys: SampleKeys, folder: Path, values: Array, radii: Array | None = None
) -> tuple[Covariance, list[Companion]]:
    path = folder / keys.file
    samples = read_matrix(path, radii)
    if samples.shape[1] != len(values):
        raise InputError(
            f"{path} has rows of {samples.shape[1]} values, but the table has {len(values)} rows. "
            "Put one sample on each row."
        )
    energies, read = None, [Companion(keys.file, f"{keys.kind} samples", len(samples))]
    if keys.energies:
        energies = read_matrix(folder / keys.energies).ravel()
        if len(energies) != len(samples):
            raise InputError(f"It holds {len(energies)} energies for {len(samples)} samples.", "energies")
        read.append(Companion(keys.energies, "energies", len(energies)))
    covariance = Covariance.from_samples(samples, keys.kind, energies)
    allowed = 5 * np.sqrt(covariance.matrix.diagonal()[: len(values)]) + 1e-3 * np.abs(values).max()
    if np.mean(np.abs(samples.mean(axis=0) - values) > allowed) > 0.1:
        raise InputError(
            f"The samples in {path} do not average to the table's values. They must hold the same quantity, "
            "in the same order and normalisation."
        )
    if keys.configurations and keys.kind == "bootstrap":
        covariance = replace(covariance, configurations=keys.configurations)
    elif keys.configurations:
        covariance = replace(covariance, samples=min(len(samples), keys.configurations))
    return covariance, read


def read_covariance(
    keys: CovarianceKeys, folder: Path, rows: int, radii: Array | None = None
) -> tuple[Covariance, list[Companion]]:
    path = folder / keys.file
    matrix = read_matrix(path, radii)
    if matrix.shape != (rows, rows):
        raise InputError(f"{path} is {matrix.shape[0]} by {matrix.shape[1]}, but the table has {rows} rows.")
    sigma = np.sqrt(np.abs(matrix.diagonal()))
    correlation = matrix / np.outer(*(np.where(sigma > 0, sigma, 1.0),) * 2)
    if np.abs(correlation - correlation.T).max() > 1e-2:
        raise InputError(f"{path} is not symmetric, so it is no covariance. Give the full matrix.")
    if (matrix.diagonal() < 0).any() or np.linalg.eigvalsh(correlation)[0] < -0.05:
        raise InputError(
            f"{path} has a negative eigenvalue, so it is no covariance. Print it with more digits."
        )
    return Covariance((matrix + matrix.T) / 2, keys.samples), [
        Companion(keys.file, "rows of a covariance", rows)
    ]
