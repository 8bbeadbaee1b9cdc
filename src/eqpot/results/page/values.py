"""A folding table of a potential's values."""

import math
from pathlib import Path
from typing import NamedTuple

from eqpot.results.files import read_rows
from eqpot.results.summary import Summary
from eqpot.results.units import Unit


class Column(NamedTuple):
    name: str
    symbol: str  # in LaTeX
    unit: Unit
    digits: int


class Values(NamedTuple):
    file: str
    columns: list[Column]
    rows: list[tuple[list[str], bool]]  # the cells, and whether they are trusted
    every: int


def _cell(text: str, digits: int) -> str:
    return f"{float(text):.{digits}g}" if text else ""


def read_values(path: Path, summary: Summary, most_rows: int) -> Values:
    """Read a potential's table for the page. A long one is thinned, and an empty column is left out."""
    energy, length = Unit.of(summary.units, energy=1), Unit.of(summary.units, length=1)
    known = (
        *(Column(name, name, Unit(), 6) for name in "xyz"),
        Column("r", "r", length, 7),
        Column("V", summary.quantity, energy, 10),
        Column("V_err", r"V_\mathrm{err}", energy, 2),
        Column("V_sys", r"V_\mathrm{sys}", energy, 2),
        Column("V_T", "V_T", energy, 10),
        Column("V_T_err", r"V_{T,\mathrm{err}}", energy, 2),
        Column("V_exact", r"V_\mathrm{exact}", energy, 10),
    )
    rows = read_rows(path)
    every = math.ceil(len(rows) / most_rows)
    columns = [column for column in known if any(row.get(column.name) for row in rows)]
    shown = [
        ([_cell(row[column.name], column.digits) for column in columns], row["trusted"] == "True")
        for row in rows[::every]
    ]
    return Values(path.name, columns, shown, every)
