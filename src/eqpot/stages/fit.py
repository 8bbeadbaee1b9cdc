"""A case's `fit`, and the masses that only the fit gives."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.cautions import Caution
from eqpot.config.case import Case
from eqpot.inversion.fit import FittedForm
from eqpot.inversion.given import Given
from eqpot.inversion.potential import Potential
from eqpot.inversion.states import invert_states


def with_fitted_masses(case: Case, givens: Sequence[Given], first: Potential, fit: FittedForm) -> Potential:
    """V depends on the masses, and a first guess at them gives a smooth, wrong curve: `first`."""
    assert case.fit
    found, guessed = fit.found, case.fit.guessed
    if not set(guessed) <= set(found):
        text = f"V was found with the start value of {', '.join(guessed)}, and is only as good as that guess."
        return first.warned(Caution("guessed_mass", text))

    def inverted(**moved: float) -> Potential:
        values = {name: found[name][0] for name in guessed} | moved
        return invert_states(givens, case.with_parameters(values).system.kinematics, first.r)

    best = inverted()
    changes = [inverted(**{name: sum(found[name])}).V - best.V for name in guessed]  # each moved by its error
    text = f"V was found with the fitted {', '.join(guessed)}, and so rests on the fitted form."
    best = replace(best, V_err=np.linalg.norm([best.V_err, *changes], axis=0))
    return best.warned(Caution("fitted_mass", text))
