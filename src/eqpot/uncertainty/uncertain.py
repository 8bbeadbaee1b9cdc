"""Numbers with correlated errors: the one form in which V, fitted values and predictions hold theirs.

An *error mode* is the change of some values when one independent, standard normal random number goes from 0
to 1. With the modes as the rows of a matrix M, the covariance is M^T M, and the norm of a column is that
value's standard error. Any linear step acts on each mode as it does on the values, and so keeps all
correlations. The modes are grouped by their `ErrorSource`, which gives the error budget.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.uncertainty.error_source import DATA, ErrorSource

ErrorModes = Mapping[ErrorSource, Array]

_WAVE_NUMBERS = np.linspace(0.5, 6, 6)  # of `smooth_modes`, in radians per width of the state in log r
_NEGLIGIBLE_MODE = 1e-3  # of the largest singular value; smaller modes hold a millionth of the variance


@dataclass(frozen=True, eq=False)
class Uncertain:
    """One number or an array of them, with error modes by source."""

    mean: Array
    parts: ErrorModes = field(default_factory=dict)  # as they were added up; read them through `modes`

    @cached_property
    def modes(self) -> dict[ErrorSource, Array]:
        """The error modes, all independent of each other.

        If two methods have described one origin's noise in different bases, their correlation is unknown.
        Their standard errors then add linearly, which is the most that any correlation could give.
        """
        bases: dict[ErrorSource, list[ErrorSource]] = {}
        for source in self.parts:
            bases.setdefault(source._replace(basis=""), []).append(source)
        modes = {}
        for common, sources in bases.items():
            sources = sorted(sources)
            parts = [self.parts[source] for source in sources]
            if len(parts) > 1:
                parts = [rescaled_modes(np.concatenate(parts), np.sum([*map(standard_error, parts)], axis=0))]
            modes[common._replace(basis="+".join(source.basis for source in sources))] = parts[0]
        return modes

    @cached_property
    def error(self) -> Array:
        """One standard error for each value."""
        return self.error_from(lambda source: True)

    def error_from(self, counts: Callable[[ErrorSource], bool]) -> Array:
        """Return the standard error from the sources for which `counts` is true."""
        errors = [standard_error(modes) for source, modes in self.modes.items() if counts(source)]
        return standard_error(np.array([np.zeros(np.shape(self.mean)), *errors]))

    @cached_property
    def budget(self) -> dict[str, Array]:
        """The standard error from each name of source. These add in quadrature to `error`."""
        named = add_independent({ErrorSource(source.name): modes} for source, modes in self.modes.items())
        return {source.name: standard_error(modes) for source, modes in named.items()}

    def with_modes(self, more: ErrorModes) -> "Uncertain":
        """Return the same values with further errors."""
        return Uncertain(self.mean, add_correlated([self.parts, more]))

    def without(self, kind: ErrorSource) -> "Uncertain":
        """Return the same values without the errors from one built-in source."""
        return Uncertain(self.mean, without(kind, self.parts))

    def transformed(self, linear: Callable[[Array], Array]) -> "Uncertain":
        """Apply a linear function, which must act along the last axis, to the values and to each mode."""
        return Uncertain(linear(self.mean), {source: linear(modes) for source, modes in self.parts.items()})

    def __mul__(self, factor: Array | float) -> "Uncertain":
        return self.transformed(lambda values: factor * values)

    def __add__(self, other: "Uncertain | Array | float") -> "Uncertain":
        if isinstance(other, Uncertain):
            return total([self, other])
        return Uncertain(self.mean + other, self.parts)


def total(terms: Sequence[Uncertain]) -> Uncertain:
    """Add uncertain values, with the correlations of the sources that they share."""
    return Uncertain(
        np.sum([term.mean for term in terms], axis=0), add_correlated(term.parts for term in terms)
    )


def standard_error(modes: Array) -> Array:
    """Return the norm of each column. Unlike a sum of squares, this cannot overflow."""
    return np.hypot.reduce(modes, axis=0, initial=0.0)


def stacked(modes: ErrorModes) -> Array:
    """Return the modes of all sources as one matrix."""
    return np.concatenate(list(modes.values()))


def unstacked(matrix: Array, like: ErrorModes) -> tuple[dict[ErrorSource, Array], Array]:
    """Undo `stacked`: give each source as many rows as it has in `like`. Also return the rows left over."""
    *parts, rest = np.split(matrix, np.cumsum([len(modes) for modes in like.values()], dtype=int))
    return dict(zip(like, parts, strict=True)), rest


def without(kind: ErrorSource, modes: ErrorModes) -> dict[ErrorSource, Array]:
    """Drop the modes of one built-in source."""
    return {source: rows for source, rows in modes.items() if not source.is_a(kind)}


def mapped_modes(modes: ErrorModes, response: Array) -> dict[ErrorSource, Array]:
    """Return the modes of values @ response."""
    return {source: rows @ response for source, rows in modes.items()}


def _grouped(parts: Iterable[ErrorModes]) -> dict[ErrorSource, list[Array]]:
    groups: dict[ErrorSource, list[Array]] = {}
    for modes in parts:
        for source, rows in modes.items():
            groups.setdefault(source, []).append(rows)
    return groups


def add_independent(parts: Iterable[ErrorModes]) -> dict[ErrorSource, Array]:
    """Return the modes of a sum of independent parts, which are all of the parts' modes."""
    return {source: np.concatenate(group) for source, group in _grouped(parts).items()}


def add_correlated(parts: Iterable[ErrorModes]) -> dict[ErrorSource, Array]:
    """Return the modes of a sum. Those of one origin add row by row, and all others stay independent."""
    modes = {}
    for source, group in _grouped(parts).items():
        counts = list(dict.fromkeys(map(len, group)))
        if source.ensemble is not None and len(counts) > 1:
            raise InputError(
                f"The states of the ensemble '{source.ensemble}' have {counts[0]} and {counts[1]} samples, "
                "so they cannot be paired. Give them the same samples and bins, or different names."
            )
        if len(group) == 1:
            modes[source] = group[0]
        elif source.origin:
            modes[source] = np.sum([padded(rows, max(counts)) for rows in group], axis=0)
        else:
            modes[source] = np.concatenate(group)
    return modes


def padded(modes: Array, count: int) -> Array:
    """Append modes that are 0, until there are `count`."""
    return np.concatenate([modes, np.zeros((count - len(modes), *modes.shape[1:]))])


def by_name(modes: ErrorModes) -> dict[ErrorSource, Array]:
    """Gather the modes of each name, and forget their origins."""
    return add_independent({source._replace(origin="", basis=""): rows} for source, rows in modes.items())


def concatenated_modes(parts: Sequence[ErrorModes], sizes: Sequence[int]) -> list[dict[ErrorSource, Array]]:
    """Embed each part's modes in one long vector, in which the parts follow each other with these sizes."""
    ends = np.cumsum(sizes)
    return [
        {source: np.pad(rows, [(0, 0), (end - size, ends[-1] - end)]) for source, rows in modes.items()}
        for modes, size, end in zip(parts, sizes, ends, strict=True)
    ]


def split_by_source(whole: Array, known_parts: Sequence[ErrorModes]) -> dict[ErrorSource, Array]:
    """Split a fit's error modes into some known parts, such as the energy's, and a rest that counts as DATA.

    With the known modes written as S @ whole, the rest is sqrt(1 - S^T S) @ whole, so that the covariances
    add up to that of `whole`.
    """
    known = [rows for modes in known_parts for rows in modes.values()]
    if not known:
        return {DATA: whole}
    sizes = np.where(standard_error(whole) > 0, standard_error(whole), 1.0)
    S = np.vstack(known) / sizes @ np.linalg.pinv(whole / sizes, rcond=1e-12)
    variances, directions = np.linalg.eigh(np.eye(len(whole)) - S.T @ S)
    root = directions * np.sqrt(np.maximum(variances, 0)) @ directions.T
    return add_correlated([{DATA: root @ whole}, *known_parts])


def rescaled_modes(modes: Array, error: Array) -> Array:
    """Return modes with the same correlations, but with these standard errors."""
    with np.errstate(all="ignore"):
        return np.where(error == 0, 0.0, modes * (error / standard_error(modes)))


def smooth_modes(r: Array, error: Array, width: float) -> Array:
    """Return modes for an error of V of which only the size is known.

    Half of the variance is common to all radii. The other half varies smoothly, as sines and cosines of
    log r on the scale of `width`, the state's width in log r.
    """
    phases = np.outer(_WAVE_NUMBERS, np.log(np.maximum(r, 1e-300)) / width)
    waves = np.vstack([np.cos(phases), np.sin(phases)]) / np.sqrt(len(_WAVE_NUMBERS))
    with np.errstate(invalid="ignore"):
        return np.vstack([np.ones(len(r)), waves]) * error / np.sqrt(2)


def compressed(modes: Array) -> Array:
    """Return fewer modes with the same covariance: the principal components of the correlations."""
    errors = standard_error(modes)
    left, singular, right = np.linalg.svd(modes / np.where(errors > 0, errors, 1.0), full_matrices=False)
    # Or round-off would choose the signs of seeded draws.
    left = left * np.where(right.sum(axis=1) < 0, -1, 1)
    return left[:, singular > _NEGLIGIBLE_MODE * singular.max(initial=0)].T @ modes


def labelled(modes: ErrorModes) -> dict[str, Array]:
    """Return the modes under the names that they have in a file."""
    return {source.label: rows for source, rows in modes.items()}


def from_labelled(arrays: Mapping[str, Array]) -> dict[ErrorSource, Array]:
    """Undo `labelled`."""
    return {ErrorSource.from_label(label): rows for label, rows in arrays.items()}
