"""A case on its fixed mesh: the paper's method, judged by the automatic one."""

from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.config.case import Case
from eqpot.inversion.paper_mesh.fixed import invert_on_mesh
from eqpot.inversion.potential import Potential
from eqpot.physics.laguerre import LaguerreMesh

_GUARD_DIGITS = 5


def on_fixed_mesh(case: Case, mesh: LaguerreMesh, automatic: Potential) -> tuple[Potential, Array | None]:
    """`automatic` is the result at the mesh points. Also returns V - V_exact, if `digits` gives it better."""
    if not case.digits:
        return invert_on_mesh(automatic, case.system.kinematics, mesh), None
    import mpmath

    from eqpot.inversion.paper_mesh.precise import on_mesh_precisely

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
