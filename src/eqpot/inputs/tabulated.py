"""From a state's `file` and the keys around it to a Measurement."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError, under
from eqpot.inputs.header import unit_of
from eqpot.inputs.scope import Scope
from eqpot.inputs.table_file import Table, read_columns, read_matrix, read_run
from eqpot.inputs.units import LENGTHS
from eqpot.limits import MAX_CORRELATED_ROWS
from eqpot.states.measurement import Covariance, Measurement, measurement


def _read_table(keys: dict[str, Any], path: Path, scope: Scope) -> Table:
    if "grid" not in keys:
        with under("file"):
            return read_columns(path, keys.get("columns"), keys.get("lines"))
    grid = keys["grid"]
    with under("file"):
        table = read_run(path, grid["holds"], keys.get("lines"))
    with under("grid", "start"):
        start = scope.positive(grid["start"], "none" if "r_unit" in keys else "length", or_zero=True)
    with under("grid", "step"):
        step = scope.positive(grid["step"], "none" if "r_unit" in keys else "length")
    r = start + step * np.arange(len(table.columns[grid["holds"]]))
    return replace(
        table, columns={"r": r, **table.columns}, labels={"r": f"{start:g} + {step:g} k", **table.labels}
    )


def _read_samples(keys: dict[str, Any], folder: Path, values: Array) -> Covariance:
    path = folder / keys["file"]
    samples = read_matrix(path)
    if samples.shape[1] != len(values):
        raise InputError(
            f"{path} has rows of {samples.shape[1]} values, but the table has {len(values)} rows. "
            "Put one sample on each row."
        )
    energies = None
    if "energies" in keys:
        energies = read_matrix(folder / keys["energies"]).ravel()
        if len(energies) != len(samples):
            raise InputError(f"It holds {len(energies)} energies for {len(samples)} samples.", "energies")
    covariance = Covariance.from_samples(samples, keys["kind"], energies)
    allowed = 5 * np.sqrt(covariance.matrix.diagonal()[: len(values)]) + 1e-3 * np.abs(values).max()
    if np.mean(np.abs(samples.mean(axis=0) - values) > allowed) > 0.1:
        raise InputError(
            f"The samples in {path} do not average to the table's values. They must hold the same quantity, "
            "in the same order and normalisation."
        )
    return replace(covariance, samples=min(len(samples), keys.get("configurations", len(samples))))


def _read_covariance(keys: dict[str, Any], folder: Path, rows: int) -> Covariance:
    path = folder / keys["file"]
    matrix = read_matrix(path)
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
    return Covariance((matrix + matrix.T) / 2, keys.get("samples"))


def _cross_checks(
    table: Table, covariance: Covariance | None, keys: dict[str, Any], scope: Scope
) -> list[str]:
    warnings = []
    unit = unit_of(table.labels["r"].partition(" (")[2][:-1])
    if unit in LENGTHS and unit != scope.units.length and "r_unit" not in keys:
        warnings.append(
            f"The header gives r in {unit}, but it was read in {scope.units.length}. Set `units`, or "
            f"`r_unit: 1 {unit}`."
        )
    if covariance is not None and (errors := table.columns.get("error")) is not None and errors.any():
        factor = np.median(
            np.sqrt(covariance.matrix.diagonal()[: len(errors)])[errors > 0] / errors[errors > 0]
        )
        if not 0.6 < factor < 1.6:
            warnings.append(
                f"The covariance or samples give errors {factor:.2g} times those of the error column, and "
                "were used in its place. Check that they describe the mean, and the samples' `kind`."
            )
    return warnings


def read_measurement(
    keys: dict[str, Any], folder: Path, scope: Scope, energy: float | None, l: int, energy_error: float
) -> tuple[Measurement, dict[str, Any]]:
    """The table, and for the report an account of what was read."""
    path = folder / keys["file"]
    table = _read_table(keys, path, scope)
    holds = "u" if "u" in table.columns else "R"
    values = table.columns[holds]
    covariance = None
    if ("covariance" in keys or "samples" in keys) and len(values) > MAX_CORRELATED_ROWS:
        raise InputError(
            f"{path} has {len(values):,} rows; with correlations the limit is {MAX_CORRELATED_ROWS:,}."
        )
    if "covariance" in keys:
        with under("covariance"):
            covariance = _read_covariance(keys["covariance"], folder, len(values))
    if "samples" in keys:
        with under("samples"):
            covariance = _read_samples(keys["samples"], folder, values)
    with under("r_unit"):
        r_unit = scope.positive(keys.get("r_unit", 1.0), "length")
    try:
        result = measurement(
            table.columns["r"],
            values,
            energy=energy,
            l=l,
            holds=holds,
            errors=table.columns.get("error"),
            covariance=covariance,
            energy_error=energy_error,
            r_unit=r_unit,
        )
    except InputError as error:
        raise InputError(
            f"{path}, lines {table.lines[0]} to {table.lines[1]}: {error.reason}", "file"
        ) from None
    noise = next((key for key in ("covariance", "samples") if key in keys), "error column")
    account = {
        "file": keys["file"],
        "lines": list(table.lines),
        "columns": table.labels,
        "rows": len(values),
        "rows_used": len(result.r),
        "noise": "printed digits and roughness" if result.noise_inferred else noise,
        "notes": [*table.notes, *result.notes],
    }
    return replace(
        result, warnings=(*result.warnings, *_cross_checks(table, covariance, keys, scope))
    ), account
