"""Read a cube from a text table with a row for each site: x, y, z, psi."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.limits import MAX_FILE_BYTES
from eqpot.notation.text import read_text
from eqpot.sources.readers.cells import Line, is_broken_row, split_lines, to_number
from eqpot.sources.readers.header import find_columns, header_names
from eqpot.spelling import setting
from eqpot.uncertainty.trust import Finding

MIN_SIZE, MAX_SIZE = 4, 128  # L
_HEAD = 200  # lines, among which the first row must be
_NAMES = {
    "x": ("x", "ix", "nx"),
    "y": ("y", "iy", "ny"),
    "z": ("z", "iz", "nz"),
    "psi": ("psi", "re", "real", "re_psi", "psi_re", "re(psi)"),
    "imag": ("im", "imag", "im_psi", "psi_im", "im(psi)"),
}


def _is_row(line: Line) -> bool:
    """Whether it starts as a site does, or is meant to. Titles, sizes and footers do not."""
    numbers = sum(to_number(cell) is not None for cell in line.cells)
    return not line.is_comment and len(line.cells) >= 4 and (numbers >= 3 or is_broken_row(line))


def _columns(wanted: Mapping[str, int | str] | None, above: list[Line], width: int) -> dict[str, int]:
    headers = [names for line in reversed(above) if (names := header_names(line.cells, width))]
    if wanted:
        return find_columns(wanted, headers, width)[0]
    for names in headers:
        found = {role: k for role in _NAMES for k, name in enumerate(names) if name.lower() in _NAMES[role]}
        if {"x", "y", "z", "psi"} <= set(found):
            return found
    if width > 4:  # a fifth may be an imaginary part, an error, r or t
        example = setting("columns", {"x": 1, "y": 2, "z": 3, "psi": 4})
        raise InputError(
            f"it has {width} columns, and no header names x, y, z and psi. Say which they are, as in "
            f"{example}, with `imag` for an imaginary part."
        )
    return {"x": 0, "y": 1, "z": 2, "psi": 3}


def _rows(text: str, first: Line, columns: list[int]) -> Array:
    """Return the columns' values, from the line `first` on."""
    with suppress(ValueError):  # plain files are read 20 times faster this way
        plain = np.loadtxt(text.split("\n")[first.number - 1 :], ndmin=2)
        if plain.shape[1] == len(first.cells) and np.isfinite(plain).all():
            return plain[:, columns]
    rows = []
    # A line that is no row is skipped. If it was meant to be one, its site is reported as missing.
    for line in filter(_is_row, split_lines(text, first.number, text.count("\n") + 1)):
        if len(line.cells) != len(first.cells):
            raise InputError(
                f"line {line.number} has {len(line.cells)} values, and line {first.number} has "
                f"{len(first.cells)}. Correct it, or start it with #."
            )
        rows.append([to_number(line.cells[k]) for k in columns])
        if None in rows[-1]:
            cell = line.cells[columns[rows[-1].index(None)]]
            raise InputError(f"line {line.number} has '{cell}' in place of a number. Correct it.")
    return np.array(rows, dtype=float)


def _cube(sites: Array, values: Array) -> Array:
    """Put the sites into a cube. Coordinates count modulo L, so they may run from 0 or from -L/2."""
    if (fractions := sites[sites != np.round(sites)]).size:
        raise InputError(f"x, y and z must be whole numbers of spacings, but one is {fractions[0]:g}.")
    lowest, spans = sites.min(axis=0), np.ptp(sites, axis=0) + 1
    if not MIN_SIZE <= spans.max() <= MAX_SIZE:
        raise InputError(f"its sites span L = {spans.max():g}, but L must be from {MIN_SIZE} to {MAX_SIZE}.")
    size = int(spans.max())
    shape = (size,) * 3
    index = np.ravel_multi_index(tuple((sites % size).astype(int).T), shape)
    counts = np.bincount(index, minlength=size**3)

    def first_of(faulty: Array) -> str:
        site = (np.unravel_index(faulty.argmax(), shape) - lowest) % size + lowest
        return f"({', '.join(f'{x:g}' for x in site)})"

    if (counts > 1).any():
        raise InputError(
            f"the site {first_of(counts > 1)} has several rows. Give each site once, and each "
            "configuration a file of its own."
        )
    if (counts == 0).any():
        raise InputError(
            f"it is missing {np.sum(counts == 0):,} of the {size}^3 sites, such as {first_of(counts == 0)}. "
            "Give the whole periodic cube."
        )
    return values[np.argsort(index)].reshape(shape)


def read_sites(path: Path, wanted: Mapping[str, int | str] | None) -> tuple[Array, list[Finding]]:
    text = read_text(path, MAX_FILE_BYTES)
    head = split_lines("\n".join(text.split("\n", _HEAD)[:_HEAD]), 1, _HEAD)
    try:
        first = next(filter(_is_row, head), None)
        if first is None:
            raise InputError("it holds no rows of x, y, z and psi, and is no .npy or HDF5 file.")
        columns = _columns(wanted, head[: head.index(first)], len(first.cells))
        rows = _rows(text, first, [columns[role] for role in _NAMES if role in columns])
        sites = rows[:, :3]
        cube = _cube(sites, rows[:, 3] + 1j * rows[:, 4] if "imag" in columns else rows[:, 3])
    except InputError as error:
        raise InputError(f"{path}: {error.reason}") from None
    half = len(cube) // 2
    if sites.min() == -sites.max() and np.array_equal(cube[half], cube[-half]):
        text = (
            f"x runs from -{half} to {half}, which was read as a period of {len(cube)} sites. If the period "
            f"is {2 * half}, V is wrong: remove the rows where x, y or z is -{half}."
        )
        return cube, [Finding("repeated_face", text)]
    return cube, []
