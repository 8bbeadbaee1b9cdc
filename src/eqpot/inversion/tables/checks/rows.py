"""Checks of single rows: for a misprint, an integrator's faulty first steps, and a sign lost at a node.

Each is a likelihood-ratio test with a local polynomial as the model of u. The rival reading, in which a row
is left out or the sign changes, must make the rows far smoother than they are as given.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.checks.leading_power import leading_power
from eqpot.inversion.tables.data import Points
from eqpot.inversion.tables.differentiate.local_fits import LocalFits
from eqpot.inversion.tables.polynomials import IN_LOG_R, IN_R, excess_chi2, median_of_three, spectra
from eqpot.uncertainty.trust import EVERYWHERE, Finding

_RUN, _LAST_TERMS = 18, 6  # rows in a run, and the last terms of its polynomial that measure its roughness
_NEIGHBOURS = 24  # rows on each side, from which a suspect row is predicted
_OUT_OF_LINE = 9.0  # errors between a faulty row and that prediction
_OUT_OF_LINE_AT_FIRST = 6.0  # fewer, as there are few such tests, and extrapolation errs on the safe side
_MOST_SUSPECTS = 30  # rows that are tested, which bounds the time
_FEW_FIRST_ROWS, _MOST_FIRST_ROWS = 3, 6  # that an integrator's start may spoil: usually, and at most
_HARMLESS = 1e-5  # a first row that is off by a smaller share only widens the band

_KINK_ROWS, _KINK_DEGREE = 7, 4  # a quartic follows a smooth wave over so few rows, but not a kink
_SMOOTHER = 4.0  # a change of sign does not lower the roughness by this factor at a misprint or in noise
_MIN_KINK_SIGNIFICANCE = 5.0  # errors by which a kink or a lobe must stand out from the noise
_MOST_DIPS = 200  # that are tested; in a noisy tail every third row is one


def _offsets(rows: Points, tested: Array, neighbours: Array, errors: float) -> Array:
    """Return how far the `tested` rows are from what their neighbours predict, or 0 if not significantly."""
    predicted = LocalFits(rows.only(neighbours))(rows.x[tested])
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
    """Return how many rows at the start are out of line with the rest, by more than `tolerance`."""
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
    """Return the rows that alone explain most of a run's roughness, the most glaring first."""
    size = min(_RUN, len(rows))
    last_terms, everywhere = size // 3, rows.runs(size, size // 6)
    found: dict[int, float] = {}
    # A polynomial passes through a row that stands alone, as the first do in log r, so both are tried.
    for runs, choices in product(np.array_split(everywhere, 1 + len(everywhere) // 2000), (IN_R, IN_LOG_R)):
        vectors, coefficients = (part[..., -last_terms:] for part in spectra(rows, runs, last_terms, choices))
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
    """Return each row's deviation from its neighbours, or 0 where that is within `tolerance`."""
    offsets, index = np.zeros(len(rows)), np.arange(len(rows))
    # A value with a wrong exponent must not keep the error that goes with it.
    levelled = replace(rows, sigma=median_of_three(rows.sigma))
    for row in _suspects(levelled)[:_MOST_SUSPECTS]:
        neighbours = np.flatnonzero((offsets == 0) & (index != row) & (np.abs(index - row) <= _NEIGHBOURS))
        offset = _offsets(levelled, index[[row]], neighbours, _OUT_OF_LINE)[0]
        if offset > tolerance and not (row == 0 and _could_be_real(rows, 1)):
            offsets[row] = offset
    return offsets


def _roughness(x: Array, y: Array, sigma: Array) -> float:
    """Return the root of chi^2 about a polynomial."""
    return float(
        np.linalg.norm((y - np.polynomial.Polynomial.fit(x, y, _KINK_DEGREE, w=1 / sigma)(x)) / sigma)
    )


def _is_folded(x: Array, size: Array, sigma: Array, dip: int, reach: int) -> bool:
    """Whether the rows within `reach` of a dip are much smoother if they change sign there."""
    first = int(np.clip(dip - reach, 0, len(size) - 2 * reach - 1))
    near = np.arange(first, first + 2 * reach + 1)
    x, y, sigma = x[near], size[near], np.full(len(near), np.median(sigma[near]))
    # The node may lie on either side of the lowest row.
    crossing = min(_roughness(x, np.where(near < past, y, -y), sigma) for past in (dip, dip + 1))
    noise = np.sqrt(len(near) - _KINK_DEGREE - 1)
    kinked = _roughness(x, y, sigma)
    if crossing < 2 * noise:  # then noise is all that is left, and chi^2 can judge
        return kinked**2 - crossing**2 > _MIN_KINK_SIGNIFICANCE**2 and kinked > 2 * noise
    return kinked > _SMOOTHER * crossing


def folded_node(x: Array, values: Array, sigma: Array) -> float | None:
    """Return the first x at which values of one sign dip as |u| does at a node, or None.

    The x ascend. Noisy rows show the kink only over a wider stretch, so ever wider ones are tried.
    """
    size = values * np.sign(values[np.abs(values).argmax()])
    if (size < -_MIN_KINK_SIGNIFICANCE * sigma).any():
        return None
    # The lower of the highest values on either side.
    rim = np.minimum(np.maximum.accumulate(size), np.maximum.accumulate(size[::-1])[::-1])
    is_dip = np.r_[False, (size[1:-1] <= size[:-2]) & (size[1:-1] < size[2:]), False]
    for dip in np.flatnonzero(is_dip & (rim - size > np.maximum(_MIN_KINK_SIGNIFICANCE * sigma, size)))[
        :_MOST_DIPS
    ]:
        reach = _KINK_ROWS // 2
        while 2 * reach < len(size):
            if _is_folded(x, size, sigma, int(dip), reach):
                return float(x[dip])
            if min(size[max(dip - reach, 0)], size[min(dip + reach, len(size) - 1)]) > 0.7 * rim[dip]:
                break
            reach *= 2
    return None


def lost_sign(wave: str, place: str) -> Finding:
    """Return the finding for a `folded_node`."""
    text = (
        f"The values keep one sign but dip to a sharp zero near {place}, as |{wave}| does at a node, so no "
        f"radius is trusted. Give {wave} with its sign."
    )
    return Finding("lost_sign", text, EVERYWHERE)
