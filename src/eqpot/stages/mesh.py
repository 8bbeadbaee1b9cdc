"""A case on its fixed mesh: the paper's method, judged by the automatic one."""

from dataclasses import replace

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.config.case import Case
from eqpot.inversion.lagrange_mesh import DELTA_POINTS, delta_percent, invert_on_mesh
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.potential.potential import Potential
from eqpot.stages.columns import values_of
from eqpot.uncertainty.trust import Finding

_GUARD_DIGITS = 5
_NO_DELTA = Finding(
    "no_delta", "delta is undefined: Eq. (12) has no term, or one with no V or with V_exact = 0."
)


def _inverted(case: Case, mesh: LaguerreMesh, automatic: Potential) -> tuple[Potential, Array | None]:
    """Return Eq. (11) on the mesh, and V - V_exact if `digits` gives that better than doubles would."""
    if not case.digits:
        return invert_on_mesh(automatic, case.system.kinematics, mesh), None
    import mpmath

    from eqpot.inversion.lagrange_mesh import on_mesh_precisely

    with mpmath.workdps(case.digits + _GUARD_DIGITS):
        precise = case.precise()
        system, states = precise.system, [source.closed_form() for source in precise.sources]
        scale = system.scope.xp.number(mesh.scale)
        results = [on_mesh_precisely(state, system.kinematics, mesh.points, scale) for state in states]
        errors, first = None, states[0]
        has_kernel = system.hamiltonian and system.hamiltonian(first.l).kernel
        if (
            len(states) == 1
            and first.energy is not None
            and not has_kernel
            and (exact := precise.reference(first))
        ):
            errors = np.array([float(value - exact(r)) for r, value in zip(*results[0], strict=True)])
    result = invert_on_mesh(automatic, case.system.kinematics, mesh, [V.astype(float) for _, V in results])
    return replace(result, method=f"{result.method}, at {case.digits} digits"), errors


def on_fixed_mesh(
    case: Case, mesh: LaguerreMesh, automatic: Potential, reference: Radial | None
) -> tuple[Potential, float]:
    """Return the result on the mesh, and its delta or NaN.

    `automatic` is the automatic result at the mesh points.
    """
    result, errors = _inverted(case, mesh, automatic)
    exact = values_of(reference, mesh.radii)
    with np.errstate(all="ignore"):
        relative = (result.V - exact if errors is None else errors) / exact
    delta = float(delta_percent(relative[DELTA_POINTS]))
    return (result.warned(_NO_DELTA) if reference and np.isnan(delta) else result), delta
