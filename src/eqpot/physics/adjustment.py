"""Move one parameter of a Hamiltonian until a level has a given energy, as in the well-depth method.

On a fixed mesh every level has an energy, even one that is not bound, and it costs little. So the root is
first bracketed on a rough mesh, and then refined with the true solver by the secant method. If that fails,
the true solver does the bracketing too.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache

import numpy as np

from eqpot.errors import InputError
from eqpot.physics.binding import rough_radius, threshold
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.mesh import Mesh
from eqpot.physics.solver import solve_level
from eqpot.physics.walled_mesh import WalledMesh
from eqpot.spelling import as_energy

Miss = Callable[[float], float]  # the level's energy less the goal, at a value of the parameter; NaN if none

# The search steps away from the start by these multiples of its size. Near 1 it closes in on 0 and passes it.
_STEPS = 0.1, 0.3, 0.6, 0.9, 0.99, 1.5, 3.0, 8.0, 30.0, 100.0, 1000.0
_TOLERANCE = 1e-10  # of the energy, counted from the rest masses
_MOST_SECANT_STEPS = 10
_ROUGH_POINTS, _ROUGH_REACH = 60, 12.0  # the second is in radii of the level


def _brackets(miss: Miss, start: float) -> Iterator[tuple[float, float]]:
    """Yield the pairs of values between which the miss changes sign, the nearest to the start first."""
    previous = {1: start, -1: start}
    for step in _STEPS:
        for side in 1, -1:
            value = start + side * step * (abs(start) or 1.0)
            if miss(previous[side]) * miss(value) <= 0:
                yield previous[side], value
            previous[side] = value


def _roots(miss: Miss, start: float, precision: float) -> Iterator[float]:
    from scipy.optimize import brentq

    for low, high in _brackets(miss, start):
        with suppress(ValueError, RuntimeError):  # the miss has no value somewhere in between
            yield brentq(miss, low, high, xtol=precision * 1e-3 * abs(high - low), rtol=precision)


def _rough_energy(hamiltonian: Hamiltonian, n: int) -> float:
    """Return level n's energy on a small mesh. If it is not bound, that is the energy in a box."""
    (inner, outer), points = hamiltonian.walls, _ROUGH_POINTS + 4 * n
    size = rough_radius(hamiltonian, n)
    mesh: Mesh = LaguerreMesh.reaching(points, _ROUGH_REACH * size)
    if hamiltonian.has_walls:
        mesh = WalledMesh(inner, min(outer, inner + _ROUGH_REACH * size), size, points)
    return hamiltonian.level(mesh, n).energy


def adjusted_parameter(
    hamiltonian_at: Callable[[float], Hamiltonian], n: int, energy: float, start: float, name: str
) -> float:
    """Return the value near `start` at which level n has this energy."""
    tolerance = _TOLERANCE * abs(energy - hamiltonian_at(start).kinematics.rest)

    @cache
    def rough_miss(value: float) -> float:
        try:
            return _rough_energy(hamiltonian_at(value), n) - energy
        except InputError:
            return np.nan

    @cache
    def solved(value: float) -> tuple[float, float]:
        """The miss, and the solver's error. A level that is not bound counts as lying at the threshold."""
        try:
            hamiltonian = hamiltonian_at(value)
        except InputError:
            return np.nan, np.nan
        try:
            level = solve_level(hamiltonian, n)
        except InputError:
            return min(
                threshold(hamiltonian) + hamiltonian.kinematics.rest - energy, abs(energy) + 1.0
            ), np.nan
        return level.energy - energy, level.energy_error

    def is_root(value: float, errors: float) -> bool:
        miss, error = solved(value)
        return abs(miss) <= tolerance + errors * error

    if (value := next(_roots(rough_miss, start, 1e-4), None)) is not None:
        step = 1e-3 * (abs(value) or 1.0)
        slope = (rough_miss(value + step) - rough_miss(value)) / step
        for _ in range(_MOST_SECANT_STEPS):
            if is_root(value, errors=0.1):
                return value
            if (
                np.isnan(solved(value)[1] + slope)
                or not slope
                or (new := value - solved(value)[0] / slope) == value
            ):
                break
            value, slope = new, (solved(new)[0] - solved(value)[0]) / (new - value)

    for value in _roots(lambda value: solved(value)[0], start, 1e-14):
        if is_root(
            value, errors=3.0
        ):  # else the sign changed where the level appears, or falls to the centre
            return value
    reach = _STEPS[-1] * (abs(start) or 1.0)
    raise InputError(
        f"No value of {name} from {start - reach:.4g} to {start + reach:.4g} gives the level n = {n} the "
        f"energy {as_energy(energy)}. Check that energy, n and l, and that the force depends on {name}."
    )
