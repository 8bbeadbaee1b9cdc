"""A bound state known as a table of numbers."""

from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.errors import InputError
from eqpot.inversion.tables.noise import table_noise
from eqpot.inversion.tables.rounding import with_rounded_zeros
from eqpot.inversion.tables.sifting import rows_with_data, sift, span
from eqpot.inversion.tables.windows import Rows
from eqpot.limits import MAX_CORRELATED_ROWS, MAX_ROWS, MIN_ROWS, MIN_SAMPLES

Walls = tuple[float | None, float | None]  # the inner and the outer one


@dataclass(frozen=True, eq=False)
class Covariance:
    """Of a table's values and, in a last row and column if `with_energy`, of its energy."""

    matrix: Array
    samples: int | None = None  # how many it was estimated from; None if it is exact
    with_energy: bool = False
    configurations: int | None = None  # behind bootstrap samples; None for any other kind

    def __post_init__(self) -> None:
        for count, name in (self.samples, "samples"), (self.configurations, "configurations"):
            if count is not None and count < MIN_SAMPLES:
                raise InputError(
                    f"{count} {name} are too few to estimate correlations: give at least {MIN_SAMPLES}, "
                    "or an error column alone."
                )

    @classmethod
    def from_samples(cls, samples: Array, kind: str, energies: Array | None = None) -> "Covariance":
        """From jackknife or bootstrap samples of the mean, one a row."""
        rows = samples if energies is None else np.column_stack([samples, energies])
        count = len(rows)
        # Shifting first leaves a constant column, such as a normalisation point, exactly 0.
        centred = rows - rows[0]
        centred -= centred.mean(axis=0)
        factor = (count - 1) / count if kind == "jackknife" else 1 / max(count - 1, 1)
        configurations = count if kind == "bootstrap" else None
        return cls(factor * centred.T @ centred, count, energies is not None, configurations)


@dataclass(frozen=True, eq=False)
class Measurement:
    """The rows that hold data, as u = r R with a positive first lobe and a peak of 1, by ascending r."""

    r: Array
    u: Array
    sigma: Array
    energy: float | None
    l: int
    energy_error: float = 0.0
    accuracy: float = 0.0  # how far u itself may be from the true state, smoothly, as a share of its peak
    walls: tuple[float, float] = (0.0, np.inf)  # u is 0 at these radii and outside them
    covariance: Covariance | None = None
    noise_inferred: bool = False
    only_rounded: bool = False  # the rows show no more noise than their printing makes
    notes: tuple[str, ...] = ()  # on the rows that are not among these
    warnings: tuple[Caution, ...] = ()
    offset: Array | None = None  # the size of what was taken off each u for an offset, which is in doubt

    @property
    def rows(self) -> Rows:
        """With repeated radii averaged."""
        return Rows.merging(self.r, self.u, self.sigma, 0 if self.walls[0] else self.l + 1)


def _check(r: Array, values: Array, errors: Array | None, covariance: Covariance | None) -> None:
    if r.ndim != 1 or any(column.shape != r.shape for column in (values, errors) if column is not None):
        raise InputError("The radii, values and errors must be flat arrays of one length.")
    if len(r) > (limit := MAX_ROWS if covariance is None else MAX_CORRELATED_ROWS):
        raise InputError(f"The table has {len(r):,} rows; the limit is {limit:,}. Bin or thin it.")
    if not all(np.isfinite(column).all() for column in (r, values, errors) if column is not None):
        raise InputError("The table holds a value that is not a finite number.")
    if (r < 0).any() or (errors is not None and (errors < 0).any()):
        raise InputError("Radii and errors cannot be negative.")
    if not values[r > 0].any():
        raise InputError("The wave function is 0 in every row. Is this the right column?")
    if covariance is not None and covariance.matrix.shape != (len(r) + covariance.with_energy,) * 2:
        raise InputError(
            f"The covariance must have one row and column for each of the table's {len(r)} rows."
        )


def measurement(
    r: Array,
    values: Array,
    *,
    energy: float | None,
    l: int = 0,
    holds: str = "u",
    errors: Array | None = None,
    covariance: Covariance | None = None,
    energy_error: float = 0.0,
    r_unit: float = 1.0,
    times: Array | None = None,
    accuracy: float = 0.0,
    walls: Walls | None = None,
) -> Measurement:
    """Turn a table's columns, as they were printed, into a Measurement.

    The values, multiplied by `times`, are what `holds` says: "u" or "R". The `walls` are in the unit of
    r * `r_unit`, and rows at or outside them are set aside.
    """
    _check(r, values, errors, covariance)
    if covariance is not None:
        errors = np.sqrt(covariance.matrix.diagonal()[: len(r)])
        errors = np.where(errors > 1e-13 * np.abs(values), errors, 0.0)
    elif errors is not None:
        errors = with_rounded_zeros(values, errors)
    used, notes, warnings = rows_with_data(r, values, errors, holds == "u" and times is None)
    inner, outer = (walls[0] or 0.0, walls[1] or np.inf) if walls else (0.0, np.inf)
    walled = used & ((r * r_unit <= inner) | (r * r_unit >= outer))
    if walled.any():
        notes.append(f"Not used, as u is 0 at and outside the walls: {span(r[walled])}.")
    rows = np.flatnonzero(used & ~walled)
    rows = rows[np.lexsort((np.abs(values[rows]), r[rows]))]
    if (count := len(np.unique(r[rows]))) < MIN_ROWS:
        mend = (
            ""
            if errors is None
            else " A row with error 0 holds no data; without errors, leave the column out."
        )
        raise InputError(f"The table has data at {count} radii; at least {MIN_ROWS} are needed.{mend}")
    # The printed values are expected to start as (r - origin)^power.
    origin, power = inner / r_unit, l + 1 if holds == "u" else l
    if inner or times is not None:
        power = 1 if inner else 0
    sigma, offset, only_rounded = np.zeros(len(r)), 0.0, False
    if covariance is None:
        stated = None if errors is None else errors[rows]
        sigma[rows], only_rounded, doubts = table_noise(r[rows], values[rows], stated, 0 if inner else power)
        sifted = sift(r[rows], values[rows], sigma[rows], origin, power, accuracy)
        rows, offset = rows[sifted.sound], sifted.offset
        notes, warnings = notes + sifted.notes, warnings + doubts + sifted.warnings
    elif errors is not None:
        sigma = errors
    r, values, sigma = r[rows], values[rows] - offset, sigma[rows]

    factor = (r if holds == "R" else np.ones(len(r))) * (1.0 if times is None else times[rows])
    clear = np.abs(values * factor) * (np.abs(values) > 4 * sigma)
    if np.count_nonzero(clear) < 3:
        raise InputError("The values do not stand out from their noise. Are these the right columns?")
    factor = factor * np.sign((values * factor)[clear > 0.05 * clear.max()][0]) / clear.max()
    if covariance is not None:
        keep, scale = rows, factor
        if covariance.with_energy:
            keep, scale = np.append(rows, -1), np.append(factor, 1.0)
            energy_error = float(np.sqrt(covariance.matrix[-1, -1]))
        matrix = covariance.matrix[np.ix_(keep, keep)] * np.outer(scale, scale)
        covariance = replace(covariance, matrix=matrix)
    return Measurement(
        r=r * r_unit,
        u=values * factor,
        sigma=sigma * np.abs(factor),
        energy=energy,
        l=l,
        energy_error=energy_error,
        accuracy=accuracy,
        walls=(inner, outer),
        covariance=covariance,
        noise_inferred=errors is None,
        only_rounded=only_rounded,
        notes=tuple(notes),
        warnings=tuple(warnings),
        offset=np.abs(offset * factor) if offset else None,
    )
