"""A tail as further knowledge of a V whose fit did not hold one: that of precise data, a formula or a sum.

Outside the body of the state, the rows of V measure the remainder V - tail, whose prior is that of
`tail_prior`. Conditioning on them gives the remainder beyond the rows, and corrects V inside, where the
errors are correlated.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from eqpot.arrays import Array, Radial, sample
from eqpot.errors import InputError
from eqpot.potential.curve import Beyond, Curve, far_radii
from eqpot.potential.extrapolation import SIGNIFICANT, lever
from eqpot.potential.spline import Spline
from eqpot.potential.tail_prior import TailFamily
from eqpot.spelling import as_radius
from eqpot.uncertainty.error_source import ENERGY, TAIL
from eqpot.uncertainty.model_average import Posterior
from eqpot.uncertainty.noise import whitening
from eqpot.uncertainty.uncertain import compressed, independent, stacked

_CLEAR = 10.0  # errors; the rows are kept as far as they differ from the tail by this much
_CERTAIN = 5.0  # errors; the last rows of noisy data are the least reliable
_SHORT_RANGED = 2.5  # a remainder that falls with this power of r, or faster, dies out
_ROUNDED_ENERGY = 5e-4  # of an energy that was typed with four digits
_MEASURED_ROWS = 24
_MEASURED_FALL = 30.0  # enough to tell a power from an exponential; the prior cannot follow much more closely
# Each row also gets an error of its own, so that nothing rests on the finest detail of its correlations.
_OWN_SHARE, _OWN_SHARE_OF_VALUE = 0.3, 1e-4


@dataclass(frozen=True, eq=False)
class Joined:
    curve: Curve
    mismatch: float  # V - tail in the last row
    error: float
    lingers: bool  # that is clearly there, and falls off too slowly to count as short-ranged
    largest_coulomb: float  # the most that r |V - tail| may be far out


def _lingers(rows: Spline, tail: Radial) -> bool:
    radii = rows.r[-1] * lever(rows, inner=False)[0] ** np.arange(2.0)
    mismatch, before = rows(radii) - sample(tail, radii)
    falls = before * mismatch > 0 and before / mismatch > (radii[0] / radii[1]) ** _SHORT_RANGED
    # Errors grow towards the end, and may hide there what the rows before show clearly.
    outer = rows.r >= radii[1]
    return bool((np.abs(rows.V - sample(tail, rows.r)) > _CERTAIN * rows.V_err)[outer].any() and not falls)


def _largest_coulomb(rows: Spline, remainder: Array) -> float:
    """The least bound that any stretch from r/2 to r puts on it.

    The remainder may cross 0 at a single radius.
    """
    bounds = rows.r * (np.abs(remainder) + 2 * rows.V_err)
    starts = np.searchsorted(rows.r, rows.r / 2)
    ends = np.flatnonzero(rows.r > rows.r[-1] / 4)
    return float(min(bounds[(starts[end] + end) // 2 : end + 1].max() for end in ends))


def _conditioned(curve: Curve, tail: Radial, offset_error: float) -> Curve:
    """`offset_error` is that of a constant which V may have beside the tail."""
    rows = curve.rows
    remainder, length = rows.V - sample(tail, rows.r), curve.body - rows.r[0]
    seen = rows.r[np.abs(remainder) > _CLEAR * rows.V_err].max(initial=0.0)
    kept = max(int(np.count_nonzero(rows.r <= max(seen, curve.body, *rows.steps))), 4)
    # Rows that end while the remainder is still clear show how it falls over their last stretch.
    is_small = np.abs(remainder) < _MEASURED_FALL * np.hypot(remainder, rows.V_err)[kept - 1]
    first = min(kept - 1, np.flatnonzero(~is_small | (2 * rows.r < rows.r[0] + rows.r[-1])).max())
    measured = np.unique(np.linspace(first, len(rows.r) - 1, _MEASURED_ROWS).round().astype(int))
    end = rows.r[kept - 1]
    far, start = far_radii(end, length), rows.r[first]

    # Each row is one standard normal number's effect: on the measured d, and on the rows that are wanted.
    errors, d = stacked(curve.errors), remainder[measured]
    on_measured = np.vstack([errors[:, measured], np.full(len(d), offset_error)])
    on_wanted = block_diag(errors[:, :kept], np.full(len(far), -offset_error))
    own = np.diag(np.hypot(_OWN_SHARE * rows.V_err[measured], _OWN_SHARE_OF_VALUE * d))
    whiten = whitening(on_measured.T @ on_measured + own**2, least=1e-13)
    effects = on_measured @ whiten.T

    size, last = float(np.hypot(d[0], rows.V_err[first])), min(rows.r[-1], end + 2 * length)
    family = TailFamily(start, max(last, start + length), size, last_row=last, kinetic=curve.kinetic)
    design = whiten @ family.features(rows.r[measured])
    posterior = Posterior(design, whiten @ d, family.prior)
    changes = posterior.changes()
    family = replace(family, lasting_power=family.evident_power(posterior.mean, changes, SIGNIFICANT))

    # What the remainder leaves of d measures those numbers, and so corrects the wanted rows.
    gain = effects.T @ on_wanted
    slopes = design.T @ gain + np.pad(family.features(far).T, [(0, 0), (kept, 0)])
    found = posterior.mean @ slopes - whiten @ d @ gain
    directions, shares, _ = np.linalg.svd(effects, full_matrices=False)
    left = on_wanted - directions * (1 - np.sqrt(np.maximum(1 - shares**2, 0))) @ (directions.T @ on_wanted)

    *known, of_offset = np.split(left, np.cumsum([len(own) for own in curve.errors.values()]))
    of_tail = compressed(np.vstack([of_offset, changes @ slopes]))
    parts = independent([dict(zip(curve.errors, known, strict=True)), {TAIL: of_tail}])
    inner = Spline(
        rows.r[:kept], rows.V[:kept] + found[:kept], rows.V_err[:kept], rows.steps[rows.steps < end]
    )
    return replace(
        curve, rows=inner, errors=parts, beyond=Beyond(tail, far, found[kept:])
    ).with_power_law_error()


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
        largest_coulomb=_largest_coulomb(rows, remainder),
    )


def with_own_tail(curve: Curve, tail: Radial) -> Joined:
    """A curve whose fit held the tail, on the tail's own scale of energy: it may have been V - E."""
    assert curve.beyond
    rows, offset = curve.rows, curve.beyond.remainder[-1]
    errors = {source: own - own[:, -1:] for source, own in curve.errors.items()}
    rows = replace(rows, V=rows.V - offset)
    beyond = Beyond(tail, curve.beyond.r, curve.beyond.remainder - offset)
    mismatch = float(rows.V[-1] - sample(tail, rows.r[-1:])[0])
    shifted = replace(curve, rows=rows, errors=errors, floor=curve.floor - offset, beyond=beyond)
    return Joined(shifted, mismatch, float(rows.V_err[-1]), _lingers(rows, tail), 0.0)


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
