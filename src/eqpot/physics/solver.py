"""The forward solver: it checks a Hamiltonian, picks the method that suits its T, and checks the levels."""

import warnings

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.physics.binding import check_no_collapse, rough_radius, threshold, unbound
from eqpot.physics.breaks import sharp_features
from eqpot.physics.hamiltonian import Hamiltonian, Level, Solution, check_symmetric
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.local_solver import Spectrum, local_spectrum, with_own_tail
from eqpot.physics.nonlocal_solver import nonlocal_versions
from eqpot.physics.soundness import SoundPart

USUAL_ERROR = 1e-8  # relative; an energy that is worse than this gets a warning
_MEANINGLESS = 0.05  # and one that is worse than this is refused
_ENERGY_TOLERANCE = 1e-10
_FOR_ENERGIES, _FOR_STATES = 1e-11, 1e-14  # errors of u on an element; an inversion differentiates it twice
_HIGHER_ORDERS = 32, 28  # of the best version of a level and the next; the third is the one that was refined


class _Problem:
    """A Hamiltonian that has passed the checks which need no solution, for levels up to n."""

    def __init__(self, stated: Hamiltonian, n: int) -> None:
        self.sound = SoundPart.of(stated)
        self.hamiltonian = self.sound.hamiltonian
        self.threshold = threshold(self.hamiltonian)
        self.size = rough_radius(self.hamiltonian, n)
        tiny = max(1e-13 * self.size, 100 * self.sound.potential_range[0])
        if stated.walls[0] == 0 and tiny < 1e-6 * self.size:
            check_no_collapse(self.hamiltonian, tiny)
        if self.hamiltonian.kernel is not None:
            check_symmetric(self.hamiltonian.kernel, self.size * np.geomspace(0.02, 20, 60))
        # A potential may know its own steps, as a curve that was continued past its data does.
        self.breaks = tuple(getattr(stated.potential, "steps", ()))

    @property
    def is_local(self) -> bool:
        return self.hamiltonian.kinematics.local_factor is not None

    def spectrum(self, ns: Array, tolerance: float) -> Spectrum:
        if self.threshold < -1e9 and self.hamiltonian.local(np.array([self.size]))[0] > 1e-3 * self.threshold:
            raise unbound(self.hamiltonian, ns[0])
        spectrum = local_spectrum(self.hamiltonian, ns, self.threshold, tolerance, self.breaks)
        if spectrum.top >= self.threshold:
            for n, level in zip(ns, spectrum.levels(), strict=True):
                self.checked(n, level)
            raise unbound(self.hamiltonian, ns[-1])
        return spectrum

    def checked(self, n: int, best: Level, *alternates: Level) -> Solution:
        solution = Solution.of(best, *alternates, doubt=self.sound.doubt(best))
        energy = best.energy - self.hamiltonian.kinematics.rest
        if energy >= self.threshold:
            raise unbound(self.hamiltonian, n)
        probability = best.coefficients**2
        scale = abs(energy) + probability @ np.abs(self.hamiltonian.local(best.mesh.radii))
        if solution.energy_error > _MEANINGLESS * scale:
            raise InputError(
                f"The level n = {n} does not settle as the mesh is refined. Does the potential have a pole "
                f"near r = {best.mesh.radii[probability.argmax()]:.4g}?"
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
        for points, reach in (28, 3.5), (38, 4.5), (56, 7.0), (80, 12.0):
            mesh = LaguerreMesh.reaching(points + 2 * count, reach * self.size)
            if mesh.radii[0] < low or mesh.radii[-1] > high:
                return None
            energies = np.linalg.eigvalsh(hamiltonian.matrix(mesh))[:count]
            if (np.abs(energies - previous) <= _ENERGY_TOLERANCE * np.abs(energies)).all():
                return energies + hamiltonian.kinematics.rest if energies[-1] < self.threshold else None
            previous = energies
        return None


_NEAR_STATE = np.geomspace(1e-6, 12, 4000)


def solve_level(hamiltonian: Hamiltonian, n: int, mesh: LaguerreMesh | None = None) -> Solution:
    """Level n, with a wave function that is as exact as doubles allow; or on one given mesh, unchecked."""
    if mesh is not None:
        if hamiltonian.has_walls:
            raise InputError("Give walls or a mesh, not both: a Laguerre mesh runs from 0 to infinity.")
        sound = SoundPart.of(hamiltonian)
        level = sound.hamiltonian.level(mesh, n)
        return Solution.of(level, doubt=sound.doubt(level))
    problem = _Problem(hamiltonian, n)
    if not problem.is_local:
        return problem.checked(n, *nonlocal_versions(problem.hamiltonian, n, problem.size, 0.0))
    spectrum = with_own_tail(problem.spectrum(np.array([n]), _FOR_ENERGIES), problem.threshold, _FOR_STATES)
    versions = [*map(spectrum.with_order, _HIGHER_ORDERS), spectrum]
    return problem.checked(n, *(version.levels()[0] for version in versions))


def solve_levels(hamiltonian: Hamiltonian, count: int, tolerance: float = _FOR_ENERGIES) -> list[Solution]:
    """The lowest levels, with u good to about `tolerance` of its peak. For a local T they share one mesh."""
    return _lowest_levels(_Problem(hamiltonian, count - 1), count, tolerance)


def _lowest_levels(problem: _Problem, count: int, tolerance: float) -> list[Solution]:
    hamiltonian = problem.hamiltonian
    if not problem.is_local:
        return [
            problem.checked(n, *nonlocal_versions(hamiltonian, n, rough_radius(hamiltonian, n), tolerance))
            for n in range(count)
        ]
    spectrum = problem.spectrum(np.arange(count), tolerance)
    pairs = zip(spectrum.with_order(_HIGHER_ORDERS[0]).levels(), spectrum.levels(), strict=True)
    return [problem.checked(n, *pair) for n, pair in enumerate(pairs)]


def lowest_energies(hamiltonian: Hamiltonian, count: int) -> Array:
    problem = _Problem(hamiltonian, count - 1)
    if (energies := problem.quick_energies(count)) is not None:
        return energies
    levels = _lowest_levels(problem, count, _FOR_ENERGIES)
    energies, error = (
        np.array([level.energy for level in levels]),
        max(level.energy_error for level in levels),
    )
    if error > USUAL_ERROR * np.abs(energies).max():
        warnings.warn(f"The energies are good only to about {error:.1g}.", stacklevel=3)
    return energies


def quick_energies(hamiltonian: Hamiltonian, count: int, tolerance: float) -> Array:
    return lowest_energies(hamiltonian, count)
