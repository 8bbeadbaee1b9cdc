"""An energy that is stated for a level, which has an energy of its own."""

from decimal import Decimal

from eqpot.errors import InputError
from eqpot.physics.solver import USUAL_ERROR
from eqpot.spelling import as_energy

_AGREES_WITHIN = 3.0  # errors
_COARSEST_ROUNDING = 0.05  # relative: that of two digits. A typed 0 or 1 is no rounding of 0.4 or 1.4


def relative_rounding(typed: float) -> float:
    """Return half a unit of the number's last digit, as a share of the number."""
    digits = "".join(map(str, Decimal(f"{typed:.15g}").as_tuple().digits)).rstrip("0")
    return min(0.5 / int(digits or 1), _COARSEST_ROUNDING)


def check_level_energy(own: float, stated: float, rounding: float, error: float, mend: str) -> None:
    """Refuse a stated energy that neither its relative `rounding` nor the `error` reconciles with the own."""
    if not abs(stated - own) <= max((rounding + USUAL_ERROR) * abs(stated), _AGREES_WITHIN * error):
        raise InputError(
            f"This level's energy is {as_energy(own, digits=10)}, and not {as_energy(stated, digits=10)}. "
            f"Another energy would only shift V. {mend}",
            "energy",
        )
