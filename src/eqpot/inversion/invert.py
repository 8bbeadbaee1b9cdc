"""The one entry to the inversion: from one or more states of any kind to their potential."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.input_state import Given, default_radii
from eqpot.inversion.origins import Origins
from eqpot.inversion.ripples import ripple_warnings
from eqpot.inversion.several_states import Average, judged_together
from eqpot.physics.kinetic import Kinematics
from eqpot.potential.potential import Estimator, Potential
from eqpot.potential.result import Inversion
from eqpot.uncertainty.trust import MISREAD, NOTHING_TRUSTED, Caution
from eqpot.units import Units


def _of_one_state(
    given: Given, kinematics: Kinematics, radii: Array, units: Units | None
) -> tuple[Potential, Estimator]:
    """Its potential at these radii, with all of its warnings; and the same at any others."""
    method = given.estimator(kinematics)
    potential = method(radii)
    on_state = [*given.warnings, *(ripple_warnings(method, potential) if given.may_be_truncated else ())]
    warnings, origins = (*on_state, *potential.warnings), Origins.of([given], potential, units)
    is_sound = not any(warning.kind in MISREAD for warning in on_state)

    def judged(own: Potential) -> Potential:
        return origins.given_to(replace(own, trusted=own.trusted & is_sound, warnings=warnings))

    return judged(potential), lambda r: judged(method(r))


def _of_a_list(
    givens: Sequence[Given], kinematics: Kinematics, radii: Array, units: Units | None
) -> tuple[Potential, Estimator]:
    """The states are compared, and their energies aligned, once: at the given radii."""
    alone, estimators = zip(
        *(_of_one_state(given, kinematics, radii, units) for given in givens), strict=True
    )
    joint = givens[0].joined(givens, kinematics)
    together = (lambda curves: judged_together(joint(curves[0].r), curves)) if joint else Average(alone).of
    potential = together(alone)
    on_states = [one.about_state(k, len(givens)) for k, own in enumerate(alone) for one in own.warnings]
    origins = Origins.of(givens, potential, units)
    return (
        origins.given_to(replace(potential, warnings=(*on_states, *potential.warnings))),
        lambda r: origins.given_to(together([estimator(r) for estimator in estimators])),
    )


def invert_states(
    givens: Sequence[Given], kinematics: Kinematics, radii: Array | None = None, units: Units | None = None
) -> Inversion:
    """The states' potential at `radii`, by default their own. All warnings and verdicts are made there.

    So a user's choice of radii must not come here, but to `Inversion.evaluated_at`.
    """
    radii = default_radii(givens) if radii is None else radii
    if len(givens) == 1:
        potential, estimator = _of_one_state(givens[0], kinematics, radii, units)
    else:
        potential, estimator = _of_a_list(givens, kinematics, radii, units)
    if not potential.trusted.any() and all(own.kind != NOTHING_TRUSTED for own in potential.warnings):
        text = "No radius is trusted" + (
            ", for that reason." if potential.warnings else ": V is not determined at any of them."
        )
        potential = potential.warned(Caution(NOTHING_TRUSTED, text))
    others = [given.barely_smoothed() for given in givens]

    @cache
    def barely_smoothed() -> Inversion:
        rough = [own or given for own, given in zip(others, givens, strict=True)]
        return invert_states(rough, kinematics, radii, units)

    return Inversion.of(
        potential, estimator=estimator, units=units, barely_smoothed=barely_smoothed if any(others) else None
    )


def node_count(
    state_of: Potential, estimator: Estimator | None, faint: float = 0.02, clear: float = 0.2
) -> int:
    """In shares of the peak of u, a lobe under `faint` is a wiggle, and one over `clear` is real.

    Noise may add a lobe between the two, but V is then not trusted anywhere in it.
    """
    state = state_of.states[0]
    first, last = state.extent.first, state.extent.last
    r = np.union1d(np.linspace(first, last, 600), np.geomspace(first, last, 600))
    u = state.u(r)
    heights = np.abs(u) / np.abs(u).max()

    def is_real(lobe: Array) -> bool:
        if faint < heights[lobe].max() < clear and state_of.misfit and estimator:
            return bool(estimator(r[lobe]).trusted.any())
        return bool(heights[lobe].max() > faint)

    lobes = np.split(np.arange(len(r)), 1 + np.flatnonzero(np.diff(u > 0)))
    return int(np.count_nonzero(np.diff([u[lobe[0]] > 0 for lobe in lobes if is_real(lobe)])))
