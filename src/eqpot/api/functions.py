"""Inverting and solving, from functions and arrays."""

import warnings
from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from eqpot import limits
from eqpot.arrays import Array, Kernel, Radial
from eqpot.errors import InputError
from eqpot.inversion.exact.state import ExactState
from eqpot.inversion.input_state import InputState, default_radii
from eqpot.inversion.invert import invert_states
from eqpot.inversion.lagrange_mesh import invert_on_mesh, invert_values
from eqpot.inversion.tables.reading import Printed, radial_data
from eqpot.inversion.tables.state import ApproximateState, TabulatedState
from eqpot.physics.extent import NO_WALLS
from eqpot.physics.hamiltonian import Hamiltonian, Level, Solution
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.solver import lowest_energies, solve_level
from eqpot.physics.state import State, from_level
from eqpot.potential.curve import Draw, outside_doubt
from eqpot.potential.potential import Potential
from eqpot.sources.level_energy import check_level_energy, relative_rounding
from eqpot.sources.readers.npy import as_doubles
from eqpot.uncertainty.noise import Noise, check_enough

Walls = Sequence[float | None]


def _whole(name: str, value: int, low: int, high: int) -> int:
    if not (isinstance(value, Integral) and low <= value <= high):
        raise InputError(f"{name} must be a whole number from {low} to {high}, but is {value!r}.")
    return int(value)


def _walls(walls: Walls, kinematics: Kinematics) -> tuple[float, float]:
    try:
        inner, outer = walls
        ends = float(inner or 0.0), np.inf if outer is None else float(outer)
    except (TypeError, ValueError):
        raise InputError(f"walls must be two radii, either of which may be None, but is {walls!r}.") from None
    return Hamiltonian(kinematics, walls=ends).walls  # it checks them, and the kinematics


def _accuracy(accuracy: float | None) -> float:
    if accuracy is None:
        return 0.0
    if not (isinstance(accuracy, Real) and 0 <= accuracy <= limits.MAX_ACCURACY):
        raise InputError(
            f"accuracy is a share of u's peak, from 0 to {limits.MAX_ACCURACY}, but is {accuracy!r}."
        )
    return float(accuracy)


def _noise(covariance: ArrayLike | None, samples: int | None, rows: int) -> Noise | None:
    if samples is not None and (covariance is None or not isinstance(samples, Integral)):
        raise InputError(
            "samples is the number of samples behind `covariance`. For an array of jackknife samples, "
            "one a row, give covariance=numpy.cov(array.T, bias=True) * (len(array) - 1) and "
            "samples=len(array)."
        )
    if covariance is None:
        return None
    check_enough(samples, "samples")
    matrix = np.asarray(covariance, dtype=float)
    if matrix.shape != (rows, rows) or not np.isfinite(matrix).all() or (matrix.diagonal() < 0).any():
        raise InputError(
            f"The covariance must have one row and column for each of the table's {rows} rows, with finite "
            "entries and no negative variance."
        )
    return Noise.of_covariance(matrix, samples)


def _inverted(given: InputState, kinematics: Kinematics, radii: ArrayLike | None) -> Potential:
    r = default_radii([given]) if radii is None else np.atleast_1d(np.asarray(radii, dtype=float))
    in_range = (r > limits.MIN_LENGTH) & (r < limits.MAX_LENGTH)
    if r.ndim != 1 or not 0 < len(r) <= limits.MAX_RADII or not in_range.all():
        raise InputError(f"radii must be a flat array of 1 to {limits.MAX_RADII} positive numbers.")
    return invert_states([given], kinematics).evaluated_at(r)


def _hamiltonian(
    kinematics: Kinematics, potential: Radial | None, kernel: Kernel | None, l: int, walls: Walls
) -> Hamiltonian:
    ends = _walls(walls, kinematics)
    if isinstance(potential, Potential | Draw):  # it keeps the walls of its state
        ends = max(ends[0], potential.curve.walls[0]), min(ends[1], potential.curve.walls[1])
    return Hamiltonian(kinematics, potential, kernel, _whole("l", l, 0, limits.MAX_L), ends)


def solve(
    kinematics: Kinematics,
    potential: Radial | None = None,
    *,
    kernel: Kernel | None = None,
    n: int = 0,
    l: int = 0,
    walls: Walls = (None, None),
    mesh: LaguerreMesh | None = None,
) -> Solution:
    """Return the level with n nodes, Eq. (10): its `energy`, `energy_error` and wave function `u(r)`.

    With no `mesh`, meshes are chosen and refined until u stops changing. On a given mesh there is no
    estimate of the error, and no check that the level is bound.
    """
    hamiltonian = _hamiltonian(kinematics, potential, kernel, l, walls)
    level = solve_level(hamiltonian, _whole("n", n, 0, mesh.points - 1 if mesh else limits.MAX_N), mesh)
    if isinstance(potential, Potential) and (doubt := outside_doubt(level, n, l, potential.curve.known)):
        warnings.warn(doubt, stacklevel=2)
    return level


def energy_levels(
    kinematics: Kinematics,
    potential: Radial | None = None,
    *,
    kernel: Kernel | None = None,
    count: int = 1,
    l: int = 0,
    walls: Walls = (None, None),
) -> Array:
    """Return the lowest `count` energies, to about 1e-10. This is quicker than `solve`, as it needs no u."""
    hamiltonian = _hamiltonian(kinematics, potential, kernel, l, walls)
    return lowest_energies(hamiltonian, _whole("count", count, 1, limits.MAX_N + 1))


def _solved_state(level: Level, energy: float | None, l: int, walls: tuple[float, float]) -> State:
    """Return a solved level as a state.

    Any energy and walls that are passed with it must agree with its own.
    """
    if walls not in (NO_WALLS, level.walls):
        raise InputError(
            f"This level was solved with the walls {level.walls}, and not {walls}. Leave them out."
        )
    if energy is None:
        return from_level(level, l).without_energy()
    if not (isinstance(energy, Real) and np.isfinite(energy)):
        raise InputError(f"The energy must be a finite number, or None, but is {energy!r}.")
    error = np.nan_to_num(level.energy_error) if isinstance(level, Solution) else 0.0
    mend = "Pass level.energy, or None for V - E."
    check_level_energy(level.energy, energy, relative_rounding(energy), error, mend)
    return from_level(level, l)


def invert(
    u: Radial | Level | ArrayLike,
    energy: float | None,
    kinematics: Kinematics,
    *,
    l: int = 0,
    radii: ArrayLike | None = None,
    mesh: LaguerreMesh | None = None,
    walls: Walls = (None, None),
    accuracy: float | None = None,
) -> Potential:
    """Return the potential behind u = r R, as arrays `r`, `u`, `V`, `V_err` and `trusted`, with `warnings`.

    With a `mesh` this is Eq. (11) at its points, and u may also be the array of its values there. With
    no energy the result is V - E. A solved level in place of u brings the solver's error into V_err.
    """
    l = _whole("l", l, 0, limits.MAX_L)
    if mesh is not None and radii is not None:
        raise InputError("Give radii or a mesh, not both: a mesh gives V at its own points.")
    if isinstance(u, Level):
        state = _solved_state(u, energy, l, _walls(walls, kinematics))
    elif callable(u):
        state = State(u, energy, l, walls=_walls(walls, kinematics))
    else:
        return invert_values(np.asarray(u, dtype=float), energy, kinematics, l, mesh)
    # A solved level comes from no truncated basis.
    exact = ExactState.checked(
        state, kinematics, is_vouched_for=accuracy is not None or isinstance(u, Solution)
    )
    given = ApproximateState(state, share, exact.warnings) if (share := _accuracy(accuracy)) else exact
    automatic = _inverted(given, kinematics, mesh.radii if mesh else radii)
    return invert_on_mesh(automatic, kinematics, mesh) if mesh else automatic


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
    walls: Walls = (None, None),
    accuracy: float | None = None,
) -> Potential:
    """Invert rounded or noisy values of u at any radii, as `invert` does. `V_err` is one standard error.

    Give each value's `error`, or their `covariance` and the number of `samples` behind it, or neither.
    """
    r = as_doubles(r)
    errors = None if error is None else as_doubles(np.full(r.shape, error) if np.isscalar(error) else error)
    table = radial_data(
        Printed(r, as_doubles(u), errors, _noise(covariance, samples, r.size)),
        energy=energy,
        l=_whole("l", l, 0, limits.MAX_L),
        energy_error=energy_error,
        accuracy=_accuracy(accuracy),
        walls=_walls(walls, kinematics),
    )
    return _inverted(TabulatedState(table, accuracy is not None), kinematics, radii)
