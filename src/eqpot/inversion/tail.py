"""A tail as further knowledge of V, which joins what the state has shown.

Outside the body of the state, the remainder d = V - tail is taken for a Gaussian process that dies away:
s g(r) (a + e f(r)), with an envelope g, a standard normal a, and a smooth process f of unit variance. Its
kinds differ in g and e, and count by their evidence. The recovered V, with its errors, is then a measurement
of d. Conditioning on it gives d beyond the rows, and corrects V inside, where the errors are correlated.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.errors import InputError
from eqpot.inversion.curve import Beyond, Curve
from eqpot.inversion.ends import lever
from eqpot.inversion.error_source import ENERGY, TAIL
from eqpot.inversion.noise import correlation_modes
from eqpot.inversion.spline import Spline
from eqpot.inversion.tables.prior import matern
from eqpot.inversion.uncertainty import compressed, independent, size_of, stacked
from eqpot.spelling import as_radius

_CLEAR = 10.0  # errors; the rows are kept as far as they differ from the tail by this much
_CERTAIN = 5.0  # errors; the last rows of noisy data are the least reliable
_SHORT_RANGED = 2.5  # a remainder that falls with this power of r, or faster, dies out
_ROUNDED_ENERGY = 5e-4  # of an energy that was typed with four digits
_MEASURED_ROWS = 24
# Each row also gets an error of its own, so that nothing rests on the finest detail of its correlations.
_OWN_SHARE, _OWN_SHARE_OF_VALUE = 0.3, 1e-3
_DECAY_LENGTHS = np.geomspace(0.04, 1.5, 9)  # of the envelope, in sizes of the state
_ROUGHNESS = 0.1, 1.0  # e
_POWERS, _POWER_ODDS = (3, 4, 5, 6, 8), 1e-3  # a power law must be evident, as it decides what exists
# A second, weaker part of the force may lie where the state hardly reaches: its sizes over K, and its odds.
_HIDDEN_SIZES, _HIDDEN_ODDS = (0.01, 0.04, 0.15, 0.5), 0.3
_GONE = 1e-12  # of the envelope


@dataclass(frozen=True, eq=False)
class Joined:
    curve: Curve
    mismatch: float  # V - tail in the last row
    error: float
    lingers: bool  # that is clearly there, and falls off too slowly to count as short-ranged
    seen_to_fall: (
        bool  # r |V - tail| surely halves before it is lost in its errors; a Coulomb term's never does
    )


def _lingers(rows: Spline, tail: Radial) -> bool:
    radii = rows.r[-1] * lever(rows, inner=False)[0] ** np.arange(2.0)
    mismatch, before = rows(radii) - sample(tail, radii)
    falls = before * mismatch > 0 and before / mismatch > (radii[0] / radii[1]) ** _SHORT_RANGED
    # Errors grow towards the end, and may hide there what the rows before show clearly.
    outer = rows.r >= radii[1]
    return bool((np.abs(rows.V - sample(tail, rows.r)) > _CERTAIN * rows.V_err)[outer].any() and not falls)


def _seen_to_fall(rows: Spline, size: Array) -> bool:
    seen = np.flatnonzero(size > _CERTAIN * rows.V_err).max(initial=0)
    least, most = (rows.r * (size + margin * rows.V_err) for margin in (-2, 2))
    return bool(most[seen:].min() < least[rows.r > rows.r[seen] / 4].max() / 2)


def _short_kinds(r: Array, size: float, length: float) -> Iterator[tuple[float, Array]]:
    """Each kind's prior odds, and its covariance at the radii. These start where the remainder has `size`."""
    past = r - r[0]
    for decay, roughness in product(length * _DECAY_LENGTHS, _ROUGHNESS):
        process = 1 + roughness**2 * matern(r, r, 1.5 * decay)
        for envelope in np.exp(-past / decay), np.exp(-past * (r + r[0]) / (2 * r[0] * decay)):
            envelope = size * np.where(envelope > _GONE, envelope, 0.0)
            yield 1.0, np.outer(envelope, envelope) * process


def _hidden_parts(r: Array, length: float, kinetic: float) -> Iterator[tuple[float, Array]]:
    yield 1.0, np.zeros((len(r), len(r)))
    envelope = np.exp(-(((r - r[0]) / length) ** 2))
    envelope = np.where(envelope > _GONE, envelope, 0.0)
    for size in _HIDDEN_SIZES:
        yield _HIDDEN_ODDS, (size * kinetic) ** 2 * np.outer(envelope, envelope) * matern(r, r, 0.4 * length)


def _power_laws(r: Array, size: float) -> Iterator[tuple[float, Array]]:
    for power in _POWERS:
        envelope = size * (r[0] / r) ** power
        yield _POWER_ODDS, np.outer(envelope, envelope) * (1 + 0.03**2 * matern(np.log(r), np.log(r), 0.5))


def _log_evidence(covariance: Array, measured: Array) -> float:
    sizes = np.sqrt(covariance.diagonal())
    root = np.linalg.cholesky(covariance / np.outer(sizes, sizes) + 1e-13 * np.eye(len(sizes)))
    pulls = np.linalg.solve(root, measured / sizes)
    return float(-pulls @ pulls / 2 - np.log(root.diagonal() * sizes).sum())


def _process(r: Array, measured: Array, noise: Array, size: float, length: float, kinetic: float) -> Array:
    """Rows of the remainder at the radii r, averaged over the kinds. The first of them were measured."""
    count = len(measured)

    def odds(prior: float, *parts: Array) -> float:
        return np.log(prior) + _log_evidence(noise + sum(part[:count, :count] for part in parts), measured)

    short, hidden = list(_short_kinds(r, size, length)), list(_hidden_parts(r, length, kinetic))
    logs = np.array([[odds(one * other, first, second) for other, second in hidden] for one, first in short])
    best_law = max(_power_laws(r, size), key=lambda kind: odds(*kind))
    if odds(*best_law) > logs.max():
        covariance = best_law[1]
    else:
        weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
        pairs = *zip(weights.sum(axis=1), short, strict=True), *zip(weights.sum(axis=0), hidden, strict=True)
        covariance = np.sum([weight * part for weight, (_, part) in pairs if weight > 1e-6], axis=0)
    sizes, values, vectors = correlation_modes(covariance)
    return (vectors[:, values > 1e-12] * np.sqrt(values[values > 1e-12])).T * sizes


def _conditioned(curve: Curve, tail: Radial, offset_error: float) -> Curve:
    """`offset_error` is that of a constant which V may have beside the tail."""
    rows = curve.rows
    remainder, length = rows.V - sample(tail, rows.r), curve.body - rows.r[0]
    seen = rows.r[np.abs(remainder) > _CLEAR * rows.V_err].max(initial=0.0)
    kept = max(int(np.count_nonzero(rows.r <= max(seen, curve.body, *rows.steps))), 4)
    # Rows that end while the remainder is still clear show how it falls over their last stretch.
    first = min(kept - 1, int(np.searchsorted(rows.r, rows.r[-1] - (rows.r[-1] - rows.r[0]) / 4)))
    measured = np.unique(np.linspace(first, len(rows.r) - 1, _MEASURED_ROWS).round().astype(int))
    end = rows.r[kept - 1]
    far = np.unique(
        np.r_[end + length * np.linspace(0, 2, 60) ** 2, np.geomspace(end + 4.2 * length, 1e6 * end, 120)]
    )

    errors, d = stacked(curve.errors), remainder[measured]
    own = np.diag(np.hypot(_OWN_SHARE * rows.V_err[measured], _OWN_SHARE_OF_VALUE * d))
    noise = errors[:, measured].T @ errors[:, measured] + own**2 + offset_error**2
    size = float(np.hypot(d[0], rows.V_err[first]))
    process = _process(np.r_[rows.r[measured], far], d, noise, size, length, curve.kinetic)
    process = np.vstack([process, np.full(process.shape[1], offset_error)])

    # Each row is one independent number's effect: on the measured d, and on what is wanted.
    effects = np.vstack([-errors[:, measured], process[:, : len(d)], own])
    wanted = np.zeros((len(effects), kept + len(far)))
    wanted[: len(errors), :kept] = errors[:, :kept]
    wanted[len(errors) : -len(own), kept:] = process[:, len(d) :]
    sizes = size_of(effects)
    gain = np.linalg.lstsq(effects / sizes, wanted, rcond=1e-13)[0]
    found, left = d / sizes @ gain, wanted - effects / sizes @ gain

    ends = np.cumsum([len(own) for own in curve.errors.values()])
    *known, of_tail = np.split(left, ends)
    parts = independent([dict(zip(curve.errors, known, strict=True)), {TAIL: compressed(of_tail)}])
    inner = Spline(
        rows.r[:kept], rows.V[:kept] + found[:kept], rows.V_err[:kept], rows.steps[rows.steps < end]
    )
    return replace(
        curve,
        rows=inner,
        errors={source: own[:, :kept] for source, own in parts.items()},
        beyond=Beyond(tail, far, found[kept:], stacked(parts)[:, kept:]),
    )


def _with_offset(curve: Curve, tail: Radial, energy_error: float, stated: bool) -> Joined:
    """The energy's error is a constant in V - tail. A stated tail corrects V; an assumed one gives way."""
    rows = curve.rows
    remainder, last = rows.V - sample(tail, rows.r), rows.r > rows.r[-1] - (rows.r[-1] - rows.r[0]) / 5
    offset = float(np.average(remainder[last], weights=(rows.V_err[last].min() / rows.V_err[last]) ** 2))
    # The offset of an energy that is known far less well than V is taken off first, or digits would cancel.
    leeway = 10 * (np.ptp(remainder[last]) + rows.V_err[last].min())
    is_loose = energy_error > leeway and abs(offset) < _CERTAIN * energy_error
    offset, energy_error = (offset, leeway) if is_loose else (0.0, energy_error)
    if stated:
        errors = independent([curve.errors, {ENERGY: np.full((1, len(rows.r)), energy_error)}])
        curve = replace(
            curve, rows=replace(rows, V=rows.V - offset), errors=errors, floor=curve.floor - offset
        )
    level: Radial = tail if stated or not offset else lambda r: sample(tail, r) + offset
    unsure = replace(curve.rows, V_err=np.hypot(rows.V_err, 0.0 if is_loose else energy_error))
    remainder = curve.rows.V - sample(level, rows.r)
    return Joined(
        _conditioned(curve, level, 0.0 if stated else energy_error),
        mismatch=float(remainder[-1] + offset),
        error=float(rows.V_err[-1]),
        lingers=_lingers(unsure, level),
        seen_to_fall=_seen_to_fall(rows, np.abs(remainder)),
    )


def joined(curve: Curve, tail: Radial, energy_error: float = 0.0, stated: bool = True) -> Joined:
    """The curve's own errors must leave out the energy's, which is infinite if the energy is unknown."""
    rows = curve.rows
    outside = rows.r[rows.r >= min(curve.body, rows.r[-1] / 2)]
    if not np.isfinite(values := sample(tail, outside)).all():
        where = as_radius(outside[~np.isfinite(values)][-1], digits=4)
        raise InputError(f"It has no finite value at {where}. Correct the formula.", "tail")

    def finite(r: Array) -> Array:
        """It is not needed near 0, and need have no value there."""
        own = sample(tail, r)
        return np.where(np.isfinite(own) | (r > outside[0]), own, values[0])

    exact = _with_offset(curve, finite, energy_error, stated)
    if not exact.lingers or (rounding := _ROUNDED_ENERGY * abs(curve.floor)) <= energy_error:
        return exact
    rounded = _with_offset(curve, finite, rounding, stated)
    return exact if rounded.lingers else rounded
