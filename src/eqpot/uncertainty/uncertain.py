"""The one form in which an error is held: rows of changes, by their source.

Each row is the change of a quantity that one independent, standard normal number causes. So rows^T rows is
the covariance, and the norm of a column is one standard error.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.uncertainty.error_source import DATA, ErrorSource

Errors = Mapping[ErrorSource, Array]

# An error of half of |V - E| + K is where a band stops saying anything about V.
_WIDEST_TRUSTED_BAND = 0.5
_WAVES = np.linspace(0.5, 6, 6)  # of an error of unknown shape, in radians over the state's width in log r
_NEGLIGIBLE_MODE = 1e-3  # of the largest singular value: the modes below it hold a millionth of the variance


def without(kind: ErrorSource, errors: Errors) -> dict[ErrorSource, Array]:
    return {source: rows for source, rows in errors.items() if not source.is_a(kind)}


def labelled(errors: Errors) -> dict[str, Array]:
    """Under the names that they have in a file."""
    return {source.label: rows for source, rows in errors.items()}


def from_labelled(arrays: Mapping[str, Array]) -> dict[ErrorSource, Array]:
    return {ErrorSource.from_label(label): rows for label, rows in arrays.items()}


def is_useful(error: Array, scale: Array) -> Array:
    """The one rule for `trusted`, where a method's error holds. `scale` is |V - E| + K, with no rest mass."""
    return error < _WIDEST_TRUSTED_BAND * scale


def size_of(rows: Array) -> Array:
    """One standard error for each column. It cannot overflow, as a sum of squares could."""
    return np.hypot.reduce(rows, axis=0, initial=0.0)


def stacked(errors: Errors) -> Array:
    return np.vstack(list(errors.values()))


def independent(parts: Iterable[Errors]) -> dict[ErrorSource, Array]:
    """The errors of a sum of independent parts."""
    rows: dict[ErrorSource, list[Array]] = {}
    for errors in parts:
        for source, own in errors.items():
            rows.setdefault(source, []).append(own)
    return {source: np.vstack(own) for source, own in rows.items()}


def padded(rows: Array, count: int) -> Array:
    return np.pad(rows, [(0, count - len(rows)), (0, 0)])


def check_pairable(source: ErrorSource, counts: Sequence[int]) -> None:
    """`counts` are the numbers of rows that some results have from this source."""
    if source.ensemble is not None and len(distinct := list(dict.fromkeys(counts))) > 1:
        raise InputError(
            f"The states of the ensemble '{source.ensemble}' have {distinct[0]} and {distinct[1]} samples, "
            "so they cannot be paired. Give them the same samples and bins, or different names."
        )


def _paired(source: ErrorSource, parts: Sequence[Array]) -> Array:
    counts = [len(rows) for rows in parts]
    check_pairable(source, counts)
    return parts[0] if len(parts) == 1 else np.sum([padded(rows, max(counts)) for rows in parts], axis=0)


def summed(parts: Iterable[Errors]) -> dict[ErrorSource, Array]:
    """The errors of a sum. The rows of one origin add, and all others are independent.

    Where two methods span one origin's noise by different rows, their correlation is unknown. Their standard
    errors then add linearly, which is the most that any correlation could give.
    """
    grouped: dict[ErrorSource, dict[str, list[Array]]] = {}
    for source, rows in (entry for errors in parts for entry in errors.items()):
        grouped.setdefault(source._replace(basis=""), {}).setdefault(source.basis, []).append(rows)
    total = {}
    for source, by_basis in grouped.items():
        bases = sorted(by_basis)
        sums = [
            _paired(source, by_basis[own]) if source.origin else np.vstack(by_basis[own]) for own in bases
        ]
        rows = (
            sums[0] if len(sums) == 1 else scaled_to(np.vstack(sums), np.sum([*map(size_of, sums)], axis=0))
        )
        total[source._replace(basis="+".join(bases))] = rows
    return total


def by_name(errors: Errors) -> dict[ErrorSource, Array]:
    """With the rows of each name together, whoever's they are."""
    return independent({source._replace(origin="", basis=""): rows} for source, rows in errors.items())


def budget_of(errors: Errors) -> dict[str, Array]:
    named = independent({ErrorSource(source.name): rows} for source, rows in errors.items())
    return {source.name: size_of(rows) for source, rows in named.items()}


def side_by_side(parts: Sequence[Errors], sizes: Sequence[int]) -> list[dict[ErrorSource, Array]]:
    """Each part's errors, as errors of one long vector in which the parts have these sizes."""
    ends = np.cumsum(sizes)
    return [
        {source: np.pad(rows, [(0, 0), (end - size, ends[-1] - end)]) for source, rows in errors.items()}
        for errors, size, end in zip(parts, sizes, ends, strict=True)
    ]


def followed(errors: Errors, response: Array) -> dict[ErrorSource, Array]:
    """The errors of values @ response."""
    return {source: rows @ response for source, rows in errors.items()}


def told_apart(total: Array, parts: Sequence[Errors]) -> dict[ErrorSource, Array]:
    """A fit's errors, less the share of some named sources in each part of its data, count as DATA."""
    named = [rows for errors in parts for rows in errors.values()]
    if not named:
        return {DATA: total}
    # In the total's own independent directions, what is left is 1 - shares^T shares.
    sizes = np.where(size_of(total) > 0, size_of(total), 1.0)
    shares = np.vstack(named) / sizes @ np.linalg.pinv(total / sizes, rcond=1e-12)
    left, directions = np.linalg.eigh(np.eye(len(total)) - shares.T @ shares)
    root = directions * np.sqrt(np.maximum(left, 0)) @ directions.T
    return summed([{DATA: root @ total}, *parts])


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
