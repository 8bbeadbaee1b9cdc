"""Checks for mistakes in a table. Most compare the table as it was given with a rival reading of it."""

from typing import NamedTuple

from eqpot.arrays import Array
from eqpot.potential.potential import Misfit
from eqpot.uncertainty.trust import Finding


class Fault(NamedTuple):
    """What a check has found, and how the fit should allow for it."""

    finding: Finding | None  # None if the user need not know
    # Added to the rows' errors, so that the sound rows are fitted undisturbed.
    extra_errors: Array | None = None
    misfit: Misfit | None = None  # of the faulty rows, by their stated errors
