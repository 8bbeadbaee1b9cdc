"""The inversion of an exact state with an automatic mesh, and its error at every radius."""

from dataclasses import replace

import numpy as np

from eqpot.arrays import EPS, Array
from eqpot.cautions import Caution
from eqpot.inversion.exact.ladder import apply_kinetic
from eqpot.inversion.exact.panels import apply_p2
from eqpot.inversion.paper_mesh.fixed import UNDERFLOW
from eqpot.inversion.potential import Potential
from eqpot.physics.extent import VISIBLE
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State

# Past this scaled error the meshes have not begun to converge, so their spread bounds nothing.
TRUSTED_BELOW = 0.1
_SAFETY = 4.0
_JITTER = 16 * EPS  # how far rounding may move r inside a formula


def _apply(state: State, kinematics: Kinematics, r: Array) -> tuple[Array, Array]:
    """(T - rest) u for the state and its alternates, one a row, and the first row's error."""
    functions = [version.u for version in (state, *state.alternates)]
    factor = kinematics.local_factor
    if factor is None:
        return apply_kinetic(functions, state.extent, kinematics, state.l, r)
    results = [apply_p2(u, state.extent, state.l, r) for u in functions]
    return factor * np.array([value for value, _ in results]), factor * results[0][1]


def _widened(spread: Array, r: Array, length: float) -> Array:
    """The largest of each value and its close neighbours: an oscillating difference has chance zeros."""
    order = np.argsort(r)
    values, widest = spread[order], spread[order]
    for shift in 1, 2:
        close = r[order][shift:] - r[order][:-shift] < 0.3 * np.minimum(length, r[order][:-shift])
        widest[shift:] = np.fmax(widest[shift:], np.where(close, values[:-shift], 0))
        widest[:-shift] = np.fmax(widest[:-shift], np.where(close, values[shift:], 0))
    return widest[np.argsort(order)]


def invert_state(state: State, kinematics: Kinematics, radii: Array) -> Potential:
    """V = E - (T u)/u, the content of Eq. (11), at any radii."""
    extent = state.extent
    quadrature = extent.quadrature()
    density = quadrature.coefficients(state.u) ** 2
    occupied = density > 1e-14
    r = np.concatenate([radii, quadrature.radii[occupied]])
    motion, motion_error = _apply(state, kinematics, r)
    versions = (state, *state.alternates)
    u = np.array([version.u(r) for version in versions])
    wanted = slice(len(radii))

    with np.errstate(all="ignore"):
        kinetic = motion / np.where(np.abs(u) > UNDERFLOW, u, np.nan)
        energies = np.array([[version.energy or 0.0] for version in versions])
        potentials = energies - kinematics.rest - kinetic
        noise = np.abs(state.u(r * (1 + _JITTER)) - u[0]) + 4 * EPS * np.abs(u[0])
        spread = np.max(np.abs(potentials - potentials[0]), axis=0) * np.abs(u[0])
        spread = _widened(spread, r, extent.centre * extent.width)
        error = (motion_error + np.abs(kinetic[0]) * noise + _SAFETY * spread) / np.abs(u[0])
        error += 4 * EPS * (abs(energies[0, 0]) + abs(kinematics.rest))
        mean_kinetic = (kinetic[0] - kinematics.running_rest(r))[len(radii) :] @ density[occupied]
        trusted = error < TRUSTED_BELOW * (np.abs(kinetic[0]) + abs(mean_kinetic))
        on_node = noise > 1e-4 * np.abs(u[0])

    curve = Potential(
        r=radii,
        u=u[0, wanted],
        V=np.where(on_node, np.nan, potentials[0])[wanted],
        V_err=np.where(np.isfinite(error) & ~on_node, error + state.energy_error, np.nan)[wanted],
        trusted=(trusted & ~on_node)[wanted],
        energy=state.energy,
        mean_kinetic=float(abs(mean_kinetic)),
        peak=extent.peak,
        method="an automatic mesh",
        states=(state,),
    )
    visible = np.abs(curve.u) > VISIBLE * extent.peak
    usual = 1e-9 if kinematics.local_factor is not None else 1e-7
    return replace(curve, warnings=_accuracy_warnings((error[wanted] / curve.scale())[visible], usual))


def _accuracy_warnings(scaled_error: Array, usual: float) -> tuple[Caution, ...]:
    typical = np.median(np.nan_to_num(scaled_error, nan=1.0)) if scaled_error.size else 0.0
    if typical <= usual:
        return ()
    text = (
        f"The meshes converge slowly, to a typical scaled error of {typical:.0e}; V_err shows where. "
        "A kink, a step or a singularity in the state, its potential or T has this effect."
    )
    return (Caution("slow_convergence", text),)
