"""A table of a density, which is a multiple of R^2. Its root is R only if the state has no node."""

from collections.abc import Callable

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inversion.tables.checks.rows import folded_node
from eqpot.inversion.tables.data import Points
from eqpot.limits import MIN_ROWS

# Errors by which a density must exceed 0 for its root's error to be Gaussian, and its bias under 0.05 errors.
_CLEAR_OF_ZERO = 5.0
_SECOND_LOBE = 12.0  # errors; noise does not lift a row so far once the density has faded


def _node_error(place: str) -> InputError:
    return InputError(
        f"The density vanishes near {place} and rises again, so the state has a node. A density has lost the "
        "sign there: give R with its sign."
    )


def rows_with_a_root(
    r: Array, density: Array, sigma: Array, place: Callable[..., str], notes: list[str]
) -> slice:
    """Return the run of rows around the peak in which the density is clearly positive. The radii ascend.

    The run ends at the first faint row on either side. Picking single rows beyond it would keep only those
    that noise has raised.
    """
    faint, peak = (
        np.flatnonzero(density < _CLEAR_OF_ZERO * sigma),
        int(np.argmax(r**2 * (density - 3 * sigma))),
    )
    first, end = faint[faint < peak].max(initial=-1) + 1, faint[faint >= peak].min(initial=len(r))
    if end - first < MIN_ROWS:
        raise InputError(
            f"The density is clearly positive in under {MIN_ROWS} rows. Is this the right column?"
        )
    is_lobe = density > _SECOND_LOBE * sigma
    for outside, edge in (is_lobe[:first], first), (is_lobe[end:], end - 1):
        if np.count_nonzero(outside) > 2:
            raise _node_error(place(r[edge]))
    kept = slice(first, end)
    root = np.sqrt(density[kept])
    points = Points.merging(r[kept], root, sigma[kept] / (2 * root), 0)
    if (node := folded_node(points.x, points.y, points.sigma)) is not None:
        raise _node_error(place(node))
    if count := len(r) - len(root):
        notes.append(f"{count} rows were not used, as the density is too near 0 there to take its root.")
    return kept
