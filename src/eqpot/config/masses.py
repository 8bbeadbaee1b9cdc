"""A mass with no unit, in a case whose energy unit is one that nobody gives masses in."""

from dataclasses import replace

import numpy as np

from eqpot.arrays import sample
from eqpot.config.keys import CaseKeys
from eqpot.config.kinematics import MASS_KEYS
from eqpot.errors import InputError
from eqpot.formulas.arithmetic import DOUBLE
from eqpot.notation.scope import Scope, Written
from eqpot.notation.uncertain import central
from eqpot.spelling import setting
from eqpot.units import Units

_NO_MASS_UNITS = "Ha", "Ry", "cm-1", "K", "kelvin"  # beside these, a mass of 1 is meant as 1 me or 1 amu
_RADII = np.array([0.1, 1.0, 10.0])  # at which a mass that depends on r is compared


def _is_bare(mass: Written, parameters: dict[str, Written], units: Units) -> bool:
    """Whether the mass would change with `units.mass`, as it does if any term of it has no unit."""
    scopes = (Scope(parameters, own, DOUBLE) for own in (units, replace(units, mass="me")))
    first, second = (sample(scope.function(mass, "r", dimension="mass"), _RADII) for scope in scopes)
    return not np.allclose(first, second, atol=0, equal_nan=True)


def refuse_ambiguous_masses(keys: CaseKeys) -> None:
    """Check each mass as the case states it, as a fit starts it, and as a prior has it."""
    if not (keys.kinematics and keys.units) or keys.units.mass or keys.units.energy not in _NO_MASS_UNITS:
        return
    start, priors = (keys.fit.start, keys.fit.priors) if keys.fit else ({}, {})
    formulas = keys.kinematics.completed_by(start).formulas
    masses = {key: central(formulas[key]) for key in MASS_KEYS if key in formulas}
    fitted = masses | {key: key for key in masses if key in start}
    for of_fit, own, values in (
        (None, masses, start | keys.parameters),
        ("start", fitted, keys.parameters | start),
        ("priors", fitted, keys.parameters | start | priors),
    ):
        parameters = {name: central(value) for name, value in values.items()}
        for key, mass in own.items():
            if _is_bare(mass, parameters, keys.units.evaluate()):
                raise InputError(
                    f"The mass {key} has a number with no unit, which could be in me, amu or "
                    f"{keys.units.energy}. Write the unit after that number, as in '1 me' or '1 amu', or set "
                    f"{setting('units.mass', 'me')}.",
                    *(("fit", of_fit) if of_fit else ("kinematics", key)),
                )
