"""Faulty rows: misprints, an integrator's first steps, and a tail that levels off."""

from dataclasses import replace
from itertools import product

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.power import leading_power
from eqpot.inversion.tables.smoother import Smoother
from eqpot.inversion.tables.windows import IN_LOG_R, IN_R, Rows, excess_chi2, spectra

_RUN, _LAST_TERMS = 18, 6
_OUT_OF_LINE = 12.0  # errors between a faulty row and what its neighbours predict
_NEIGHBOURS = 24  # on each side
_MOST_SUSPECTS, _MOST_FIRST_ROWS = 30, 6
_HARMLESS = 1e-5  # a first row that is off by a smaller share only widens the band

_TAIL_BELOW = 0.03  # of the peak
_LEVEL = 0.5  # a tail that falls more slowly than r to minus this power has no norm
_SLOWEST = 2.5  # nor does a true tail slow down to this power after it fell `_SLOWING` times as fast
_SLOWING = 5.0
_SWAMPED = 30.0  # within this factor of an offset, a value is of no use


def _offset(rows: Rows, row: int, neighbours: Array) -> float:
    """How far a row is from what the neighbours predict; 0 if it is in line with them."""
    predicted = Smoother(rows.only(neighbours))(rows.r[row : row + 1])
    offset = abs(rows.u[row] - predicted.u[0])
    return float(offset) if offset > _OUT_OF_LINE * np.hypot(predicted.u_error[0], rows.sigma[row]) else 0.0


def _starts_regularly(rows: Rows) -> bool | None:
    """Whether the rows lead to r^power at 0, if they tell. If not, V does change in the rows before them."""
    found = leading_power(rows)
    return None if found is None else found.allows(rows.power, 0.01)


def faulty_first_rows(rows: Rows, tolerance: float) -> int:
    """How many rows at the start are out of line with the rest, by more than `tolerance`."""
    size = min(_RUN, len(rows) - _MOST_FIRST_ROWS)
    if size < 2 * _LAST_TERMS:
        return 0
    runs = np.arange(_MOST_FIRST_ROWS + 1)[:, None] + np.arange(size)
    chi2 = np.sum(spectra(rows, runs, _LAST_TERMS, IN_R)[1][:, -_LAST_TERMS:] ** 2, axis=1)
    sudden = chi2[:-1] > 10 * np.maximum(chi2[1:], _LAST_TERMS)
    for count in 1 + np.flatnonzero(sudden)[::-1]:
        rest = np.arange(count, len(rows))
        offset = _offset(rows, count - 1, rest[: 2 * _NEIGHBOURS])
        matters = offset > max(tolerance, _HARMLESS * abs(rows.u[count - 1]))
        if matters and _starts_regularly(rows.only(rest)):
            return int(count)
    return 0


def _suspects(rows: Rows) -> list[int]:
    """Rows that alone explain most of a run's roughness, the most glaring first."""
    size = min(_RUN, len(rows))
    last_terms, everywhere = size // 3, rows.runs(size, size // 6)
    found: dict[int, float] = {}
    # A polynomial passes through a row that stands alone, as the first do in log r, so both are tried.
    for runs, views in product(np.array_split(everywhere, 1 + len(everywhere) // 2000), (IN_R, IN_LOG_R)):
        vectors, coefficients = (part[..., -last_terms:] for part in spectra(rows, runs, last_terms, views))
        chi2 = np.sum(coefficients**2, axis=1)
        explained = np.einsum("wik,wk->wi", vectors, coefficients) ** 2 / (
            np.sum(vectors**2, axis=2) + 1e-300
        )
        gain = explained.max(axis=1) / (1 + excess_chi2(chi2 - explained.max(axis=1), last_terms))
        for run in np.flatnonzero(gain > _OUT_OF_LINE**2):
            row = int(runs[run, explained[run].argmax()])
            found[row] = max(found.get(row, 0.0), explained[run].max())
    return sorted(found, key=lambda row: -found[row])


def misprints(rows: Rows, tolerance: float) -> Array:
    """Which single rows are out of line with their neighbours, by more than `tolerance`."""
    sound, index = np.ones(len(rows), dtype=bool), np.arange(len(rows))
    # A value that lost its exponent must not keep the tiny error that goes with it.
    padded = np.pad(rows.sigma, 1, mode="edge")
    levelled = replace(rows, sigma=np.median([padded[:-2], rows.sigma, padded[2:]], axis=0))
    for row in _suspects(levelled)[:_MOST_SUSPECTS]:
        others = sound & (index != row)
        if _offset(levelled, row, np.flatnonzero(others & (np.abs(index - row) <= _NEIGHBOURS))) > tolerance:
            sound[row] = row == 0 and _starts_regularly(rows.only(others)) is False
    return ~sound


def level_tail(rows: Rows) -> tuple[int, float] | None:
    """If the tail levels off: how many rows come before that, and the offset that all rows may have.

    A tail that was clipped meets its constant at once, and leaves the rows before it sound.
    """
    r, size, sigma = rows.r, np.abs(rows.u), rows.sigma
    end = size[-1]
    if not 10 * sigma[-1] < end < _TAIL_BELOW * size.max():
        return None
    varying = int(np.flatnonzero(rows.u != rows.u[-1])[-1]) + 1
    if varying <= len(rows) - 2 and abs(size[varying - 1] - end) > 30 * np.hypot(
        *sigma[varying - 1 : varying + 1]
    ):
        return varying, 0.0

    # The power -d log |u| / d log r between rows that are a twentieth of the radius apart.
    start = int(np.flatnonzero(size > _TAIL_BELOW * size.max())[-1])
    marks = np.unique(np.searchsorted(r, r[-1] * 0.95 ** np.arange(100), side="right") - 1)
    marks = marks[(marks >= start) & (size[marks] > 10 * sigma[marks])]
    if len(marks) < 3 or rows.u[marks[-2]] * rows.u[-1] < 0:
        return None
    steps = np.diff(np.log(r[marks]))
    powers = -np.diff(np.log(size[marks])) / steps
    last = abs(powers[-1]) + 3 * np.hypot(*(sigma / np.maximum(size, sigma))[marks[-2:]]) / steps[-1]
    steady = len(powers) > 1 and abs(powers[-2]) < 4 * _SLOWEST
    if not steady or last > np.clip(powers.max() / _SLOWING, _LEVEL, _SLOWEST):
        return None
    return int(np.flatnonzero(size > _SWAMPED * end)[-1]) + 1, float(rows.u[-1])
