"""The forward solver and the inversion, for callables and arrays. docs/python.md shows their use."""

import warnings
from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from eqpot import limits
from eqpot.arrays import Array, Kernel, Radial
from eqpot.errors import InputError
from eqpot.inverse.automatic import invert_state, judged_by
from eqpot.inverse.curve import Curve
from eqpot.inverse.fixed import from_values, on_mesh
from eqpot.inverse.inversion import covering_radii, invert_states
from eqpot.mesh.hamiltonian import Hamiltonian
from eqpot.mesh.kinetic import Kinematics
from eqpot.mesh.laguerre import LaguerreMesh
from eqpot.mesh.solver import Solution, quick_energies, solve_level
from eqpot.states.measurement import Covariance, measurement
from eqpot.states.origin import check_origin, check_table_origin
from eqpot.states.state import State, from_level

_LEVEL_TOLERANCE = 1e-10


def _whole(name: str, value: int, low: int, high: int) -> int:
    if not (isinstance(value, Integral) and low <= value <= high):
        raise InputError(f"{name} must be a whole number from {low} to {high}, but is {value!r}.")
    return int(value)


def _radii(radii: ArrayLike) -> Array:
    r = np.atleast_1d(np.asarray(radii, dtype=float))
    if r.ndim != 1 or not 0 < len(r) <= limits.MAX_RADII or not ((r > 1e-20) & (r < 1e20)).all():
        raise InputError(f"radii must be a flat array of 1 to {limits.MAX_RADII} positive numbers.")
    return r


def solve(
    kinematics: Kinematics,
    potential: Radial | None = None,
    *,
    kernel: Kernel | None = None,
    n: int = 0,
    l: int = 0,
    mesh: LaguerreMesh | None = None,
) -> Solution:
    """The level with n nodes, Eq. (10): its `energy`, `energy_error` and wave function `u(r)`.

    With no `mesh`, meshes are chosen and refined until u stops changing. On a given mesh there is no
    estimate of the error, and no check that the level is bound.
    """
    hamiltonian = Hamiltonian(kinematics, potential, kernel, _whole("l", l, 0, limits.MAX_L))
    if mesh is None:
        return solve_level(hamiltonian, _whole("n", n, 0, limits.MAX_N))
    level = hamiltonian.level(mesh, _whole("n", n, 0, mesh.points - 1))
    hamiltonian.check_defined(level)
    return Solution(level.energy, mesh, level.coefficients)


def energy_levels(
    kinematics: Kinematics,
    potential: Radial | None = None,
    *,
    kernel: Kernel | None = None,
    count: int = 1,
    l: int = 0,
) -> Array:
    """The lowest `count` energies, to about 1e-10. This is quicker than `solve`, as it needs no u."""
    hamiltonian = Hamiltonian(kinematics, potential, kernel, _whole("l", l, 0, limits.MAX_L))
    energies = quick_energies(hamiltonian, _whole("count", count, 1, limits.MAX_N + 1), _LEVEL_TOLERANCE)
    if energies is not None:
        return energies
    levels = [solve_level(hamiltonian, n) for n in range(count)]
    energies, error = (
        np.array([level.energy for level in levels]),
        max(level.energy_error for level in levels),
    )
    if error > 100 * _LEVEL_TOLERANCE * np.abs(energies).max():
        warnings.warn(f"The energies are good only to about {error:.1g}.", stacklevel=2)
    return energies


def invert(
    u: Radial | ArrayLike,
    energy: float | None,
    kinematics: Kinematics,
    *,
    l: int = 0,
    radii: ArrayLike | None = None,
    mesh: LaguerreMesh | None = None,
) -> Curve:
    """The potential behind u = r R, as arrays `r`, `u`, `V`, `V_err` and `trusted`, with `warnings`.

    With a `mesh` this is Eq. (11) at its points, and u may also be the array of its values there. With
    no energy the result is V - E.
    """
    l = _whole("l", l, 0, limits.MAX_L)
    if mesh is not None and radii is not None:
        raise InputError("Give radii or a mesh, not both: a mesh gives V at its own points.")
    if not callable(u):
        return _invert_values(np.asarray(u, dtype=float), energy, kinematics, l, mesh)
    state = State(u, energy, l)
    # The `u` of a solved level brings that level's own error into V_err.
    if isinstance(level := getattr(u, "__self__", None), Solution):
        others = from_level(level, l).alternates
        alternates = tuple(replace(a, energy=a.energy if energy == level.energy else energy) for a in others)
        state = replace(state, alternates=alternates)
    cautions = check_origin(state, kinematics.local_factor is not None)
    r = mesh.radii if mesh else covering_radii([state]) if radii is None else _radii(radii)
    curve = invert_state(state, kinematics, r)
    curve = judged_by(curve, on_mesh(state, kinematics, mesh)) if mesh else curve
    return replace(curve, warnings=(*cautions, *curve.warnings))


def _invert_values(
    u: Array, energy: float | None, kinematics: Kinematics, l: int, mesh: LaguerreMesh | None
) -> Curve:
    if mesh is None or u.shape != (mesh.points,) or not np.isfinite(u).all() or not u.any():
        raise InputError("An array must hold u at the points of `mesh`. For other radii use invert_table.")
    c = mesh.root_weights * u
    u, c = u / np.linalg.norm(c), c / np.linalg.norm(c)
    return Curve(
        r=mesh.radii,
        u=u,
        V=from_values(u, energy, kinematics, l, mesh),
        V_err=np.full(mesh.points, np.nan),
        trusted=np.zeros(mesh.points, dtype=bool),
        energy=energy,
        mean_kinetic=float(c @ kinematics.matrix(mesh, l) @ c - c**2 @ kinematics.running_rest(mesh.radii)),
        peak=float(np.abs(u).max()),
        warnings=("Values on one mesh allow no estimate of the error. Give u as a function to get one.",),
    )


def invert_table(
    r: ArrayLike,
    u: ArrayLike,
    energy: float | None,
    kinematics: Kinematics,
    *,
    l: int = 0,
    error: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    samples: int | None = None,
    energy_error: float = 0.0,
    radii: ArrayLike | None = None,
) -> Curve:
    """As `invert`, for rounded or noisy values of u at any radii. `V_err` is one standard error.

    Give each value's `error`, or their `covariance` and the number of `samples` behind it, or neither.
    """
    r = np.asarray(r, dtype=float)
    table = measurement(
        r,
        np.asarray(u, dtype=float),
        energy=energy,
        l=_whole("l", l, 0, limits.MAX_L),
        errors=None
        if error is None
        else np.full(r.shape, error)
        if np.isscalar(error)
        else np.asarray(error, float),
        covariance=None if covariance is None else Covariance(np.asarray(covariance, dtype=float), samples),
        energy_error=energy_error,
    )
    inversion = invert_states(
        [table], kinematics, covering_radii([table]) if radii is None else _radii(radii)
    )
    return replace(
        inversion.curve, warnings=(*table.warnings, *check_table_origin(table), *inversion.warnings)
    )
