"""The inversion of a state that is known at every radius: a model, a formula or a solved level.

T u comes from `panels` if T is local, and from `ladder` if not. Both choose their meshes from the state
alone. A solved level also has *alternates*, which are the same level on other meshes, and whose spread is the
solver's error.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eqpot.arrays import EPS, Array
from eqpot.inversion.exact.defects import defects_near
from eqpot.inversion.exact.ladder import apply_kinetic
from eqpot.inversion.exact.origin import check_origin, check_walls
from eqpot.inversion.exact.panels import apply_p2
from eqpot.inversion.input_state import InputState
from eqpot.inversion.lagrange_mesh import UNDERFLOW
from eqpot.physics.extent import VISIBLE, Extent
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State
from eqpot.potential.potential import Potential
from eqpot.uncertainty.error_source import METHOD
from eqpot.uncertainty.trust import Finding
from eqpot.uncertainty.uncertain import Uncertain, smooth_modes

# Past this scaled error the meshes have not begun to converge, so their spread bounds nothing.
LARGEST_CONVERGED_ERROR = 0.1
_SAFETY = 4.0  # from the spread of a solved state's versions to a bound on the error of the best
_JITTER = 16 * EPS  # how far rounding may move r inside a formula
_ROUNDING = 4 * EPS  # of the few operations that give u, or V from it
_ON_NODE = 1e-4  # with a larger relative error u is as good as 0, and V has no value
_OCCUPIED = 1e-14  # a quadrature point with less probability adds nothing to the mean kinetic energy
# Panels and meshes reach these scaled errors on any smooth state, with a hundredfold to spare.
_USUAL_ERROR_LOCAL, _USUAL_ERROR_NONLOCAL = 1e-9, 1e-7


def _kinetic_term(state: State, kinematics: Kinematics, r: Array) -> tuple[Array, Array]:
    """Return (T - rest) u for the state and its alternates, one a row, and the error of the first row."""
    versions = state, *state.alternates
    factor = kinematics.local_factor
    if factor is None:
        return apply_kinetic([version.u for version in versions], state.extent, kinematics, state.l, r)
    results = [apply_p2(version, state.extent, r) for version in versions]
    return factor * np.array([value for value, _ in results]), factor * results[0][1]


def _error_of_u(state: State, r: Array, u: Array, local: bool) -> Array:
    """Return the error with which u itself can be evaluated."""
    error = np.abs(state.u(r * (1 + _JITTER)) - u) + _ROUNDING * np.abs(u)
    # Panels see where u has lost its digits. A mesh over the whole state does not, where u is small.
    faint = (np.abs(u) < VISIBLE**2 * state.extent.peak) & (u != 0)
    if not local and faint.any():
        error[faint] += _SAFETY * defects_near(state.u, r[faint], state.extent.length, state.walls).jump
    return error


def _envelope(spread: Array, r: Array, length: float) -> Array:
    """Return a running maximum over close neighbours, since an oscillating difference has chance zeros.

    Two neighbours on each side count, if they are so near that the true size is much the same there.
    """
    order = np.argsort(r)
    values, widest = spread[order], spread[order]
    for shift in 1, 2:
        close = r[order][shift:] - r[order][:-shift] < 0.3 * np.minimum(length, r[order][:-shift])
        widest[shift:] = np.fmax(widest[shift:], np.where(close, values[:-shift], 0))
        widest[:-shift] = np.fmax(widest[:-shift], np.where(close, values[shift:], 0))
    return widest[np.argsort(order)]


def invert_state(state: State, kinematics: Kinematics, radii: Array) -> Potential:
    """Return V = E - (T u)/u, the content of Eq. (11), at any radii.

    Its error is (error of T u + |T u / u| error of u + spread of V u over the alternates) / |u|.
    """
    extent, local = state.extent, kinematics.local_factor is not None
    quadrature = extent.quadrature()
    probability = quadrature.coefficients(state.u) ** 2
    occupied = probability > _OCCUPIED
    r = np.concatenate([radii, quadrature.radii[occupied]])
    wanted, for_mean = slice(len(radii)), slice(len(radii), None)
    motion, motion_error = _kinetic_term(state, kinematics, r)
    versions = state, *state.alternates
    u = np.array([version.u(r) for version in versions])
    size, u_error = np.abs(u[0]), _error_of_u(state, r, u[0], local)

    with np.errstate(all="ignore"):
        kinetic = motion / np.where(np.abs(u) > UNDERFLOW, u, np.nan)
        energies = np.array([[version.energy or 0.0] for version in versions])
        potentials = energies - kinematics.rest - kinetic
        spread = _envelope(np.max(np.abs(potentials - potentials[0]), axis=0) * size, r, extent.length)
        error = (motion_error + np.abs(kinetic[0]) * u_error + _SAFETY * spread) / size
        rounding = _ROUNDING * (abs(energies[0, 0]) + abs(kinematics.rest))
        error += rounding
        mean_kinetic = abs((kinetic[0] - kinematics.running_rest(r))[for_mean] @ probability[occupied])
        determined = (u_error <= _ON_NODE * size) & (motion_error < np.inf)
        converged = determined & (error < LARGEST_CONVERGED_ERROR * (np.abs(kinetic[0]) + mean_kinetic))

    bound = np.where(determined & np.isfinite(error), error, np.nan)
    potential = Potential(
        r=radii,
        u=u[0, wanted],
        estimate=Uncertain(
            np.where(determined, potentials[0], np.nan)[wanted],
            {METHOD: smooth_modes(radii, bound[wanted], extent.width)},
        ),
        determined=converged[wanted],
        energy=state.energy,
        rest=kinematics.rest,
        mean_kinetic=float(mean_kinetic),
        peak=extent.peak,
        method="an automatic mesh",
        states=(state,),
    )
    visible = np.abs(potential.u) > VISIBLE * extent.peak
    usual = _USUAL_ERROR_LOCAL if local else _USUAL_ERROR_NONLOCAL
    warnings = _accuracy_warnings(((error[wanted] - rounding) / potential.scale())[visible], usual)
    return potential.warned(*warnings).with_energy_error(state.energy_error)


def _accuracy_warnings(scaled_error: Array, usual: float) -> tuple[Finding, ...]:
    """Return a finding if the typical error is far larger than that of a smooth state."""
    typical = np.median(np.nan_to_num(scaled_error, nan=1.0)) if scaled_error.size else 0.0
    if typical <= usual:
        return ()
    text = (
        f"The meshes converge slowly, to a typical scaled error of {typical:.0e}; V_err shows where. "
        "A kink, a step or a singularity in the state, its potential or T has this effect."
    )
    return (Finding("slow_convergence", text),)


@dataclass(frozen=True)
class ExactState(InputState):
    """A state that is a function of r."""

    state: State
    warnings: tuple[Finding, ...] = ()
    may_be_truncated: bool = False
    solved_in: Callable[[Array], Uncertain] | None = None  # an uncertain potential, whose errors it inherits

    @classmethod
    def checked(cls, state: State, kinematics: Kinematics, is_vouched_for: bool = False) -> "ExactState":
        """Return a state that a user wrote, after checking that it is not R and does not have another l."""
        warnings = *check_origin(state, kinematics.local_factor is not None), *check_walls(state)
        return cls(state, warnings, may_be_truncated=not is_vouched_for)

    def invert(self, kinematics: Kinematics, radii: Array) -> Potential:
        def estimator(r: Array) -> Potential:
            return invert_state(self.state, kinematics, r).with_modes(
                self.solved_in(r).modes if self.solved_in else {}
            )

        return Potential.from_estimator(estimator, radii)

    def smooth(self, kinematics: Kinematics) -> State:
        return self.state

    def u(self, r: Array) -> Array:
        return self.state.u(r)

    @property
    def extent(self) -> Extent:
        return self.state.extent
