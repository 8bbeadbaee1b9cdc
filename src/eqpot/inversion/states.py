"""The one entry to the inversion: from one or more states of any kind to their potential."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from hashlib import sha256
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import NOTHING_TRUSTED, Caution
from eqpot.inversion.combine import Average, judged_together
from eqpot.inversion.given import Given
from eqpot.inversion.potential import Estimator, Potential
from eqpot.inversion.result import Inversion
from eqpot.inversion.ripples import ripple_warnings
from eqpot.inversion.uncertainty import DATA, ENERGY, is_shared
from eqpot.physics.kinetic import Kinematics


def _digest(*facts: Any) -> str:
    return sha256(repr(facts).encode()).hexdigest()[:12]


def _origins(givens: Sequence[Given], potential: Potential) -> dict[str, str]:
    """Whose random numbers the errors are, so that a sum of potentials knows which of them it shares.

    The same data have the same noise, if they are read by the same method. Only the very same inversion has
    the same errors of any other kind.
    """
    states = [sha256(given.fingerprint.tobytes()).hexdigest() for given in givens]
    return {
        DATA: _digest(states, potential.method),
        ENERGY: _digest(states, potential.energy),
        "other": _digest(states, potential.method, potential.mean_kinetic),
    }


def _with_origins(potential: Potential, origins: dict[str, str]) -> Potential:
    errors = {
        source if is_shared(source) else f"{source}: {origins.get(source, origins['other'])}": rows
        for source, rows in potential.errors.items()
    }
    return replace(potential, errors=errors)


def _of_a_list(
    givens: Sequence[Given], estimators: Sequence[Estimator], kinematics: Kinematics, radii: Array
) -> tuple[Potential, Estimator]:
    """The states are judged, and their energies aligned, once: at the given radii."""
    alone = [estimator(radii) for estimator in estimators]
    if joint := givens[0].joined(givens, kinematics):
        together = judged_together(joint(radii), alone)
        agree = all(warning.kind != "states_disagree" for warning in together.warnings)
        return together, lambda r: joint(r).trusted_only(agree)
    average = Average(alone)
    return average.of(alone), lambda r: average.of([estimator(r) for estimator in estimators])


def invert_states(givens: Sequence[Given], kinematics: Kinematics, radii: Array) -> Inversion:
    estimators = [given.estimator(kinematics) for given in givens]
    if len(givens) == 1:
        potential, estimator = estimators[0](radii), estimators[0]
    else:
        potential, estimator = _of_a_list(givens, estimators, kinematics, radii)
    warnings: list[Caution] = []
    for k, (given, own_estimator, own) in enumerate(zip(givens, estimators, potential.each, strict=True)):
        ripples = ripple_warnings(own_estimator, own) if given.may_be_truncated else []
        warnings += [
            warning.about_state(k, len(givens)) for warning in (*given.warnings, *own.warnings, *ripples)
        ]
    warnings += potential.warnings if potential.alone else ()
    if not potential.trusted.any() and all(warning.kind != NOTHING_TRUSTED for warning in warnings):
        warnings.append(Caution(NOTHING_TRUSTED, "No radius is trusted: V is not determined at any of them."))
    origins = _origins(givens, potential)
    others = [given.barely_smoothed() for given in givens]

    @cache
    def barely_smoothed() -> Inversion:
        return invert_states(
            [own or given for own, given in zip(others, givens, strict=True)], kinematics, radii
        )

    return Inversion.of(
        _with_origins(replace(potential, warnings=tuple(warnings)), origins),
        estimator=lambda r: _with_origins(estimator(r), origins),
        barely_smoothed=barely_smoothed if any(others) else None,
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
