"""From a table's printed columns to Data: find its noise, leave out faulty rows, and scale it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inversion.tables.checks.lattice_data import lattice_spacing
from eqpot.inversion.tables.checks.level_tail import LevelTail, level_tail
from eqpot.inversion.tables.checks.rows import faulty_first_rows, folded_node, lost_sign, misprints
from eqpot.inversion.tables.data import Data, Points, off_the_origin
from eqpot.inversion.tables.density import rows_with_a_root
from eqpot.inversion.tables.noise_estimate import pooled_errors, table_noise
from eqpot.inversion.tables.polynomials import median_of_three
from eqpot.inversion.tables.radial import RadialData
from eqpot.inversion.tables.rounding import with_rounded_zeros
from eqpot.limits import MAX_CORRELATED_ROWS, MAX_LENGTH, MAX_ROWS, MIN_LENGTH, MIN_ROWS
from eqpot.spelling import as_radius
from eqpot.uncertainty.noise import Noise
from eqpot.uncertainty.trust import EVERYWHERE, Finding, Ranges
from eqpot.uncertainty.uncertain import standard_error

_UNSEEN = 1e-14  # of the peak; where u is smaller, it may change too fast to predict from its neighbours
# Programs leave small flaws that need no warning: where two solutions were joined, u jumps by this share of
# itself, and the last row may be set to 0 from this share of the peak.
_SLIGHT, _FAINT_END = 1e-7, 1e-2
_MOST_MISPRINTS = 3, 0.02  # as a count and as a share of the rows; more are a rough table, and no slips


Place = Callable[..., str]  # spells one printed x, or a range of them

Walls = tuple[float | None, float | None]  # the inner and the outer one
SomeData = TypeVar("SomeData", bound=Data)


@dataclass
class Remarks:
    """What the user is told about a table, collected while it is read."""

    notes: list[str] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)

    def warn(self, kind: str, text: str, radii: Ranges = ()) -> None:
        self.warnings.append(Finding(kind, text, radii))

    @staticmethod
    def span(x: Array, place: Place) -> str:
        """Spell how many rows these are, and where they lie."""
        return f"1 row ({place(x[0])})" if len(x) == 1 else f"{len(x)} rows ({place(x.min(), x.max())})"


def _rows_with_data(
    x: Array, values: Array, errors: Array | None, usable: Array, place: Place, remarks: Remarks
) -> Array:
    """Return which of the usable rows hold data. Zeros at the ends do not, nor do rows with the error 0."""
    if errors is None:
        nonzero = x[values != 0]
        empty = usable & ((x > nonzero.max()) | (x < nonzero.min()))
        if empty.any():
            remarks.notes.append(
                f"No data in {remarks.span(x[empty], place)}: exact zeros at the end of the table."
            )
        return usable & ~empty
    empty, pinned = usable & (errors == 0) & (values == 0), usable & (errors == 0) & (values != 0)
    if empty.any():
        remarks.warn("empty_rows", f"No data in {remarks.span(x[empty], place)}: value 0 with error 0.")
    if pinned.any():
        text = (
            f"Error 0 marks {remarks.span(x[pinned], place)} as a normalisation point. The normalisation is "
            "fitted, so such a row does not constrain V."
        )
        if len(set(x[pinned])) == 1:
            remarks.notes.append(text)
        else:
            remarks.warn("rows_without_error", text)
    return usable & (errors > 0)


def _tail_text(tail: LevelTail, peak: float) -> str:
    cause = "an offset had been added. That is taken off, and V_err allows for it"
    if tail.clipped:
        cause = "it had been clipped"
    return f"The table's tail levels off at {tail.level * peak:.2g}, as if {cause}."


def _sound_rows(
    x: Array,
    values: Array,
    sigma: Array,
    power: int,
    *,
    scatter: Array,
    tolerance: float,
    may_level_off: bool,
    place: Place,
    remarks: Remarks,
) -> tuple[Array, float]:
    """Return which rows pass the checks on single rows, and any constant offset that all values seem to have.

    The x ascend, and the values are expected to start as x^power. `scatter` is each value's error given its
    neighbours, which is less than `sigma` if they share their noise. No row is faulted for less than
    `tolerance`.
    """
    peak = float(median_of_three(np.abs(values)).max() or np.abs(values).max())
    rows, tolerance, offset = (
        Points.merging(x, values / peak, sigma / peak, power),
        max(tolerance, _UNSEEN),
        0.0,
    )

    def drop(faulty: Array, kind: str, reason: str) -> bool:
        nonlocal rows
        if not faulty.any() or np.count_nonzero(~faulty) < MIN_ROWS:
            return False
        remarks.warn(kind, f"{reason} Not used: {remarks.span(rows.x[faulty], place)}.")
        rows = rows.only(~faulty)
        return True

    tail = level_tail(rows) if may_level_off else None
    dropped = tail and drop(np.arange(len(rows)) >= tail.sound, "level_tail", _tail_text(tail, peak))
    if tail and dropped and not tail.clipped:
        rows, offset = replace(rows, y=rows.y - tail.level), tail.level * peak
    # A lattice's orbits are out of line by nature, and the forward fit says so.
    if lattice_spacing(x) is None:
        reason = "The first rows are out of line with the rest, as from an integrator's start or a misprint."
        drop(np.arange(len(rows)) < faulty_first_rows(rows, tolerance), "first_rows", reason)
        local = Points.merging(x, values, scatter / peak, power)
        offsets = misprints(replace(rows, sigma=local.sigma[np.isin(local.x, rows.x)]), tolerance)
        if np.count_nonzero(offsets) <= max(_MOST_MISPRINTS[0], _MOST_MISPRINTS[1] * len(rows)):
            slight = (offsets > 0) & (offsets < _SLIGHT * np.abs(rows.y))
            slight[-1] |= 0 < offsets[-1] < _FAINT_END
            if slight.any():
                span = remarks.span(rows.x[slight], place)
                remarks.notes.append(f"Not used, as slightly out of line with the rows beside: {span}.")
                rows, offsets = rows.only(~slight), offsets[~slight]
            drop(offsets > 0, "misprint", "The table jumps out of line with itself, as at a misprint.")
    return np.isin(x, rows.x), offset


@dataclass(frozen=True, eq=False)
class Printed:
    """A table's columns, in any order of its rows."""

    x: Array
    values: Array
    errors: Array | None = None
    noise: Noise | None = None  # from a covariance or samples; it takes the place of `errors`
    energy_changes: Array | None = None  # with each row of that noise

    def __post_init__(self) -> None:
        x, columns = self.x, [column for column in (self.values, self.errors) if column is not None]
        if x.ndim != 1 or any(column.shape != x.shape for column in columns):
            raise InputError("The radii, values and errors must be flat arrays of one length.")
        if len(x) > (limit := MAX_ROWS if self.noise is None else MAX_CORRELATED_ROWS):
            raise InputError(f"The table has {len(x):,} rows; the limit is {limit:,}. Bin or thin it.")
        if not all(np.isfinite(column).all() for column in (x, *columns)):
            raise InputError("The table holds a value that is not a finite number.")
        if (x < 0).any() or (self.errors is not None and (self.errors < 0).any()):
            raise InputError("Radii and errors cannot be negative.")
        if not self.values[x > 0].any():
            raise InputError("The wave function is 0 in every row. Is this the right column?")
        if not MIN_LENGTH < x.max() < MAX_LENGTH:
            raise InputError(
                f"Its radii or momenta end at {x.max():g}, which must lie between {MIN_LENGTH:g} and "
                f"{MAX_LENGTH:g}. Check the column, or rescale it."
            )

    @property
    def stated_errors(self) -> Array | None:
        """Each row's stated error, which is 0 where the row holds no data. None if the table states none."""
        if self.noise is not None:
            return np.where(self.noise.errors > 1e-13 * np.abs(self.values), self.noise.errors, 0.0)
        if self.errors is None:
            return None
        return pooled_errors(self.x, self.values, with_rounded_zeros(self.values, self.errors))


@dataclass(frozen=True, eq=False)
class Meaning:
    """How the printed columns stand for a state."""

    wave: str  # what the values are called
    unit: float  # of x
    factors: Array  # times these, the values are the Data's
    usable: Array  # the rows that can say something
    place: Place
    power: int  # the values are expected to start as (x - origin)^power
    origin: float = 0.0
    may_level_off: bool = True  # whether a tail that does so is a fault
    is_squared: bool = False  # the values are a density, whose root is taken before `factors` apply


def measured(
    kind: Callable[..., SomeData], table: Printed, meaning: Meaning, remarks: Remarks, **state: Any
) -> SomeData:
    """Read a printed table into Data of some `kind`. `state` has the other fields of the Data."""
    x, values, errors = table.x, table.values, table.stated_errors
    rows = np.flatnonzero(_rows_with_data(x, values, errors, meaning.usable, meaning.place, remarks))
    rows = rows[np.lexsort((np.abs(values[rows]), x[rows]))]
    if (count := len(np.unique(x[rows]))) < MIN_ROWS:
        mend = " A row with error 0 holds no data; without errors, leave the column out."
        raise InputError(
            f"The table has data in {count} rows; at least {MIN_ROWS} are needed."
            + ("" if errors is None else mend)
        )
    at, stated = off_the_origin(x[rows]), None if errors is None else errors[rows]
    power, offset = 0 if meaning.origin else meaning.power, 0.0
    if table.noise is None:
        scatter, only_rounded, doubts = table_noise(at, values[rows], stated, power)
        noise = Noise.of_errors(scatter)
        remarks.warnings += doubts
    else:
        noise, only_rounded = table.noise.only(rows), False
        scatter = table_noise(at, values[rows], noise.local_errors, power)[0]
    points = Points.merging(at, values[rows], noise.errors, 0)
    if not meaning.is_squared and (node := folded_node(points.x, points.y, points.sigma)) is not None:
        remarks.warnings.append(lost_sign(meaning.wave, meaning.place(node)))
    else:
        sound, offset = _sound_rows(
            at - meaning.origin,
            values[rows],
            np.maximum(noise.errors, scatter),
            meaning.power,
            scatter=scatter,
            tolerance=state.get("accuracy", 0.0),
            # Noise that the rows share can hold a whole tail at one level.
            may_level_off=meaning.may_level_off and not noise.is_correlated,
            place=lambda *ends: meaning.place(*(end + meaning.origin for end in ends)),
            remarks=remarks,
        )
        rows, noise = rows[sound], noise.only(sound)
    values, offsets = values[rows] - offset, np.full(len(rows), offset)
    if meaning.is_squared:
        kept = rows_with_a_root(x[rows], values, noise.errors, meaning.place, remarks.notes)
        rows, values = rows[kept], np.sqrt(values[kept])
        noise, offsets = noise.only(kept).scaled(0.5 / values), offsets[kept] * 0.5 / values
    factors = meaning.factors[rows]

    clear = np.abs(values * factors) * (np.abs(values) > 4 * noise.errors)
    if np.count_nonzero(clear) < 3:
        raise InputError("The values do not stand out from their noise. Are these the right columns?")
    size = float(np.sign((values * factors)[clear > 0.05 * clear.max()][0]) * clear.max())
    factors = factors / size
    if table.energy_changes is not None:
        state |= {
            "energy_error": float(standard_error(table.energy_changes)),
            "energy_changes": table.energy_changes,
        }
    return kind(
        x=x[rows] * meaning.unit,
        values=values * factors,
        noise=noise.scaled(factors),
        noise_inferred=errors is None,
        only_rounded=only_rounded,
        offset=np.abs(offsets * factors) if offset else None,
        size=size,
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
        **state,
    )


def radial_data(
    table: Printed,
    *,
    energy: float | None,
    l: int = 0,
    holds: str = "u",
    energy_error: float = 0.0,
    r_unit: float = 1.0,
    times: Array | None = None,
    accuracy: float = 0.0,
    walls: Walls | None = None,
) -> RadialData:
    """Read a table in r. Its values, multiplied by `times`, are what `holds` says: "u", "R" or "density".

    The `walls` are in the unit of r * `r_unit`, and rows at or outside them are set aside.
    """
    r, remarks = np.where(table.x < MIN_LENGTH, 0.0, table.x), Remarks()  # programs write 1e-99 for 0

    def place(*ends: float) -> str:
        if r_unit == 1:
            return as_radius(*ends, digits=6)
        return f"r = {' to '.join(f'{end:g}' for end in ends)} in the file"

    if (r == 0).any():
        remarks.notes.append("The row at r = 0 is not used: u = r R is 0 there by definition.")
        allowed = 1e-2 * np.abs(table.values).max() + (
            0 if table.errors is None else 4 * table.errors[r == 0]
        )
        if holds == "u" and times is None and (np.abs(table.values[r == 0]) > allowed).any():
            remarks.warn(
                "R_for_u",
                "The column given as u does not vanish at r = 0. Is it R = u/r? Then name it R.",
                EVERYWHERE,
            )
    inner, outer = (walls[0] or 0.0, walls[1] or np.inf) if walls else (0.0, np.inf)
    between = (r * r_unit > inner) & (r * r_unit < outer)
    if (walled := ~between & (r > 0)).any():
        remarks.notes.append(
            f"Not used, as u is 0 at and outside the walls: {remarks.span(r[walled], place)}."
        )
    power = 1 if inner else 0 if times is not None else l + 1 if holds == "u" else l
    if is_squared := holds == "density":
        power, times = 2 * power, None if times is None else np.sqrt(np.abs(times))
    factors = (np.ones(len(r)) if holds == "u" else r) * (1.0 if times is None else times)
    meaning = Meaning(holds, r_unit, factors, between, place, power, inner / r_unit, is_squared=is_squared)
    state = {"energy": energy, "l": l, "energy_error": energy_error, "accuracy": accuracy}
    return measured(RadialData, table, meaning, remarks, walls=(inner, outer), **state)
