"""Which rows of a table to use, and what to tell the user about the others."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.inversion.tables import faults
from eqpot.inversion.tables.orbits import lattice_spacing
from eqpot.inversion.tables.points import Points
from eqpot.inversion.tables.tail import LevelTail, level_tail
from eqpot.inversion.tables.windows import median_of_three
from eqpot.limits import MIN_ROWS

_UNSEEN = 1e-14  # of the peak; where u is smaller, it may change too fast to predict from its neighbours
# Programs leave small marks that need no warning: a join, by this share of u, and a last row set to nearly 0.
_SLIGHT, _FAINT_END = 1e-7, 1e-2
_MOST_MISPRINTS = 3, 0.02  # as a count and as a share of the rows; more are a rough table, and no slips


Place = Callable[..., str]  # spells one printed x, or a range of them


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)

    def warn(self, kind: str, text: str) -> None:
        self.warnings.append(Caution(kind, text))

    @staticmethod
    def span(x: Array, place: Place) -> str:
        return f"1 row ({place(x[0])})" if len(x) == 1 else f"{len(x)} rows ({place(x.min(), x.max())})"


def rows_with_data(
    x: Array, values: Array, errors: Array | None, usable: Array, place: Place, remarks: Remarks
) -> Array:
    """Which of the usable rows hold data."""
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


def sift(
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
    """Which rows are sound, and the offset that all values seem to have.

    The x ascend, and the values are expected to start as x^power. `scatter` is each value's error given its
    neighbours, which is less than `sigma` if they share their noise.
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
        drop(np.arange(len(rows)) < faults.faulty_first_rows(rows, tolerance), "first_rows", reason)
        local = Points.merging(x, values, scatter / peak, power)
        offsets = faults.misprints(replace(rows, sigma=local.sigma[np.isin(local.x, rows.x)]), tolerance)
        if np.count_nonzero(offsets) <= max(_MOST_MISPRINTS[0], _MOST_MISPRINTS[1] * len(rows)):
            slight = (offsets > 0) & (offsets < _SLIGHT * np.abs(rows.y))
            slight[-1] |= 0 < offsets[-1] < _FAINT_END
            if slight.any():
                span = remarks.span(rows.x[slight], place)
                remarks.notes.append(f"Not used, as slightly out of line with the rows beside: {span}.")
                rows, offsets = rows.only(~slight), offsets[~slight]
            drop(offsets > 0, "misprint", "The table jumps out of line with itself, as at a misprint.")
    return np.isin(x, rows.x), offset
