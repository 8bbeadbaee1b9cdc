"""The errors that uncertain numbers cause, from a result at each number's value plus and minus its error."""

from collections.abc import Iterable, Mapping

import numpy as np

from eqpot.arrays import Array
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.trust import Caution
from eqpot.uncertainty.uncertain import size_of

SIDES = 1, -1
Move = tuple[ErrorSource, int]  # a number's source, and the side to which it goes
Steps = Mapping[ErrorSource, float]  # some numbers' distances from their stated values, in errors

# A result a + b x + c x^2 has the error sqrt(b^2 + 2 c^2), which is within 5 % of b while c is under this.
_MOST_BEND = 0.2


def slope_and_bend(central: Array, up: Array, down: Array) -> tuple[Array, Array]:
    """b and c of the parabola central + b x + c x^2 through both sides. If one is NaN, c is 0."""
    with np.errstate(invalid="ignore"):
        one_sided = np.where(np.isfinite(up), up - central, central - down)
        slope = np.where(np.isfinite(up - down), (up - down) / 2, one_sided)
        return slope, np.nan_to_num((up + down) / 2 - central, posinf=0, neginf=0)


def rows_of_numbers(
    central: Array,
    sides: Mapping[ErrorSource, Array],
    other_error: Array | float,
    weights: Array | None = None,
) -> dict[ErrorSource, Array]:
    """Each number's row of errors, b; and a second one, sqrt(2) c, if the result is far from linear in it.

    `sides` has two rows for each number, with NaN where the result has no value; the other side then gives
    b. `other_error` is what the result may scatter by in any case. With `weights` it is judged as a whole.
    """
    slopes, bends = {}, {}
    for source, (up, down) in sides.items():
        slopes[source], bends[source] = slope_and_bend(central, up, down)
    allowed = np.nan_to_num(_MOST_BEND * size_of(np.array(list(slopes.values()))) + other_error, nan=np.inf)
    rows = {}
    for source, bend in bends.items():
        if weights is None:
            is_bent = bool((np.abs(bend) > allowed).any())
        else:
            counted = (weights > 0) & np.isfinite(allowed)
            is_bent = weights[counted] @ (bend**2 - allowed**2)[counted] > 0
        rows[source] = np.array([slopes[source], np.sqrt(2) * bend][: 1 + is_bent])
    return rows


def bent_in(rows: Mapping[ErrorSource, Array]) -> list[ErrorSource]:
    return [source for source, own in rows.items() if len(own) > 1]


def far_from_linear(subject: str, sources: Iterable[ErrorSource]) -> list[Caution]:
    return [
        Caution(
            "far_from_linear",
            f"{subject} is far from linear in {source.name} over one error, so its band is lopsided and "
            f"only a guide. To see the true range, run the case for several values of {source.name}.",
        )
        for source in dict.fromkeys(sources)
    ]
