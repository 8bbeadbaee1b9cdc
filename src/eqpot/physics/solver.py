"""The forward solver: it checks a Hamiltonian, picks the method that suits its T, and checks the levels."""

import warnings

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.physics.binding import check_no_collapse, rough_radius, threshold, unbound
from eqpot.physics.breaks import sharp_features
from eqpot.physics.hamiltonian import Hamiltonian, Level, Solution, check_symmetric
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.local_solver import Spectrum, scout, settle
from eqpot.physics.nonlocal_solver import nonlocal_versions, on_same_meshes
from eqpot.physics.soundness import SoundPart

USUAL_ERROR = 1e-8  # relative; an energy that is worse than this gets a warning
_MEANINGLESS = 0.05  # and one that is worse than this is refused
_ENERGY_TOLERANCE = 1e-10
# The error of u on an element, and the elements' orders. The first order is refined, and the last is kept.
_TOLERANCE, _ORDERS = 1e-11, (20, 24)
_LOOSE_TOLERANCE = 1e-8  # where V is smooth, an energy errs by the square of this
_FINE_TOLERANCE, _FINE_ORDERS = 1e-14, (24, 28, 32)  # for a state that an inversion differentiates twice
_NEAR_STATE = np.geomspace(1e-6, 12, 4000)  # in radii of the state


class _Eigenproblem:
    """A Hamiltonian that has passed the checks which need no solution, for levels up to n."""

    def __init__(self, stated: Hamiltonian, n: int) -> None:
        self.sound = SoundPart.of(stated)
        self.hamiltonian = self.sound.hamiltonian
        self.threshold = threshold(self.hamiltonian)
        self.size = rough_radius(self.hamiltonian, n)
        # Where V's sound range starts it has two digits, and 1000 times farther out at least five.
        lost_below = self.sound.potential_range[0]
        tiny = max(1e-13 * self.size, 1000 * lost_below)
        if stated.walls[0] == 0 and tiny < 1e-6 * self.size:
            check_no_collapse(self.hamiltonian, tiny, 1e-9 + 0.1 * lost_below / tiny)
        if self.hamiltonian.kernel is not None:
            check_symmetric(self.hamiltonian.kernel, self.size * np.geomspace(0.02, 20, 60))
        # A potential may know its own steps, as a curve that was continued past its data does.
        self.breaks = tuple(getattr(stated.potential, "steps", ()))

    @property
    def is_local(self) -> bool:
        return self.hamiltonian.kinematics.local_factor is not None

    def spectrum(self, ns: Array, order: int, tolerance: float) -> Spectrum:
        """The levels `ns` of a local T."""
        # If V far away is hugely below V at the state, it falls without limit, and no mesh is needed.
        if self.threshold < -1e9 and self.hamiltonian.local(np.array([self.size]))[0] > 1e-3 * self.threshold:
            raise unbound(self.hamiltonian, ns[0])
        scouted = scout(self.hamiltonian, ns[-1], self.size, self.breaks)
        if scouted.top >= self.threshold:
            self.sound.doubt(scouted.levels()[0])  # which may be the reason
            raise unbound(self.hamiltonian, ns[-1])
        return settle(scouted, ns, order, tolerance)

    def checked(self, n: int, best: Level, *alternates: Level) -> Solution:
        solution = Solution.of(best, *alternates, doubt=self.sound.doubt(best))
        energy = best.energy - self.hamiltonian.kinematics.rest
        if energy >= self.threshold:
            raise unbound(self.hamiltonian, n)
        mean_potential = best.coefficients**2 @ np.abs(self.hamiltonian.local(best.mesh.radii))
        if solution.energy_error > _MEANINGLESS * (abs(energy) + mean_potential):
            raise InputError(
                f"The level n = {n} does not settle as the mesh is refined. Does the potential have a pole?"
            )
        return solution

    def quick_energies(self, count: int) -> Array | None:
        """The lowest levels of a smooth potential, if two small Laguerre meshes agree on them."""
        hamiltonian = self.hamiltonian
        if hamiltonian.kernel is not None or hamiltonian.has_walls or count > 20:
            return None
        if sharp_features(r := self.size * _NEAR_STATE, hamiltonian.local(r)).size:
            return None
        low, high = self.sound.potential_range
        previous = np.full(count, np.inf)
        # The meshes differ in reach too, so that a tail that is cut off shows as a difference.
        for points, reach in (28, 3.5), (38, 4.5), (56, 7.0), (80, 12.0):
            mesh = LaguerreMesh.reaching(points + 2 * count, reach * self.size)
            if mesh.radii[0] < low or mesh.radii[-1] > high:
                return None
            energies = np.linalg.eigvalsh(hamiltonian.matrix(mesh))[:count]
            if (np.abs(energies - previous) <= _ENERGY_TOLERANCE * np.abs(energies)).all():
                return energies + hamiltonian.kinematics.rest if energies[-1] < self.threshold else None
            previous = energies
        return None


def solve_level(hamiltonian: Hamiltonian, n: int, mesh: LaguerreMesh | None = None) -> Solution:
    """Level n, with a wave function that is as exact as doubles allow; or on one given mesh, unchecked."""
    if mesh is not None:
        if hamiltonian.has_walls:
            raise InputError("Give walls or a mesh, not both: a Laguerre mesh runs from 0 to infinity.")
        sound = SoundPart.of(hamiltonian)
        level = sound.hamiltonian.level(mesh, n)
        return Solution.of(level, doubt=sound.doubt(level))
    problem = _Eigenproblem(hamiltonian, n)
    if not problem.is_local:
        return problem.checked(n, *nonlocal_versions(problem.hamiltonian, n, problem.size, 0.0))
    spectrum = problem.spectrum(np.array([n]), _FINE_ORDERS[0], _FINE_TOLERANCE)
    return _solutions(problem, spectrum, _FINE_ORDERS)[0]


def _solutions(problem: _Eigenproblem, spectrum: Spectrum, orders: tuple[int, ...]) -> list[Solution]:
    versions = [spectrum.levels(), *(spectrum.with_order(order).levels() for order in orders[1:])]
    return [problem.checked(n, *levels) for n, *levels in zip(spectrum.ns, *versions[::-1], strict=True)]


def solve_levels(hamiltonian: Hamiltonian, count: int, tolerance: float = _TOLERANCE) -> list[Solution]:
    """The lowest levels, with u good to about `tolerance` of its peak. For a local T they share one mesh."""
    problem = _Eigenproblem(hamiltonian, count - 1)
    if problem.is_local:
        return _solutions(problem, problem.spectrum(np.arange(count), _ORDERS[0], tolerance), _ORDERS)
    sound = problem.hamiltonian
    top = nonlocal_versions(sound, count - 1, problem.size, tolerance)
    highest = problem.checked(count - 1, *top)
    lower = [
        on_same_meshes(sound, n, top, tolerance)
        or nonlocal_versions(sound, n, rough_radius(sound, n), tolerance)
        for n in range(count - 1)
    ]
    return [*(problem.checked(n, *versions) for n, versions in enumerate(lower)), highest]


def lowest_energies(hamiltonian: Hamiltonian, count: int) -> Array:
    """The lowest energies, by the quickest method that can vouch for them."""
    problem = _Eigenproblem(hamiltonian, count - 1)
    if (energies := problem.quick_energies(count)) is not None:
        return energies
    if problem.is_local:
        spectrum = problem.spectrum(np.arange(count), _ORDERS[0], _LOOSE_TOLERANCE)
        if spectrum.breaks or spectrum.survey.features.size:
            spectrum = spectrum.refined(_TOLERANCE)  # every order would miss a kink just beside an edge
        if spectrum.holds_at_order(_ORDERS[-1], _ENERGY_TOLERANCE / 3):
            levels = spectrum.levels()
            for n in 0, count - 1:  # the one that lies deepest, and the one that reaches farthest
                problem.checked(n, levels[n])
            return np.array([level.energy for level in levels])
        solutions = _solutions(problem, spectrum.refined(_TOLERANCE), _ORDERS)
    else:
        solutions = solve_levels(hamiltonian, count)
    energies = np.array([solution.energy for solution in solutions])
    error = max(solution.energy_error for solution in solutions)
    if error > USUAL_ERROR * np.abs(energies).max():
        warnings.warn(f"The energies are good only to about {error:.1g}.", stacklevel=3)
    return energies
