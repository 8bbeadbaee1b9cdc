"""Which rows of a table to use, and what to tell the user about the others."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.inversion.tables import faults
from eqpot.inversion.tables.orbits import lattice_spacing
from eqpot.inversion.tables.tail import LevelTail, level_tail
from eqpot.inversion.tables.windows import Rows, median_of_three
from eqpot.limits import MIN_ROWS

_UNSEEN = 1e-14  # of the peak; where u is smaller, it may change too fast to predict from its neighbours
# Programs leave small marks that need no warning: a join, by this share of u, and a last row set to nearly 0.
_SLIGHT, _FAINT_END = 1e-7, 1e-2
_MOST_MISPRINTS = 3, 0.02  # as a count and as a share of the rows; more are a rough table, and no slips


def span(radii: Array) -> str:
    if len(radii) == 1:
        return f"1 row (r = {radii[0]:g})"
    return f"{len(radii)} rows (r = {radii.min():g} to {radii.max():g})"


def rows_with_data(
    r: Array, values: Array, errors: Array | None, is_u: bool
) -> tuple[Array, list[str], list[Caution]]:
    """Which rows hold data, with notes and warnings on those that do not."""
    notes, warnings = [], []
    used = r > 0
    if not used.all():
        notes.append("The row at r = 0 is not used: u = r R is 0 there by definition.")
        allowed = 1e-2 * np.abs(values).max() + (0 if errors is None else 4 * errors[~used])
        if is_u and (np.abs(values[~used]) > allowed).any():
            text = "The column given as u does not vanish at r = 0. Is it R = u/r? Then name it R."
            warnings.append(Caution("R_for_u", text))
    if errors is None:
        nonzero = r[values != 0]
        empty = used & ((r > nonzero.max()) | (r < nonzero.min()))
        if empty.any():
            notes.append(f"No data in {span(r[empty])}: exact zeros at the end of the table.")
        return used & ~empty, notes, warnings
    empty, pinned = used & (errors == 0) & (values == 0), used & (errors == 0) & (values != 0)
    if empty.any():
        warnings.append(Caution("empty_rows", f"No data in {span(r[empty])}: value 0 with error 0."))
    if pinned.any():
        text = (
            f"Error 0 marks {span(r[pinned])} as a normalisation point. The normalisation is fitted, "
            "so such a row does not constrain V."
        )
        if len(set(r[pinned])) == 1:
            notes.append(text)
        else:
            warnings.append(Caution("rows_without_error", text))
    return used & (errors > 0), notes, warnings


class Sifted(NamedTuple):
    sound: Array  # for each row
    offset: float  # that all values seem to have
    notes: list[str]
    warnings: list[Caution]


def _tail_text(tail: LevelTail, peak: float) -> str:
    cause = "an offset had been added. That is taken off, and V_err allows for it"
    if tail.clipped:
        cause = "it had been clipped"
    return f"The table's tail levels off at {tail.level * peak:.2g}, as if {cause}."


def sift(r: Array, values: Array, sigma: Array, origin: float, power: int, accuracy: float) -> Sifted:
    """Look for faulty rows. The radii ascend, and the values are expected to start as (r - origin)^power."""
    peak = float(median_of_three(np.abs(values)).max() or np.abs(values).max())
    rows, radii = Rows.merging(r - origin, values / peak, sigma / peak, power), np.unique(r)
    tolerance = max(accuracy, _UNSEEN)
    warnings, offset = [], 0.0

    def drop(faulty: Array, kind: str, reason: str) -> bool:
        nonlocal rows, radii
        if not faulty.any() or np.count_nonzero(~faulty) < MIN_ROWS:
            return False
        warnings.append(Caution(kind, f"{reason} Not used: {span(radii[faulty])}."))
        rows, radii = rows.only(~faulty), radii[~faulty]
        return True

    tail = level_tail(rows)
    if (
        tail
        and drop(np.arange(len(rows)) >= tail.sound, "level_tail", _tail_text(tail, peak))
        and not tail.clipped
    ):
        rows, offset = replace(rows, u=rows.u - tail.level), tail.level * peak
    notes = []
    # A lattice's orbits are out of line by nature, and the forward fit says so.
    if lattice_spacing(r) is None:
        reason = "The first rows are out of line with the rest, as from an integrator's start or a misprint."
        drop(np.arange(len(rows)) < faults.faulty_first_rows(rows, tolerance), "first_rows", reason)
        offsets = faults.misprints(rows, tolerance)
        if np.count_nonzero(offsets) <= max(_MOST_MISPRINTS[0], _MOST_MISPRINTS[1] * len(rows)):
            slight = (offsets > 0) & (offsets < _SLIGHT * np.abs(rows.u))
            slight[-1] |= 0 < offsets[-1] < _FAINT_END
            if slight.any():
                notes.append(
                    f"Not used, as slightly out of line with the rows beside: {span(radii[slight])}."
                )
                rows, radii, offsets = rows.only(~slight), radii[~slight], offsets[~slight]
            drop(offsets > 0, "misprint", "The table jumps out of line with itself, as at a misprint.")
    return Sifted(np.isin(r, radii), offset, notes, warnings)
