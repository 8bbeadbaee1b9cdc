"""Rows that are out of line with their neighbours: misprints, and an integrator's first steps."""

from dataclasses import replace
from itertools import product

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.points import Points
from eqpot.inversion.tables.power import leading_power
from eqpot.inversion.tables.smoother import Smoother
from eqpot.inversion.tables.windows import IN_LOG_R, IN_R, excess_chi2, median_of_three, spectra

_RUN, _LAST_TERMS = 18, 6
_OUT_OF_LINE = 9.0  # errors between a faulty row and what its neighbours predict
_OUT_OF_LINE_AT_FIRST = 6.0  # fewer, as there are few such tests, and extrapolation errs on the safe side
_NEIGHBOURS = 24  # on each side
_MOST_SUSPECTS = 30
_FEW_FIRST_ROWS, _MOST_FIRST_ROWS = 3, 6
_HARMLESS = 1e-5  # a first row that is off by a smaller share only widens the band


def _offsets(rows: Points, tested: Array, neighbours: Array, errors: float) -> Array:
    """How far some rows are from what the neighbours predict; 0 if that is within so many errors."""
    predicted = Smoother(rows.only(neighbours))(rows.x[tested])
    offsets = np.abs(rows.y[tested] - predicted.u)
    return np.where(offsets > errors * np.hypot(predicted.u_error, rows.sigma[tested]), offsets, 0.0)


def _could_be_real(rows: Points, count: int) -> bool:
    """Whether V itself may change within the first `count` rows, so that they rightly differ from the rest.

    The rest would then not lead to r^power at 0. For more than a few rows, it must be seen to do so.
    """
    if count > 1 and abs(rows.y[count]) > abs(rows.y[count + 1]):  # they hold all of u's rise, as in a halo
        return True
    found = leading_power(rows.only(np.arange(count, len(rows))))
    if count > _FEW_FIRST_ROWS:
        return found is None or not found.allows(rows.power, 0.01)
    return found is not None and found.value < rows.power and not found.allows(rows.power, 0.4)


def faulty_first_rows(rows: Points, tolerance: float) -> int:
    """How many rows at the start are out of line with the rest, by more than `tolerance`."""
    size = min(_RUN, len(rows) - _MOST_FIRST_ROWS)
    if size < 2 * _LAST_TERMS:
        return 0
    runs = np.arange(_MOST_FIRST_ROWS + 1)[:, None] + np.arange(size)
    chi2 = np.sum(spectra(rows, runs, _LAST_TERMS, IN_R)[1][:, -_LAST_TERMS:] ** 2, axis=1)
    sudden = chi2[:-1] > 10 * np.maximum(chi2[1:], _LAST_TERMS)
    for count in 1 + np.flatnonzero(sudden)[::-1]:
        first, rest = np.split(np.arange(min(len(rows), 2 * _NEIGHBOURS)), [count])
        offsets = _offsets(rows, first, rest, _OUT_OF_LINE_AT_FIRST)
        matters = offsets > np.maximum(tolerance, _HARMLESS * np.abs(rows.y[first]))
        if count > 1 and _offsets(rows, first[-1:], np.r_[first[:-1], rest], _OUT_OF_LINE)[0] > tolerance:
            continue  # the rows before the last suit the rest, so it alone is at fault, as a misprint
        if matters.any() and not _could_be_real(rows, count):
            return int(count)
    return 0


def _suspects(rows: Points) -> list[int]:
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


def misprints(rows: Points, tolerance: float) -> Array:
    """How far each row alone is out of line with its neighbours; 0 unless that is over `tolerance`."""
    offsets, index = np.zeros(len(rows)), np.arange(len(rows))
    # A value with a wrong exponent must not keep the error that goes with it.
    levelled = replace(rows, sigma=median_of_three(rows.sigma))
    for row in _suspects(levelled)[:_MOST_SUSPECTS]:
        neighbours = np.flatnonzero((offsets == 0) & (index != row) & (np.abs(index - row) <= _NEIGHBOURS))
        offset = _offsets(levelled, index[[row]], neighbours, _OUT_OF_LINE)[0]
        if offset > tolerance and not (row == 0 and _could_be_real(rows, 1)):
            offsets[row] = offset
    return offsets
