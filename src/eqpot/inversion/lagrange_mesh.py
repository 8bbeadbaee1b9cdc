"""The paper's own method: Eq. (11) on one Laguerre mesh, and its measure of error delta, Eq. (12)."""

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
from eqpot.uncertainty.trust import Finding, nothing_trusted
from eqpot.uncertainty.uncertain import Uncertain, smooth_modes

UNDERFLOW = 1e-290  # a smaller |u| has lost digits, and no ratio to it is taken
DELTA_POINTS = slice(2, -3)  # 3 <= i <= N - 3, counted from 1
_METHOD = "Eq. (11) on a fixed mesh"
_PLAINLY_OFF = 0.05  # a scaled error that a reader of the plot would see

_BLOCK = 32_000  # values, so that the arrays stay in the processor's cache


def _undetermined(u: Array, underflow: float = UNDERFLOW) -> Array:
    """Return which mesh points, along the last axis, lie on a node or where u underflows."""
    size = np.abs(u)
    missing = size <= underflow
    missing[..., 1:-1] |= size[..., 1:-1] < 1e-10 * np.minimum(size[..., :-2], size[..., 2:])
    return missing


def from_values(u: Array, energy: float | None, kinematics: Kinematics, l: int, mesh: LaguerreMesh) -> Array:
    """Eq. (11): V at the mesh points, from u there. It is NaN where u does not determine it."""
    coefficients = mesh.root_weights * u
    motion = kinematics.matrix(mesh, l) @ coefficients
    with np.errstate(over="ignore"):
        return (energy or 0.0) - kinematics.rest - motion / np.where(_undetermined(u), np.nan, coefficients)


def on_mesh(state: State, kinematics: Kinematics, mesh: LaguerreMesh) -> Array:
    """Eq. (11) for a state that is a function of r."""
    return from_values(state.u(mesh.radii), state.energy, kinematics, state.l, mesh)


def delta_percent(relative: Array) -> Array:
    """Eq. (12), from (V - V_exact) / V_exact at the DELTA_POINTS, along the first axis.

    It is NaN if a term is undefined, or if N = 5 leaves none.
    """
    delta = 100 * np.maximum(relative.max(axis=0, initial=-np.inf), -relative.min(axis=0, initial=np.inf))
    return np.where(np.isfinite(delta), delta, np.nan)


def _judged_by(automatic: Potential, V: Array) -> Potential:
    """Return a fixed mesh's V. Its error is the automatic result's, plus the distance between the two."""
    error = np.abs(V - automatic.V) + automatic.shape_error
    modes = {METHOD: smooth_modes(automatic.r, error, automatic.states[0].extent.width)}
    modes |= {source: rows for source, rows in automatic.estimate.modes.items() if source.is_stated}
    # Where u is tiny, Eq. (11) divides the mesh's error by it, and V is not determined at all.
    determined = automatic.trusted & (error < automatic.scale())
    return replace(automatic, estimate=Uncertain(V, modes), determined=determined, needs_narrow_band=False)


def invert_on_mesh(
    automatic: Potential, kinematics: Kinematics, mesh: LaguerreMesh, precise: Sequence[Array] | None = None
) -> Potential:
    """Return Eq. (11) for the states of `automatic`, which is their inversion at the mesh points.

    That inversion supplies the errors. `precise` has each state's V, if the sums were done in mpmath.
    """
    potentials = precise or [on_mesh(state, kinematics, mesh) for state in automatic.states]
    alone = []
    for one, state, potential in zip(automatic.each, automatic.states, potentials, strict=True):
        fitted_energy = (one.energy or 0.0) - (state.energy or 0.0)
        alone.append(_judged_by(one, potential + fitted_energy))
    result = alone[0]
    if len(alone) > 1:
        # The least-squares solution of all the states' mesh equations.
        weights = np.array([np.isfinite(one.V) * one.u**2 for one in alone])
        with np.errstate(invalid="ignore"):
            weights /= weights.sum(axis=0)
        mean = np.sum(weights * np.nan_to_num([one.V for one in alone]), axis=0)
        result = replace(_judged_by(automatic, mean), alone=tuple(alone))

    if (missing := np.flatnonzero(np.isnan(result.V))).size:
        which = ", ".join(map(str, missing[:5] + 1)) + (", ..." if len(missing) > 5 else "")
        text = (
            f"V is left empty at {len(missing)} mesh point(s) (i = {which}), where u has a node or "
            "underflows. A slightly different or smaller scale avoids that."
        )
        result = result.warned(Finding("mesh_point_on_node", text))
    off = automatic.trusted & (result.shape_error > _PLAINLY_OFF * automatic.scale())
    if off.any() and not automatic.misfit:
        text = (
            f"On this mesh V is off by over {100 * _PLAINLY_OFF:g} % (scaled error) at {off.sum()} of "
            f"{mesh.points} points; V_err shows where. The automatic result does not have this fault."
        )
        result = result.warned(Finding("fixed_mesh_error", text))
    return replace(result, method=_METHOD)


def invert_values(
    u: Array, energy: float | None, kinematics: Kinematics, l: int, mesh: LaguerreMesh | None
) -> Potential:
    """Return Eq. (11) for values of u at the mesh points alone, from which no error can be estimated."""
    if mesh is None or u.shape != (mesh.points,) or not np.isfinite(u).all() or not u.any():
        raise InputError("An array must hold u at the points of `mesh`. For other radii use invert_table.")
    c = mesh.root_weights * u
    u, c = u / np.linalg.norm(c), c / np.linalg.norm(c)
    text = "Values on one mesh allow no estimate of the error. Give u as a function to get one."
    return Potential(
        r=mesh.radii,
        u=u,
        estimate=Uncertain(
            from_values(u, energy, kinematics, l, mesh), {METHOD: np.full((1, mesh.points), np.nan)}
        ),
        determined=np.zeros(mesh.points, dtype=bool),
        energy=energy,
        rest=kinematics.rest,
        mean_kinetic=float(c @ kinematics.matrix(mesh, l) @ c - c**2 @ kinematics.running_rest(mesh.radii)),
        peak=float(np.abs(u).max()),
        method=_METHOD,
        states=(State(partial(mesh.expand, c), energy, l),),
        warnings=(nothing_trusted(text),),
    )


def on_mesh_precisely(state: State, kinematics: Kinematics, points: int, scale: Any) -> tuple[Array, Array]:
    """Eq. (11) in mpmath, to tell round-off from the method's own error. Return the mesh's radii and V.

    The state and the kinematics must take mpmath numbers.
    """
    import mpmath as mp

    from eqpot.physics.precise_mesh import apply_kinetic, each, gauss_rule

    x, weights = gauss_rule(points)
    u = each(state.function, x * scale)
    coefficients = each(mp.sqrt, weights) * u
    motion = apply_kinetic(kinematics, x, scale, state.l, coefficients)
    missing = _undetermined(u, underflow=0)
    potential = (
        (state.energy or 0) - np.full(points, kinematics.rest) - motion / np.where(missing, 1, coefficients)
    )
    return x * scale, np.where(missing, mp.nan, potential)


def _motion(u: Array, kinematics: Kinematics, l: int, unit: LaguerreMesh, scales: Array) -> Array:
    """Return (T - rest) u at the points that delta counts, with a column for each scale h.

    The eigenvectors of p^2 do not depend on h, so one matrix product serves all the meshes.
    """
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
    """Return delta for a block of scales. It works in place, for speed."""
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
        delta[_undetermined(u.T)[:, DELTA_POINTS].any(axis=1)] = np.nan
    return delta


def scan(state: State, kinematics: Kinematics, exact: Radial, points: int, scales: Array) -> Array:
    """Return delta, Eq. (12), at each h in `scales`, or NaN where it is undefined."""
    unit, size = LaguerreMesh(points), _BLOCK // points
    starts = progress(range(0, len(scales), size), "scan")
    return np.concatenate([_deltas(state, kinematics, exact, unit, scales[k : k + size]) for k in starts])
