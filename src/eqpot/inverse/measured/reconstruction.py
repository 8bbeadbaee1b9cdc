"""What either way of reading a table returns."""

from dataclasses import dataclass

from eqpot.inverse.curve import Curve
from eqpot.states.state import State


@dataclass(frozen=True, eq=False)
class Reconstruction:
    curve: Curve
    fitted: tuple[State, ...]  # each table's smooth state, in the table's normalisation
    chi2: float
    count: int  # of the independent numbers in chi2
    method: str
    converged: bool = True
