"""What formulas and tables in momentum space share: the unit of p, and the norm of phi."""

import numpy as np

from eqpot.errors import InputError
from eqpot.notation.scope import Scope, Written
from eqpot.sources.header_checks import wave_number_named
from eqpot.sources.source import Source, System
from eqpot.uncertainty.trust import EVERYWHERE, Finding
from eqpot.units import split_unit

# T at the median momentum over |E|, from a deep molecular level to the helium dimer's halo, and a margin.
_PLAUSIBLE_KINETIC_SHARE = 1e-3, 1e3


def amplitude_in_p(wave_number: float) -> float:
    """Return the norm of phi over that of u, if one unit of p is this wave number k.

    By Parseval, the integral of k^2 phi^2 is pi/2 times that of u^2.
    """
    return float(np.sqrt(np.pi / 2 / wave_number**3))


def refuse_walls(system: System) -> None:
    if system.walls != (0.0, np.inf):
        raise InputError("A state in momentum space takes no `walls`. Remove them.")


def implausible_scale(source: Source, median_k: float, mend: str) -> tuple[Finding, ...]:
    """Warn if T is far from E, as when a wave number is taken for an energy or the reverse."""
    kinematics, units = source.system.kinematics, source.scope.units
    if source.energy in (None, kinematics.rest) or units.hbarc == 1:
        return ()
    kinetic = float(kinematics.checked_motion(np.array([units.hbarc * median_k]) ** 2)[0])
    share = abs(kinetic / ((source.energy or 0.0) - kinematics.rest))
    if _PLAUSIBLE_KINETIC_SHARE[0] < share < _PLAUSIBLE_KINETIC_SHARE[1]:
        return ()
    text = f"The state's kinetic energy is about {share:.0e} times its energy. Is p in another unit? {mend}"
    return (Finding("momentum_unit", text, EVERYWHERE),)


def wave_number_of(unit: Written, scope: Scope) -> float:
    """Return one unit of a file's p, as an inverse length."""
    if named := wave_number_named(str(unit), scope.units):
        return named
    try:
        # Without its unit, 1/a could as well be meant as an inverse length.
        if isinstance(unit, str) and scope.units.hbarc != 1 and not split_unit(unit)[1]:
            raise InputError(f"'{unit}' names no unit.")
        return scope.positive(unit, "energy") / scope.units.hbarc
    except InputError as error:
        raise InputError(
            f"{error.reason} Write an inverse length such as 1/fm or 1/bohr, an energy unit such as GeV, or "
            "an energy such as 0.2 GeV."
        ) from None
