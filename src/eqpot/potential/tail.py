"""A tail for a V whose inversion did not include one, as that of a precise table, a formula or a sum.

Outside the body of the state, the rows of V measure the remainder V - tail, with V's correlated errors. The
remainder has the prior of `tail_prior`. Conditioning that prior on the rows, as in Gaussian process
regression, gives V past them. It also corrects V inside, where the errors are correlated with those of the
outer rows.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from eqpot.arrays import Array, Radial, sample
from eqpot.errors import InputError
from eqpot.potential.curve import Beyond, Curve, far_radii
from eqpot.potential.extrapolation import SIGNIFICANT, lever
from eqpot.potential.spline import Spline
from eqpot.potential.tail_prior import TailBasis
from eqpot.spelling import as_radius
from eqpot.uncertainty.error_source import ENERGY, TAIL
from eqpot.uncertainty.model_average import Posterior
from eqpot.uncertainty.noise import whitening
from eqpot.uncertainty.uncertain import add_independent, compressed, stacked, unstacked

_KEPT_SIGNIFICANCE = 10.0  # rows are kept as they are as far as they differ from the tail by so many errors
_MISMATCH_SIGNIFICANCE = 5.0  # errors; more than usual, as the last rows of noisy data are the least reliable
_SHORT_RANGED = 2.5  # a remainder that falls as this power of 1/r, or faster, counts as dying out
_ROUNDED_ENERGY = 5e-4  # the relative error of an energy that was typed with four digits
# The prior is conditioned on so many rows, over which the remainder falls by at most this factor. That is
# enough to tell a power from an exponential, and the prior could not follow much more.
_MEASURED_ROWS, _MEASURED_FALL = 24, 30.0
# Each such row also gets independent noise, as these shares of its error and of its remainder. Otherwise the
# result would rest on the finest detail of the correlations.
_NUGGET, _NUGGET_OF_VALUE = 0.3, 1e-4
# The one of `far_radii` that gives the remainder's slope; it is 2 % of their length past the first.
_SLOPE_ROW = 4
_LEAST_POWER = 3.0  # of 1/r; a slower force belongs in the stated tail
_FADING_LENGTH = 3.0  # over the last row's radius; a power that is only possible is cut off on this length


@dataclass(frozen=True, eq=False)
class TailMatch:
    """A curve that ends in a tail, and how well its rows agree with that tail."""

    curve: Curve
    mismatch: float  # V - tail in the last row
    error: float  # of that mismatch
    lingers: bool  # the mismatch is clearly there, and falls too slowly to count as short-ranged
    largest_coulomb: float  # the most that r |V - tail| may be far out


def with_power_law_error(curve: Curve) -> Curve:
    """Add an error mode for the chance that the remainder goes on as a power of r.

    Rows hardly tell an exponential from a power, though the two differ much farther out. The mode is the
    difference from the power that has the remainder's value and slope in the last row.
    """
    assert curve.beyond
    r, remainder = curve.beyond.r, curve.beyond.remainder - curve.beyond.remainder[-1]
    if not remainder[0] * remainder[_SLOPE_ROW] > 0:
        return curve
    power = max(np.log(remainder[0] / remainder[_SLOPE_ROW]) / np.log(r[_SLOPE_ROW] / r[0]), _LEAST_POWER)
    fading = np.exp(-(((r / r[0] - 1) / _FADING_LENGTH) ** 2))
    mode = np.pad((remainder[0] * (r[0] / r) ** power - remainder) * fading, (len(curve.rows.r), 0))
    return replace(curve, modes=add_independent([curve.modes, {TAIL: mode[None]}]))


def _lingers(rows: Spline, tail: Radial) -> bool:
    """Whether the last rows differ clearly from the tail, and are not seen to fall quickly towards it."""
    radii = rows.r[-1] * lever(rows, inner=False)[0] ** np.arange(2.0)
    mismatch, before = rows(radii) - sample(tail, radii)
    falls = before * mismatch > 0 and before / mismatch > (radii[0] / radii[1]) ** _SHORT_RANGED
    # Errors grow towards the end, and may hide there what the rows before show clearly.
    differs = np.abs(rows.V - sample(tail, rows.r)) > _MISMATCH_SIGNIFICANCE * rows.V_err
    return bool(differs[rows.r >= radii[1]].any() and not falls)


def _largest_coulomb(rows: Spline, remainder: Array) -> float:
    """Return the best bound that the outer rows put on a Coulomb term, r |V - tail|.

    Each bound is the largest over a stretch of rows, as the remainder may cross 0 at a single radius.
    """
    bounds = rows.r * (np.abs(remainder) + 2 * rows.V_err)
    starts = np.searchsorted(rows.r, rows.r / 2)
    ends = np.flatnonzero(rows.r > rows.r[-1] / 4)
    return float(min(bounds[(starts[end] + end) // 2 : end + 1].max() for end in ends))


def _conditioned(curve: Curve, tail: Radial, offset_error: float) -> Curve:
    """Return the posterior curve. `offset_error` is that of a constant between V and the tail."""
    rows = curve.rows
    remainder, length = rows.V - sample(tail, rows.r), curve.body - rows.r[0]
    last_clear = rows.r[np.abs(remainder) > _KEPT_SIGNIFICANCE * rows.V_err].max(initial=0.0)
    kept = max(int(np.count_nonzero(rows.r <= max(last_clear, curve.body, *rows.steps))), 4)
    # Rows that end while the remainder is still clear show how it falls over their last stretch.
    is_small = np.abs(remainder) < _MEASURED_FALL * np.hypot(remainder, rows.V_err)[kept - 1]
    first = min(kept - 1, np.flatnonzero(~is_small | (2 * rows.r < rows.r[0] + rows.r[-1])).max())
    measured = np.unique(np.linspace(first, len(rows.r) - 1, _MEASURED_ROWS).round().astype(int))
    start, end, d = rows.r[first], rows.r[kept - 1], remainder[measured]
    far = far_radii(end, length)

    # The effect of each error mode, and last of the offset: on the data d, and on the kept and the far rows.
    modes = stacked(curve.modes)
    on_data = np.vstack([modes[:, measured], np.full(len(d), offset_error)])
    on_result = block_diag(modes[:, :kept], np.full(len(far), -offset_error))
    nugget = np.diag(np.hypot(_NUGGET * rows.V_err[measured], _NUGGET_OF_VALUE * d))
    whiten = whitening(on_data.T @ on_data + nugget**2, least=1e-13)
    on_whitened = on_data @ whiten.T

    size, last = float(np.hypot(d[0], rows.V_err[first])), min(rows.r[-1], end + 2 * length)
    basis = TailBasis(start, max(last, start + length), size, last_row=last, kinetic=curve.kinetic)
    design = whiten @ basis.features(rows.r[measured])
    posterior = Posterior(design, whiten @ d, basis.prior)
    of_posterior = posterior.error_modes()
    basis = replace(basis, lasting_power=basis.evident_power(posterior.mean, of_posterior, SIGNIFICANT))

    # What the fitted remainder leaves of d is noise. It measures the modes, and so corrects the kept rows.
    gain = on_whitened.T @ on_result
    response = design.T @ gain + np.pad(basis.features(far).T, [(0, 0), (kept, 0)])
    change = posterior.mean @ response - whiten @ d @ gain
    directions, measured_share, _ = np.linalg.svd(on_whitened, full_matrices=False)
    shrinkage = 1 - np.sqrt(np.maximum(1 - measured_share**2, 0))
    narrowed, of_offset = unstacked(
        on_result - directions * shrinkage @ (directions.T @ on_result), curve.modes
    )
    conditioned = replace(
        curve,
        rows=Spline(
            rows.r[:kept], rows.V[:kept] + change[:kept], rows.V_err[:kept], rows.steps[rows.steps < end]
        ),
        modes=add_independent(
            [narrowed, {TAIL: compressed(np.vstack([of_offset, of_posterior @ response]))}]
        ),
        beyond=Beyond(tail, far, change[kept:]),
    )
    return with_power_law_error(conditioned)


def _matched(curve: Curve, tail: Radial, energy_error: float, stated: bool) -> TailMatch:
    """Match a curve whose constant has this error.

    A `stated` tail corrects V; an assumed one is shifted to V.
    """
    rows = curve.rows
    remainder, last = rows.V - sample(tail, rows.r), rows.r > rows.r[-1] - (rows.r[-1] - rows.r[0]) / 5
    offset = float(np.average(remainder[last], weights=(rows.V_err[last].min() / rows.V_err[last]) ** 2))
    # The offset of an energy that is known far less well than V is taken off first, or digits would cancel.
    leeway = 10 * (np.ptp(remainder[last]) + rows.V_err[last].min())
    is_loose = energy_error > leeway and abs(offset) < _MISMATCH_SIGNIFICANCE * energy_error
    offset, energy_error = (offset, leeway) if is_loose else (0.0, energy_error)
    if stated:
        modes = add_independent([curve.modes, {ENERGY: np.full((1, len(rows.r)), energy_error)}])
        curve = replace(curve, rows=replace(rows, V=rows.V - offset), modes=modes, floor=curve.floor - offset)
    shifted_tail: Radial = tail if stated or not offset else lambda r: sample(tail, r) + offset
    with_energy_error = replace(curve.rows, V_err=np.hypot(rows.V_err, 0.0 if is_loose else energy_error))
    remainder = curve.rows.V - sample(shifted_tail, rows.r)
    return TailMatch(
        _conditioned(curve, shifted_tail, 0.0 if stated else energy_error),
        mismatch=float(remainder[-1] + offset),
        error=float(rows.V_err[-1]),
        lingers=_lingers(with_energy_error, shifted_tail),
        largest_coulomb=_largest_coulomb(rows, remainder),
    )


def match_tail(curve: Curve, tail: Radial, energy_error: float = 0.0, stated: bool = True) -> TailMatch:
    """Continue a curve into a tail.

    The curve's modes must leave out the energy's error, which is passed apart and is infinite for an unknown
    energy. If V misses the tail by no more than a rounded energy explains, the energy counts as rounded.
    """
    outside = curve.rows.r[curve.rows.r >= min(curve.body, curve.rows.r[-1] / 2)]
    if not np.isfinite(values := sample(tail, outside)).all():
        where = as_radius(outside[~np.isfinite(values)][-1], digits=4)
        raise InputError(f"It has no finite value at {where}. Correct the formula.", "tail")

    def finite_tail(r: Array) -> Array:
        """The tail is not needed near 0, and need have no value there."""
        V = sample(tail, r)
        return np.where(np.isfinite(V) | (r > outside[0]), V, values[0])

    exact = _matched(curve, finite_tail, energy_error, stated)
    if not exact.lingers or (rounding := _ROUNDED_ENERGY * abs(curve.floor)) <= energy_error:
        return exact
    rounded = _matched(curve, finite_tail, rounding, stated)
    return exact if rounded.lingers else rounded


def match_fitted_tail(curve: Curve, tail: Radial) -> TailMatch:
    """Shift a curve whose fit included the tail onto the tail's zero of energy. It may be V - E."""
    assert curve.beyond
    offset = curve.beyond.remainder[-1]
    rows = replace(curve.rows, V=curve.rows.V - offset)
    shifted = replace(
        curve,
        rows=rows,
        modes={source: modes - modes[:, -1:] for source, modes in curve.modes.items()},
        floor=curve.floor - offset,
        beyond=Beyond(tail, curve.beyond.r, curve.beyond.remainder - offset),
    )
    mismatch = float(rows.V[-1] - sample(tail, rows.r[-1:])[0])
    return TailMatch(shifted, mismatch, float(rows.V_err[-1]), _lingers(rows, tail), 0.0)
