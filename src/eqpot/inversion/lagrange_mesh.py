"""The paper's inversion on one Laguerre mesh, Eq. (11), and its measure delta, Eq. (12)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.errors import InputError
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.state import State
from eqpot.potential.potential import Potential
from eqpot.progress import progress
from eqpot.uncertainty.error_source import METHOD
from eqpot.uncertainty.trust import NOTHING_TRUSTED, Caution
from eqpot.uncertainty.uncertain import of_unknown_shape

UNDERFLOW = 1e-290
DELTA_POINTS = slice(2, -3)  # 3 <= i <= N - 3, counted from 1
_METHOD = "Eq. (11) on a fixed mesh"
_PLAINLY_OFF = 0.05  # a scaled error that a reader of the plot would see

_BLOCK = 32_000  # values, so that the arrays stay in the processor's cache


def undetermined(u: Array, underflow: float = UNDERFLOW) -> Array:
    """The mesh points, along the last axis, that lie on a node or where u underflows."""
    size = np.abs(u)
    missing = size <= underflow
    missing[..., 1:-1] |= size[..., 1:-1] < 1e-10 * np.minimum(size[..., :-2], size[..., 2:])
    return missing


def from_values(u: Array, energy: float | None, kinematics: Kinematics, l: int, mesh: LaguerreMesh) -> Array:
    """Eq. (11): V at the mesh points, from u there. It is NaN where u does not determine it."""
    coefficients = mesh.root_weights * u
    motion = kinematics.matrix(mesh, l) @ coefficients
    with np.errstate(over="ignore"):
        return (energy or 0.0) - kinematics.rest - motion / np.where(undetermined(u), np.nan, coefficients)


def on_mesh(state: State, kinematics: Kinematics, mesh: LaguerreMesh) -> Array:
    return from_values(state.u(mesh.radii), state.energy, kinematics, state.l, mesh)


def delta_percent(relative: Array) -> Array:
    """Eq. (12), from (V - V_exact) / V_exact at the DELTA_POINTS, along the first axis.

    It is NaN if a term is undefined, or if N = 5 leaves none.
    """
    delta = 100 * np.maximum(relative.max(axis=0, initial=-np.inf), -relative.min(axis=0, initial=np.inf))
    return np.where(np.isfinite(delta), delta, np.nan)


def _judged_by(automatic: Potential, potential: Array) -> Potential:
    """A fixed mesh's V, whose error is its distance to the automatic result plus that result's error."""
    error = np.abs(potential - automatic.V) + automatic.shape_error
    errors = {METHOD: of_unknown_shape(automatic.r, error, automatic.states[0].extent.width)}
    errors |= {source: rows for source, rows in automatic.errors.items() if source.is_stated}
    # Where u is tiny, Eq. (11) divides the mesh's error by it, and V is not determined at all.
    return replace(
        automatic, V=potential, errors=errors, trusted=automatic.trusted & (error < automatic.scale())
    )


def invert_on_mesh(
    automatic: Potential, kinematics: Kinematics, mesh: LaguerreMesh, precise: Sequence[Array] | None = None
) -> Potential:
    """Eq. (11) for the states of `automatic`, which is their inversion at the mesh points and judges it.

    `precise` has each state's V, if the sums were done in mpmath.
    """
    potentials = precise or [on_mesh(state, kinematics, mesh) for state in automatic.states]
    alone = []
    for own, state, potential in zip(automatic.each, automatic.states, potentials, strict=True):
        fitted_energy = (own.energy or 0.0) - (state.energy or 0.0)
        alone.append(_judged_by(own, potential + fitted_energy))
    result = alone[0]
    if len(alone) > 1:
        # The least-squares solution of all the states' mesh equations.
        weights = np.array([np.isfinite(own.V) * own.u**2 for own in alone])
        with np.errstate(invalid="ignore"):
            weights /= weights.sum(axis=0)
        mean = np.sum(weights * np.nan_to_num([own.V for own in alone]), axis=0)
        result = replace(_judged_by(automatic, mean), alone=tuple(alone))

    if (missing := np.flatnonzero(np.isnan(result.V))).size:
        which = ", ".join(map(str, missing[:5] + 1)) + (", ..." if len(missing) > 5 else "")
        text = (
            f"V is left empty at {len(missing)} mesh point(s) (i = {which}), where u has a node or "
            "underflows. A slightly different or smaller scale avoids that."
        )
        result = result.warned(Caution("mesh_point_on_node", text))
    off = automatic.trusted & (result.shape_error > _PLAINLY_OFF * automatic.scale())
    if off.any() and not automatic.misfit:
        text = (
            f"On this mesh V is off by over {100 * _PLAINLY_OFF:g} % (scaled error) at {off.sum()} of "
            f"{mesh.points} points; V_err shows where. The automatic result does not have this fault."
        )
        result = result.warned(Caution("fixed_mesh_error", text))
    return replace(result, method=_METHOD)


def invert_values(
    u: Array, energy: float | None, kinematics: Kinematics, l: int, mesh: LaguerreMesh | None
) -> Potential:
    """Eq. (11) for values at the mesh points alone, which nothing can judge."""
    if mesh is None or u.shape != (mesh.points,) or not np.isfinite(u).all() or not u.any():
        raise InputError("An array must hold u at the points of `mesh`. For other radii use invert_table.")
    c = mesh.root_weights * u
    u, c = u / np.linalg.norm(c), c / np.linalg.norm(c)
    text = "Values on one mesh allow no estimate of the error. Give u as a function to get one."
    return Potential(
        r=mesh.radii,
        u=u,
        V=from_values(u, energy, kinematics, l, mesh),
        errors={METHOD: np.full((1, mesh.points), np.nan)},
        trusted=np.zeros(mesh.points, dtype=bool),
        energy=energy,
        rest=kinematics.rest,
        mean_kinetic=float(c @ kinematics.matrix(mesh, l) @ c - c**2 @ kinematics.running_rest(mesh.radii)),
        peak=float(np.abs(u).max()),
        method=_METHOD,
        states=(State(partial(mesh.expand, c), energy, l),),
        warnings=(Caution(NOTHING_TRUSTED, text),),
    )


def on_mesh_precisely(state: State, kinematics: Kinematics, points: int, scale: Any) -> tuple[Array, Array]:
    """The mesh's radii and V there, as mpmath numbers. The state and kinematics must take such numbers."""
    import mpmath as mp

    from eqpot.physics.precise_mesh import apply_kinetic, each, gauss_rule

    x, weights = gauss_rule(points)
    u = each(state.function, x * scale)
    coefficients = each(mp.sqrt, weights) * u
    motion = apply_kinetic(kinematics, x, scale, state.l, coefficients)
    missing = undetermined(u, underflow=0)
    potential = (
        (state.energy or 0) - np.full(points, kinematics.rest) - motion / np.where(missing, 1, coefficients)
    )
    return x * scale, np.where(missing, mp.nan, potential)


def _motion(u: Array, kinematics: Kinematics, l: int, unit: LaguerreMesh, scales: Array) -> Array:
    """(T - rest) u at the points that delta counts."""
    weights = unit.root_weights
    counted = weights[DELTA_POINTS, None]
    if kinematics.local_factor is not None:
        motion = (unit.p2(l)[DELTA_POINTS] * weights / counted) @ u
        motion *= kinematics.local_factor / scales**2
        return motion
    if kinematics.running_masses:
        matrices = (kinematics.matrix(LaguerreMesh(unit.points, h), l)[DELTA_POINTS] for h in scales)
        return np.column_stack([T @ c for T, c in zip(matrices, u.T * weights, strict=True)]) / counted
    values, vectors = unit.p2_spectrum(l)
    levels = kinematics.checked_motion(np.outer(values, (kinematics.hbarc / scales) ** 2))
    return (vectors[DELTA_POINTS] / counted) @ (levels * ((vectors.T * weights) @ u))


def _deltas(state: State, kinematics: Kinematics, exact: Radial, unit: LaguerreMesh, scales: Array) -> Array:
    r = np.outer(unit.x, scales)
    u = sample(state.function, r)
    lowest = u.min()
    if not np.isfinite(lowest + u.max()):  # a formula that overflows in its far tail
        u, lowest = state.u(r), 0.0
    reference = sample(exact, r[DELTA_POINTS])
    with np.errstate(all="ignore"):
        error = _motion(u, kinematics, state.l, unit, scales)
        error /= u[DELTA_POINTS]
        error -= (state.energy or 0.0) - kinematics.rest
        error /= reference  # now -V / V_exact
        error += 1
    delta = delta_percent(error)
    if lowest <= UNDERFLOW:
        delta[undetermined(u.T)[:, DELTA_POINTS].any(axis=1)] = np.nan
    return delta


def scan(state: State, kinematics: Kinematics, exact: Radial, points: int, scales: Array) -> Array:
    """delta at each h in `scales`, or NaN where it is undefined."""
    unit, size = LaguerreMesh(points), _BLOCK // points
    starts = progress(range(0, len(scales), size), "scan")
    return np.concatenate([_deltas(state, kinematics, exact, unit, scales[k : k + size]) for k in starts])
