"""Which rows of a table to use, and what to tell the user about the others."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.inversion.tables import faults
from eqpot.inversion.tables.windows import Rows
from eqpot.limits import MIN_ROWS

_UNSEEN = 1e-14  # of the peak; where u is smaller, it may change too fast to predict from its neighbours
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
    warnings: list[Caution]


def sift(r: Array, values: Array, sigma: Array, power: int, accuracy: float) -> Sifted:
    """Look for faulty rows. The radii ascend, and the values are expected to leave 0 as r^power."""
    rows = Rows.merging(r, values, sigma, power)
    tolerance = max(accuracy, _UNSEEN) * float(np.abs(values).max())
    warnings, offset = [], 0.0

    def drop(faulty: Array, kind: str, text: str) -> bool:
        nonlocal rows
        if not faulty.any() or np.count_nonzero(~faulty) < MIN_ROWS:
            return False
        warnings.append(Caution(kind, text.format(span(rows.r[faulty]))))
        rows = rows.only(~faulty)
        return True

    if tail := faults.level_tail(rows):
        count, level = tail
        text = f"The table's tail levels off at {rows.u[-1]:.2g}, as if "
        if level:
            text += "an offset had been added. It is taken off, and V_err allows for it."
        else:
            text += "it had been clipped."
        if drop(np.arange(len(rows)) >= count, "level_tail", text + " The last {} are not used."):
            rows, offset = replace(rows, u=rows.u - level), level
    drop(
        np.arange(len(rows)) < faults.faulty_first_rows(rows, tolerance),
        "first_rows",
        "The table's first rows are out of line with the rest, as from an integrator's start or a misprint. "
        "V is not given for {}.",
    )
    misprints = faults.misprints(rows, tolerance)
    if misprints.sum() <= max(_MOST_MISPRINTS[0], _MOST_MISPRINTS[1] * len(rows)):
        text = "The table jumps at {}, out of line with its neighbours. Is it a misprint? It is not used."
        drop(misprints, "misprint", text)
    return Sifted(np.isin(r, rows.r), offset, warnings)
