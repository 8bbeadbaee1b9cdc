"""The one form in which an error is held: rows of changes, under the name of their source.

Each row is the change of a quantity that one independent, standard normal number causes. So rows^T rows is
the covariance, and the norm of a column is one standard error.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from eqpot.arrays import Array

Errors = Mapping[str, Array]

DATA = "data"  # their noise, and the freedom that they leave to V
ENERGY = "energy"  # always one constant row: it shifts V, and changes no shape
METHOD = "method"  # meshes, interpolation, and what a fit may have missed
LATTICE = "lattice"  # other ways to put T on it
MASS = "mass"
CONTINUATION = "continuation"  # of V, past the radii that the state fixes

# An error of half of |V - E| + K is where a band stops saying anything about V.
_WIDEST_TRUSTED_BAND = 0.5
_WAVES = np.linspace(0.5, 6, 6)  # of an error of unknown shape, in radians over the state's width in log r
_NEGLIGIBLE_MODE = 1e-3  # of the largest singular value: the modes below it hold a millionth of the variance


def is_useful(error: Array, scale: Array) -> Array:
    """The one rule for `trusted`, where a method's error holds. `scale` is |V - E| + K, with no rest mass."""
    return error < _WIDEST_TRUSTED_BAND * scale


def size_of(rows: Array) -> Array:
    """One standard error for each column. It cannot overflow, as a sum of squares could."""
    return np.hypot.reduce(rows, axis=0, initial=0.0)


def stacked(errors: Errors) -> Array:
    return np.vstack(list(errors.values()))


def independent(parts: Iterable[Errors]) -> dict[str, Array]:
    """The errors of a sum of independent parts."""
    rows: dict[str, list[Array]] = {}
    for errors in parts:
        for source, own in errors.items():
            rows.setdefault(source, []).append(own)
    return {source: np.vstack(own) for source, own in rows.items()}


def scaled_to(rows: Array, size: Array) -> Array:
    """The same correlations, with these standard errors."""
    with np.errstate(all="ignore"):
        return np.where(size == 0, 0.0, rows * (size / size_of(rows)))


def of_unknown_shape(r: Array, size: Array, width: float) -> Array:
    """For an error of which only the size is known: half is common to all radii, and half varies smoothly.

    `width` is the state's, in log r.
    """
    phases = np.outer(_WAVES, np.log(np.maximum(r, 1e-300)) / width)
    waves = np.vstack([np.cos(phases), np.sin(phases)]) / np.sqrt(len(_WAVES))
    with np.errstate(invalid="ignore"):
        return np.vstack([np.ones(len(r)), waves]) * size / np.sqrt(2)


def compressed(rows: Array) -> Array:
    """Fewer rows with the same covariance."""
    sizes = size_of(rows)
    directions, singular, modes = np.linalg.svd(rows / np.where(sizes > 0, sizes, 1.0), full_matrices=False)
    directions = directions * np.where(modes.sum(axis=1) < 0, -1, 1)  # or round-off would choose the draws
    return directions[:, singular > _NEGLIGIBLE_MODE * singular.max(initial=0)].T @ rows


def normal_numbers(count: int, rows: int, seed: int | None) -> Array:
    """One set for each of `count` draws. Given enough draws, their second moments are exact.

    Whatever is linear in the rows then scatters over the draws by exactly its standard error.
    """
    numbers = np.random.default_rng(seed).standard_normal((count, rows))
    if count < rows:
        return numbers
    left, _, right = np.linalg.svd(numbers, full_matrices=False)
    return np.sqrt(count) * left @ right
