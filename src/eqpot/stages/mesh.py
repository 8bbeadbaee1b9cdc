"""A case on its fixed mesh: the paper's method, judged by the automatic one."""

from dataclasses import replace

import numpy as np

from eqpot.arithmetic import PRECISE
from eqpot.arrays import Array
from eqpot.inputs.build import closed_form, reference_potential
from eqpot.inputs.definition import Definition
from eqpot.inverse.automatic import judged_by
from eqpot.inverse.fixed import on_mesh
from eqpot.inverse.inversion import Inversion
from eqpot.mesh.laguerre import LaguerreMesh

_GUARD_DIGITS = 5


def _precisely(definition: Definition, mesh: LaguerreMesh) -> tuple[list[Array], Array | None]:
    """Each state's V and, if a closed form gives it, the first's V - V_exact before rounding."""
    import mpmath

    from eqpot.inverse.precise import on_mesh_precisely

    with mpmath.workdps((definition.digits or 0) + _GUARD_DIGITS):
        precise = Definition(definition.spec, definition.folder, definition.airy, PRECISE)
        states = [closed_form(precise, k) for k in range(len(definition.states))]
        results = [
            on_mesh_precisely(s, precise.kinematics, mesh.points, PRECISE.number(mesh.scale)) for s in states
        ]
        reference = None if "kernel" in definition.spec else reference_potential(precise, states[0])
        errors = None
        if reference is not None and len(states) == 1 and states[0].energy is not None:
            errors = np.array([float(value - reference(r)) for r, value in zip(*results[0], strict=True)])
        return [potential.astype(float) for _, potential in results], errors


def invert_on_mesh(
    definition: Definition, mesh: LaguerreMesh, automatic: Inversion
) -> tuple[Inversion, Array | None]:
    """`automatic` is the result at the mesh points. Also returns V - V_exact, if `digits` gives it better."""
    if definition.digits:
        potentials, errors = _precisely(definition, mesh)
    else:
        potentials, errors = [on_mesh(state, definition.kinematics, mesh) for state in automatic.states], None
    alone = []
    for curve, state, potential in zip(automatic.alone, automatic.states, potentials, strict=True):
        fitted_energy = (curve.energy or 0.0) - (state.energy or 0.0)
        alone.append(judged_by(curve, potential + fitted_energy))
    curve = alone[0]
    if len(alone) > 1:
        # The least-squares solution of all the states' mesh equations.
        weights = np.array([np.isfinite(own.V) * own.u**2 for own in alone])
        with np.errstate(invalid="ignore"):
            weights /= weights.sum(axis=0)
        curve = judged_by(automatic.curve, np.sum(weights * np.nan_to_num([own.V for own in alone]), axis=0))

    warnings = []
    if (missing := np.flatnonzero(np.isnan(curve.V))).size:
        which = ", ".join(map(str, missing[:5] + 1)) + ", ..." * (len(missing) > 5)
        warnings.append(
            f"V is left empty at {len(missing)} mesh point(s) (i = {which}), where u has a node or "
            "underflows. A slightly different or smaller scale avoids that."
        )
    off = automatic.curve.trusted & (curve.V_err > 0.05 * automatic.curve.scale())
    if off.any() and automatic.chi2_per_point is None:
        warnings.append(
            f"On this mesh V is off by over 5 % (scaled error) at {off.sum()} of {mesh.points} points; V_err "
            "shows where. The automatic result does not have this fault."
        )
    method = "Eq. (11) on a fixed mesh" + (f", at {definition.digits} digits" if definition.digits else "")
    return replace(automatic, curve=curve, alone=alone, method=method, warnings=warnings), errors
