"""The one entry to the inversion: from one or more states of any kind to their potential."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.input_state import InputState, default_radii
from eqpot.inversion.origins import with_origins
from eqpot.inversion.ripples import ripple_findings
from eqpot.inversion.several_states import average, compared_with_separate_fits
from eqpot.physics.kinetic import Kinematics
from eqpot.potential.potential import Potential
from eqpot.uncertainty.trust import NOTHING_TRUSTED, Finding
from eqpot.units import Units

# Lobes of u, over its peak. One under the first is a wiggle, and one over the second is real. Noise may make
# a lobe between the two, but V is then not trusted anywhere in it.
_FAINT_LOBE, _CLEAR_LOBE = 0.02, 0.2


def _invert_one(given: InputState, kinematics: Kinematics, radii: Array, units: Units | None) -> Potential:
    potential = given.invert(kinematics, radii)
    ripples = ripple_findings(potential) if given.may_be_truncated else ()
    return with_origins(
        replace(potential, warnings=(*given.warnings, *ripples, *potential.warnings)), [given], units
    )


def _invert_list(
    inputs: Sequence[InputState], kinematics: Kinematics, radii: Array, units: Units | None
) -> Potential:
    alone = [_invert_one(given, kinematics, radii, units) for given in inputs]
    joint = inputs[0].invert_jointly(inputs, kinematics, radii)
    potential = compared_with_separate_fits(joint, alone) if joint else average(alone)
    # A fault of one table spoils a joint fit too. An average merely leaves that state out where it is
    # untrusted.
    on_states = [
        finding.about(f"State {k}: ", keeps_radii=joint is not None)
        for k, one in enumerate(alone, 1)
        for finding in one.warnings
    ]
    return with_origins(replace(potential, warnings=(*on_states, *potential.warnings)), inputs, units)


def invert_states(
    inputs: Sequence[InputState],
    kinematics: Kinematics,
    radii: Array | None = None,
    units: Units | None = None,
) -> Potential:
    """Return the states' potential at `radii`, which by default are their own.

    All checks are made at these radii. So that no verdict depends on a user's choice of radii, that choice
    goes to `Potential.evaluated_at` afterwards.
    """
    radii = default_radii(inputs) if radii is None else radii
    if len(inputs) == 1:
        potential = _invert_one(inputs[0], kinematics, radii, units)
    else:
        potential = _invert_list(inputs, kinematics, radii, units)
    if not potential.trusted.any() and not potential.has_finding(NOTHING_TRUSTED):
        reason = ", for that reason." if potential.warnings else ": V is not determined at any of them."
        potential = potential.warned(Finding(NOTHING_TRUSTED, f"No radius is trusted{reason}"))

    rough = [given.barely_smoothed() for given in inputs]

    @cache
    def barely_smoothed() -> Potential:
        return invert_states(
            [new or old for new, old in zip(rough, inputs, strict=True)], kinematics, radii, units
        )

    return replace(potential, units=units, barely_smoothed=barely_smoothed if any(rough) else None)


def node_count(potential: Potential) -> int:
    """Return the number of nodes of a potential's first state, leaving out wiggles and lobes of noise."""
    state = potential.states[0]
    first, last = state.extent.first, state.extent.last
    r = np.union1d(np.linspace(first, last, 600), np.geomspace(first, last, 600))
    u = state.u(r)
    heights = np.abs(u) / np.abs(u).max()

    def is_real(lobe: Array) -> bool:
        if _FAINT_LOBE < heights[lobe].max() < _CLEAR_LOBE and potential.misfit:
            return bool(potential.evaluated_at(r[lobe]).trusted.any())
        return bool(heights[lobe].max() > _FAINT_LOBE)

    lobes = np.split(np.arange(len(r)), 1 + np.flatnonzero(np.diff(u > 0)))
    return int(np.count_nonzero(np.diff([u[lobe[0]] > 0 for lobe in lobes if is_real(lobe)])))
