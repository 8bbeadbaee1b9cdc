"""The one entry to the inversion: from one or more states of any kind to their potential."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import NOTHING_TRUSTED, Caution
from eqpot.inversion.combine import averaged, judged_together
from eqpot.inversion.given import Given
from eqpot.inversion.potential import Potential
from eqpot.inversion.ripples import ripple_warnings
from eqpot.physics.kinetic import Kinematics


def invert_states(givens: Sequence[Given], kinematics: Kinematics, radii: Array) -> Potential:
    estimators = [given.estimator(kinematics) for given in givens]
    joint = givens[0].joined(givens, kinematics) if len(givens) > 1 else None

    def at(r: Array) -> Potential:
        alone = [estimator(r) for estimator in estimators]
        if len(alone) == 1:
            return replace(alone[0], warnings=(*givens[0].warnings, *alone[0].warnings))
        shared = judged_together(joint(r), alone) if joint else averaged(alone)
        warnings = [
            warning.about_state(k, len(alone))
            for k, own in enumerate(alone)
            for warning in (*givens[k].warnings, *own.warnings)
        ]
        return replace(shared, warnings=(*warnings, *shared.warnings))

    def elsewhere(r: Array) -> Potential:
        # A list's unknown energies are fitted where its states overlap, so those radii stay in.
        return at(r) if len(givens) == 1 else at(np.concatenate([radii, r])).at(slice(len(radii), None))

    potential = replace(at(radii), estimator=elsewhere)
    for k, (given, estimator, own) in enumerate(zip(givens, estimators, potential.each, strict=True)):
        if given.may_be_truncated:
            ripples = ripple_warnings(estimator, own)
            potential = potential.warned(*(warning.about_state(k, len(givens)) for warning in ripples))
    if potential.trusted.any() or any(warning.kind == NOTHING_TRUSTED for warning in potential.warnings):
        return potential
    text = "No radius is trusted: V is not determined at any of them."
    return potential.warned(Caution(NOTHING_TRUSTED, text))
