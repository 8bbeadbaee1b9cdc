"""The noise of a table, estimated from its printed digits and from its own roughness.

Each short run of rows is interpolated by orthonormal polynomials. White noise gives all their coefficients
the same variance, while those of a smooth u fall with the degree. So the last coefficients measure the noise,
if they have stopped falling.

The noise beyond rounding is modelled as a constant variance plus one in proportion to u^2. The two sizes are
found by maximum likelihood.
"""

from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import EPS, Array
from eqpot.errors import InputError
from eqpot.inversion.tables.checks.lattice_data import lattice_spacing
from eqpot.inversion.tables.data import PRECISE_BELOW, Points
from eqpot.inversion.tables.polynomials import spectra
from eqpot.inversion.tables.rounding import printed_resolution, rounding_errors
from eqpot.uncertainty.trust import Finding

_RUN, _MOST_RUNS = 16, 400  # rows in a run; and runs that are looked at, which bounds the time
_PASSES = 3  # each weighs the rows by the noise that the last has found
_FAINTEST = 1e-140  # of the peak; the square of anything smaller would underflow
# Ratios of the scatter that is seen to the stated errors.
_UNDERSTATED = 2.5  # more is no accident of estimating the scatter
_SLIGHTLY_OVER = 1.5  # less is too little to matter
# Ratios of a run's mean squared coefficients to those that the noise should give.
_STRAY = 20.0  # a rougher run shows something else, such as a step or a misprint
_FLAT = 6.0  # if lower coefficients exceed the last ones by more, they still fall, and so are detail of u
_QUIET = 0.1  # noise leaves no quarter of the runs under this, but a step of V does
_SHORT_TABLE_SLACK = 100.0  # over the number of runs or rows, this widens such a ratio for a short table
_ROUGH, _NOISIEST = 1e-3, 0.05  # of the peak: too rough to differentiate, and more than noise usually is
_REFUTED = 0.15  # radii are exact if a quarter of the runs show under this share of their rounding's effect

# For a histogram.
_FEW_HITS = 5.0  # a value of so many errors has 25 hits, which fix its error to a tenth
_MAY_BE_EMPTY = 3.0  # beside values of over so many errors, no bin is empty by chance
_NEIGHBOURS = 9  # bins that share an estimate of the variance


@dataclass(frozen=True, eq=False)
class _Roughness:
    """The mean squares of the last quarter of each run's coefficients, and of the quarter before it."""

    runs: Array
    observed: Array  # by quarter and run, in units of the rows' variance
    shares: Array  # by quarter, run and row: how much of that each row's own noise makes

    @classmethod
    def of(cls, rows: Points, runs: Array) -> "_Roughness":
        quarter = runs.shape[1] // 4
        vectors, coefficients = spectra(rows, runs, quarter)
        parts = slice(-quarter, None), slice(-2 * quarter, -quarter)
        observed = np.array([np.mean(coefficients[:, part] ** 2, axis=1) for part in parts])
        shares = np.array([np.mean(vectors[..., part] ** 2, axis=2) for part in parts])
        return cls(runs, observed, shares / rows.sigma[runs] ** 2)

    def expected(self, variance: Array) -> Array:
        """Return the mean of `observed` for rows with this variance."""
        return np.sum(self.shares * variance[self.runs], axis=2)


def _radii_are_rounded(rows: Points, roughness: _Roughness, effect: Array) -> bool:
    """Whether u belongs to radii with more digits than are printed, which would add the variance `effect`.

    That is assumed if the radii are as uneven as rounding makes them, unless u is too smooth for it.
    """
    index = np.arange(1.0, len(rows) + 1)
    radii = Points(index, rows.x, printed_resolution(rows.x) / np.sqrt(12) + 10 * EPS * rows.x, 0)
    jitter = np.minimum(_Roughness.of(radii, roughness.runs).observed[0], 1)
    rough = jitter > 0.01
    expected = jitter * roughness.expected(effect)[0]
    telling = rough & (expected > 1 / _REFUTED)
    if not telling.any():
        return bool(rough.any())
    return bool(np.quantile(roughness.observed[0, telling] / expected[telling], 0.25) > _REFUTED)


def _most_likely(sizes: Array, observed: Array, known: Array, shapes: Array, stray: Array) -> Array:
    """Fit the variance known + sizes @ shapes to the `observed` mean squares, and return the sizes.

    This is the fixed-point iteration for the maximum likelihood. Runs that are `stray` times over the model
    are left out.
    """
    for _ in range(60):
        variance = known + sizes @ shapes
        weights = shapes * ((observed < stray * variance) / variance)
        sizes = sizes * (weights @ (observed / variance)) / (weights.sum(axis=1) + 1e-300)
    return sizes


def _further_noise(rows: Points, runs: Array, variance: Array, shapes: Array, lenient: bool) -> Array:
    """Return the variance that the rows show beyond `variance`, as a sum of the `shapes`.

    A shape is dropped if its roughness looks like detail of u. With `lenient`, for a table that states no
    errors, noise gets the benefit of the doubt.
    """
    sizes = np.zeros(len(shapes))
    for _ in range(_PASSES):
        roughness = _Roughness.of(replace(rows, sigma=np.sqrt(variance + sizes @ shapes)), runs)
        observed, known = roughness.observed, roughness.expected(variance)
        effects = np.array([roughness.expected(shape) for shape in shapes]) + 1e-300
        # The state itself can only add to the roughness, so the search starts from the quietest run.
        start = np.maximum(sizes, (np.maximum(observed[0], known[0]) / effects[:, 0]).min(axis=1))
        sizes = _most_likely(start, observed[0], known[0], effects[:, 0], np.array(_STRAY))
        if (sizes @ effects[:, 0] < known[0]).all():
            return np.zeros(len(rows))
    parts = sizes[:, None, None] * effects
    total = known + parts.sum(axis=0)
    # A short table tells noise from detail less well. If it could well be noisy, it gets the benefit.
    plausible = lenient and sizes.sum() < _NOISIEST**2
    if plausible and len(runs) == 1 and sizes.sum() > _ROUGH**2:
        return sizes @ shapes
    flat = _FLAT + _SHORT_TABLE_SLACK / len(runs) if plausible else _FLAT
    for k, part in enumerate(parts):
        shown = (part[0] > total[0] / 2) & (observed[0] < _STRAY * total[0])
        last, earlier = (
            np.quantile((observed / total)[:, shown], 0.25, axis=1) if shown.any() else (0, np.inf)
        )
        if earlier > flat or (last < _QUIET and not lenient):
            sizes[k] = 0
    stray = np.repeat([_STRAY, _FLAT], observed.shape[1])
    return (
        _most_likely(sizes, observed.ravel(), known.ravel(), effects.reshape(len(shapes), -1), stray) @ shapes
    )


def _sigmas(r: Array, values: Array, stated: Array | None, power: int) -> tuple[Array, Array]:
    """Return two errors for each row.

    The first is from the printing and any `stated` errors. The second adds all the noise that shows.
    """
    peak = np.abs(values).max()
    y, which = values / peak, np.unique(r, return_inverse=True)[1]
    rounding = rounding_errors(r, values) / peak
    sigma = np.maximum(rounding, _FAINTEST if stated is None else np.maximum(stated / peak, _FAINTEST))
    rows = Points.merging(r, y, sigma, power)
    slope, counts = np.gradient(rows.y, rows.x), np.bincount(which)
    sigma = np.hypot(sigma, EPS * (np.abs(y) + r * np.abs(slope[which]) / 2))  # doubles are rounded too
    rows = Points.merging(r, y, sigma, power)

    runs = rows.runs(min(len(rows), _RUN), max(len(rows) // _MOST_RUNS, 2))
    varied = np.mean(np.diff(rows.y[runs]) != 0, axis=1) > 0.5  # a run of equal values says nothing
    roughness = _Roughness.of(rows, runs[varied] if varied.any() else runs)
    of_radii = (slope * printed_resolution(rows.x)) ** 2 / 12
    if not _radii_are_rounded(rows, roughness, of_radii):
        of_radii = np.zeros(len(rows))
    size = np.maximum.reduce([np.abs(np.pad(rows.y, 1, mode="edge"))[k : k + len(rows)] for k in range(3)])
    shapes = np.array([np.ones(len(rows)), size**2]) / counts  # constant, or in proportion to the value
    further = (
        counts * _further_noise(rows, roughness.runs, rows.sigma**2 + of_radii, shapes, stated is None)
    )[which]
    variance = sigma**2 + of_radii[which]

    if stated is None and len(r) > len(rows):
        scatter = np.sum((y - rows.y[which]) ** 2) / (len(r) - len(rows))
        usual = np.mean(variance + further)
        if scatter > max(400 * usual, 1e-6):
            raise InputError(
                "Rows at the same radius differ far more than the table is rough, as if it held several "
                "states. Choose one block with `lines`, or give an error column."
            )
        further = np.maximum(further, scatter - usual)
    return peak * np.sqrt(variance), peak * np.sqrt(variance + further)


def _typical_noise(values: Array, sigma: Array) -> float:
    """Return the mean error over the peak, weighted to where the state is."""
    peak = np.abs(values).max()
    return float(np.average(sigma / peak, weights=(values / peak) ** 2))


def scatter_suits_errors(r: Array, values: Array, sigma: Array, power: int) -> bool:
    """Whether the rows are no rougher than `sigma` allows."""
    expected, shown = _sigmas(r, values, sigma, power)
    return _typical_noise(values, shown) < _SLIGHTLY_OVER * _typical_noise(values, expected)


def table_noise(
    r: Array, values: Array, stated: Array | None, power: int
) -> tuple[Array, bool, list[Finding]]:
    """Return each row's error, whether rounding is all the noise there is, and any findings.

    The radii ascend, and may repeat. The values are expected to leave 0 as r^power.
    """
    only_rounded = False
    if stated is not None:
        size = _typical_noise(values, stated)
        only_rounded = size < _UNDERSTATED * _typical_noise(values, printed_resolution(values) / np.sqrt(12))
        if (size > PRECISE_BELOW and not only_rounded) or lattice_spacing(r):  # the forward fit judges these
            least = 1e-14 * np.abs(values) + _FAINTEST * np.abs(values).max()
            return np.maximum(stated, least), False, []
    expected, shown = _sigmas(r, values, stated, power)
    ratio = _typical_noise(values, shown) / _typical_noise(values, expected)
    if stated is None:
        return shown, ratio < _UNDERSTATED, []
    if ratio < _UNDERSTATED + _SHORT_TABLE_SLACK / len(r):
        return expected, only_rounded, []
    text = f"The rows scatter {ratio:.2g} times as much as their errors say, so V_err follows their scatter."
    return shown, False, [Finding("misfit", text)]


def pooled_errors(x: Array, values: Array, errors: Array) -> Array:
    """Return errors for a Monte Carlo histogram, whose own errors rest on only a few hits in its tail.

    A bin with one hit states an error as small as its value, so a bin that is low by chance would look
    precise. Faint rows therefore take their neighbours' mean variance, if that is larger. Past the last hit,
    0 stays 0.
    """
    if not errors.any() or len(x) < _NEIGHBOURS:
        return errors
    order, unit = np.lexsort((values, x)), errors.max()

    def around(column: Array) -> Array:
        padded = np.pad(column[order], _NEIGHBOURS // 2, mode="reflect")
        return np.convolve(padded, np.ones(_NEIGHBOURS) / _NEIGHBOURS, mode="valid")[np.argsort(order)]

    pooled = unit * np.sqrt(around((errors / unit) ** 2))
    among_hits = (x > x[errors > 0].min()) & (x < x[errors > 0].max())
    empty = (errors == 0) & (values == 0) & among_hits & (around(np.abs(values)) < _MAY_BE_EMPTY * pooled)
    return np.where(empty | (np.abs(values) < _FEW_HITS * errors), np.maximum(errors, pooled), errors)
