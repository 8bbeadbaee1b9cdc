"""The errors that come from uncertain numbers, such as a mass of 1.5 +- 0.1.

The whole calculation is repeated with each number in turn moved up and down by its error. These repeats are a
result's *variants*. With x the number's distance from its value, in errors, the three results fix a parabola
a + b x + c x^2. For a standard normal x its variance is b^2 + 2 c^2, so b and sqrt(2) c are its error modes.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.trust import Finding
from eqpot.uncertainty.uncertain import ErrorModes, standard_error

Result = TypeVar("Result")

SIDES = 1, -1
Move = tuple[ErrorSource, int]  # a number, and the side to which it is moved
# None where the moved number leaves no result, as a negative mass does.
Variants = Mapping[Move, Result | None]
Steps = Mapping[ErrorSource, float]  # some numbers' distances from their stated values, in errors

_LARGEST_BEND = 0.2  # c / b; below it, leaving c out changes the error by under 5 %


def moves_of(numbers: Iterable[ErrorSource]) -> list[Move]:
    """Return both moves of each number."""
    return [(number, side) for number in numbers for side in SIDES]


def numbers_of(variants: Variants[Any]) -> list[ErrorSource]:
    """Return the numbers that some variants move."""
    return list(dict.fromkeys(number for number, _ in variants))


def run_variants(moves: Iterable[Move], run: Callable[[Move], Result | None]) -> dict[Move, Result | None]:
    """Run anything at each move. A move at which it refuses its input gets None."""
    variants: dict[Move, Result | None] = {}
    for move in moves:
        try:
            variants[move] = run(move)
        except InputError:
            variants[move] = None
    return variants


def parabola(central: Array, up: Array, down: Array) -> tuple[Array, Array]:
    """Return b and c from the values at x = 0, 1 and -1. If one side is NaN, c is 0."""
    with np.errstate(invalid="ignore"):
        one_sided = np.where(np.isfinite(up), up - central, central - down)
        slope = np.where(np.isfinite(up - down), (up - down) / 2, one_sided)
        return slope, np.nan_to_num((up + down) / 2 - central, posinf=0, neginf=0)


def parabolas(
    central: Array, variants: Variants[Result], quantity: Callable[[Result], Array | float | None]
) -> dict[ErrorSource, tuple[Array, Array]]:
    """Return each number's b and c for a `quantity` of the variants, which is None or NaN if one lacks it."""

    def moved(move: Move) -> Array:
        variant = variants[move]
        return np.full(np.shape(central), None if variant is None else quantity(variant), dtype=float)

    return {
        number: parabola(central, moved((number, 1)), moved((number, -1))) for number in numbers_of(variants)
    }


def number_modes(
    central: Array,
    variants: Variants[Result],
    quantity: Callable[[Result], Array | float | None],
    other_error: Array | float,
    weights: Array | float = 1.0,
) -> dict[ErrorSource, Array]:
    """Return each number's error mode b for a `quantity` of the variants, and sqrt(2) c too if that matters.

    c does not matter if it is small beside the slopes, or within `other_error`, by which the quantity may
    scatter from run to run in any case. An array is judged as a whole, with these `weights`.
    """
    fits = parabolas(central, variants, quantity)
    slopes = standard_error(np.array([slope for slope, _ in fits.values()]))
    modes = {}
    for number, (slope, bend) in fits.items():
        with np.errstate(invalid="ignore"):
            excess = weights * (bend**2 - (_LARGEST_BEND * slopes + other_error) ** 2)
        is_bent = np.sum(excess, where=np.isfinite(excess)) > 0
        modes[number] = np.array([slope, np.sqrt(2) * bend] if is_bent else [slope])
    return modes


def bent_numbers(modes: ErrorModes) -> list[ErrorSource]:
    """Return the numbers in which a result is far from linear, and which so have a second mode."""
    return [source for source, rows in modes.items() if source.is_number and len(rows) > 1]


def far_from_linear(subject: str, number: ErrorSource) -> Finding:
    """Return the warning for one of the `bent_numbers`."""
    return Finding(
        "far_from_linear",
        f"{subject} is far from linear in {number.name} over one error, so its band is lopsided and "
        f"only a guide. To see the true range, run the case for several values of {number.name}.",
    )
