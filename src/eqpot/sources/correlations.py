"""The files that give a table's correlated errors."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from eqpot.errors import InputError, under
from eqpot.inversion.tables.data import Data
from eqpot.inversion.tables.reading import Printed
from eqpot.limits import MAX_CORRELATED_ROWS, MIN_SAMPLES
from eqpot.notation.keys import Count, Keys, Text
from eqpot.sources.readers.matrix_file import read_matrix
from eqpot.sources.reading import Companion
from eqpot.sources.source import Source
from eqpot.spelling import setting
from eqpot.uncertainty.noise import Noise, check_enough, configurations_behind
from eqpot.uncertainty.trust import Finding

_ERRORS_AGREE = 0.6, 1.6  # an error estimated from 10 samples is within these factors of the true one


class CovarianceKeys(Keys):
    file: Text
    samples: Count | None = None


class SampleKeys(Keys):
    file: Text
    kind: Literal["jackknife", "bootstrap"]
    energies: Text | None = None
    configurations: Count | None = None


class NoiseKeys(Keys):
    """What any table may say of its errors, besides a column of them."""

    covariance: CovarianceKeys | None = None
    samples: SampleKeys | None = None
    ensemble: Text | None = None


def _from_samples(
    keys: SampleKeys, folder: Path, table: Printed, ensemble: str | None
) -> tuple[Printed, list[Companion]]:
    path, values = folder / keys.file, table.values
    samples = read_matrix(path, table.x)
    if samples.shape[1] != len(values):
        raise InputError(
            f"{path} has rows of {samples.shape[1]} values, but the table has {len(values)}. "
            "Put one sample on each row."
        )
    check_enough(len(samples), "samples")
    check_enough(keys.configurations, "configurations")
    configurations = keys.configurations or configurations_behind(samples, MIN_SAMPLES - 1)
    noise = replace(Noise.of_resamples(samples, keys.kind, configurations), ensemble=ensemble)
    if np.mean(np.abs(samples.mean(axis=0) - values) > 5 * noise.errors + 1e-3 * np.abs(values).max()) > 0.1:
        raise InputError(
            f"The samples in {path} do not average to the table's values. They must hold the same quantity, "
            "in the same order and normalisation."
        )
    table, read = replace(table, noise=noise), [Companion(keys.file, f"{keys.kind} samples", len(samples))]
    if not keys.energies:
        return table, read
    energies = read_matrix(folder / keys.energies).reshape(-1, 1)
    if len(energies) != len(samples):
        raise InputError(f"It holds {len(energies)} energies for {len(samples)} samples.", "energies")
    changes = Noise.of_resamples(energies, keys.kind).rows[:, 0]
    return replace(table, energy_changes=changes), [
        *read,
        Companion(keys.energies, "energies", len(energies)),
    ]


def _from_covariance(keys: CovarianceKeys, folder: Path, table: Printed) -> tuple[Printed, list[Companion]]:
    path, rows = folder / keys.file, len(table.values)
    matrix = read_matrix(path, table.x)
    if matrix.shape != (rows, rows):
        raise InputError(
            f"{path} is {matrix.shape[0]} by {matrix.shape[1]}, but the table has {rows} values."
        )
    sigma = np.sqrt(np.abs(matrix.diagonal()))
    correlation = matrix / np.outer(*(np.where(sigma > 0, sigma, 1.0),) * 2)
    if np.abs(correlation - correlation.T).max() > 1e-2:
        raise InputError(f"{path} is not symmetric, so it is no covariance. Give the full matrix.")
    if (matrix.diagonal() < 0).any() or np.linalg.eigvalsh(correlation)[0] < -0.05:
        raise InputError(
            f"{path} has a negative eigenvalue, so it is no covariance. Print it with more digits."
        )
    check_enough(keys.samples, "samples")
    noise = Noise.of_covariance((matrix + matrix.T) / 2, keys.samples)
    return replace(table, noise=noise), [Companion(keys.file, "rows of a covariance", rows)]


class Correlations:
    """A table's `covariance` or `samples`. Making it checks their keys, and declares their files."""

    def __init__(self, keys: NoiseKeys, source: Source) -> None:
        self._keys, self._folder = keys, source.system.folder
        self.key = keys.one_of("covariance", "samples")
        self._ensemble = keys.ensemble
        if self._ensemble is not None and not keys.samples:
            raise InputError(
                "This pairs the samples of states. Give `samples` too, or remove it.", "ensemble"
            )
        if keys.covariance:
            source.input_file(keys.covariance.file, "covariance", "file")
        if keys.samples:
            source.input_file(keys.samples.file, "samples", "file")
        if keys.samples and keys.samples.energies:
            if source.energy_unknown or source.energy_error:
                reason = f"These give the energy's error: state {setting('energy')} with no ±, and no"
                raise InputError(f"{reason} {setting('energy_error')}.", "samples", "energies")
            source.input_file(keys.samples.energies, "samples", "energies")

    def read(self, table: Printed) -> tuple[Printed, list[Companion]]:
        """Return the table with its noise."""
        if self.key and len(table.values) > MAX_CORRELATED_ROWS:
            raise InputError(
                f"The table has {len(table.values):,} values; with correlations the limit is "
                f"{MAX_CORRELATED_ROWS:,}.",
                self.key,
            )
        if self._keys.covariance:
            with under("covariance"):
                return _from_covariance(self._keys.covariance, self._folder, table)
        if self._keys.samples:
            with under("samples"):
                return _from_samples(self._keys.samples, self._folder, table, self._ensemble)
        return table, []

    def noise_of(self, data: Data) -> str:
        """Return the words that complete "Errors are from the ..."."""
        return "printed digits and roughness" if data.noise_inferred else self.key or "error column"


def reconciled(table: Printed) -> tuple[Printed, list[Finding]]:
    """Compare an error column with a covariance or samples. If they disagree, keep the larger errors."""
    if table.noise is None or table.errors is None or not table.errors.any():
        return table, []
    factor = np.median(table.noise.errors[table.errors > 0] / table.errors[table.errors > 0])
    if _ERRORS_AGREE[0] < factor < _ERRORS_AGREE[1] or not factor:
        return table, []
    text = (
        f"The covariance or samples give errors {factor:.2g} times those of the error column. The larger "
        "were used, with those correlations. Check that they describe the mean, and the samples' kind."
    )
    widening = max(1.0, 1 / factor)
    changes = None if table.energy_changes is None else widening * table.energy_changes
    widened = replace(table, noise=table.noise.scaled(widening), energy_changes=changes)
    return widened, [Finding("errors_disagree", text)]
