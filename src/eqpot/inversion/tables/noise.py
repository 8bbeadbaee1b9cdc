"""The noise of a table that states no errors, from its printed digits and its own roughness."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eqpot.arrays import Array
from eqpot.errors import InputError

_OUTLIER = 5.0


def printed_resolution(values: Array) -> Array:
    """The unit of each value's last printed digit.

    A column has a fixed number of decimals or of significant digits, though single values may have lost
    trailing zeros. The coarser of the two readings is right in both formats.
    """
    nonzero = np.abs(values[values != 0])
    texts = [f"{value:.14e}".split("e") for value in nonzero[:: 1 + len(nonzero) // 5000]]
    digits = np.array([len(mantissa.rstrip("0")) - 1 for mantissa, _ in texts])
    finest = (np.array([int(exponent) for _, exponent in texts]) - digits + 1).min()
    leading = np.floor(np.log10(np.maximum(np.abs(values), nonzero.min())))
    return 10.0 ** np.maximum(leading - digits.max() + 1, finest)


def _difference_weights(r: Array, order: int) -> Array:
    """Unit vectors that annihilate any polynomial below this order, one for each run of order + 1 radii."""
    runs = sliding_window_view(r, order + 1)
    runs = (runs - runs[:, :1]) / (runs[:, -1:] - runs[:, :1])
    weights = np.ones(runs.shape)
    for shift in range(1, order + 1):
        weights /= runs - np.roll(runs, shift, axis=1)
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


def _variance_components(squares: Array, known: Array, shapes: Array) -> Array:
    """Maximum-likelihood sizes of the `shapes` in the variance of the differences, deaf to outliers."""
    sizes = np.median(squares / np.maximum(shapes, 1e-200), axis=1)
    for _ in range(200):
        variance = known + sizes @ shapes
        excess = np.minimum(squares / variance, 12.0)
        sizes = sizes * (shapes @ (excess / variance)) / (shapes @ (1 / variance) + 1e-300)
    return sizes


def _misprints(differences: Array, variances: Array, weights: Array) -> Array:
    """How far single values are off, where one value alone explains a burst of large differences."""
    width = weights.shape[1]
    offsets, remaining, scaled = (
        np.zeros(len(weights) + width - 1),
        differences.copy(),
        weights / variances[:, None],
    )
    rows = (np.arange(len(weights))[:, None] + np.arange(width)).ravel()
    curvature = np.bincount(rows, (scaled * weights).ravel()) + 1e-300
    untried = np.ones(len(offsets))
    for _ in range(20):
        pull = np.bincount(rows, (scaled * remaining[:, None]).ravel())
        row = int(np.argmax(untried * pull**2 / curvature))
        runs = np.arange(max(row - width + 1, 0), min(row + 1, len(weights)))
        explained = pull[row] ** 2 / curvature[row]
        if explained < 100:
            break
        if explained > 0.99 * np.sum(remaining[runs] ** 2 / variances[runs]) - 2 * width:
            offsets[row] += pull[row] / curvature[row]
            remaining[runs] -= weights[runs, row - runs] * pull[row] / curvature[row]
        untried[max(row - 1, 0) : row + 2] = 0
    return offsets


def infer_noise(r: Array, values: Array) -> tuple[Array, Array]:
    """One sigma for each row, and which rows look misprinted. The radii ascend, and may repeat."""
    peak = np.abs(values).max()
    radii, first, which, counts = np.unique(r, return_index=True, return_inverse=True, return_counts=True)
    y = np.add.reduceat(values / peak, first) / counts
    order = int(np.clip(len(radii) // 4, 3, 12))
    weights = _difference_weights(radii, order)

    def differences(of: Array) -> Array:
        return np.sum(weights * sliding_window_view(of, order + 1), axis=1)

    def in_differences(variance: Array) -> Array:
        return np.sum(weights**2 * sliding_window_view(variance / counts, order + 1), axis=1)

    size = np.maximum(sliding_window_view(np.pad(np.abs(y), 1, mode="edge"), 3).max(axis=1), 1e-40)
    rounding = (printed_resolution(values)[first] / peak) ** 2 / 12 + (1e-15 * size) ** 2
    # Noise may be constant, in proportion to the value, or come from radii that were rounded.
    shapes = [np.ones(len(y)), size**2]
    if np.ptp(np.diff(radii)) > 1e-12 * radii[-1]:
        shapes.append((np.gradient(y, radii) * printed_resolution(radii)) ** 2)
    some = slice(None, None, 1 + len(weights) // 4000)
    sizes = _variance_components(
        differences(y)[some] ** 2,
        in_differences(rounding)[some],
        np.array([in_differences(shape)[some] for shape in shapes]),
    )
    variance = rounding + sizes @ np.array(shapes)

    if len(r) > len(radii):
        scatter = np.sum((values / peak - y[which]) ** 2) / (len(r) - len(radii))
        if scatter > max(400 * variance.mean(), 1e-6):
            raise InputError(
                "Rows at the same radius differ far more than the table is rough, as if it held several "
                "states. Choose one block with `lines`, or give an error column."
            )
        variance = np.maximum(variance, scatter - variance.mean())
    expected = in_differences(variance)
    offsets = _misprints(differences(y), expected, weights)
    # What is still rough, such as the join of a solver's two halves, lowers the weight of its whole run.
    squares = differences(y - offsets) ** 2
    excess = np.where(squares > (_OUTLIER**2 + np.log(len(y))) * expected, squares, 0.0)
    variance += sliding_window_view(np.pad(excess, order), order + 1).max(axis=1) + offsets**2
    return peak * np.sqrt(variance)[which], (np.abs(offsets) > 1e-3)[which]
