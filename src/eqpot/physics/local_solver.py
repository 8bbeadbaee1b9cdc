"""Levels for a local T, on elements that are refined until they follow the states."""

from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import Array
from eqpot.physics.edges import SURVEY_POINTS, Survey, survey_level
from eqpot.physics.element_equations import ElementEquations
from eqpot.physics.elements import Elements
from eqpot.physics.hamiltonian import Hamiltonian, Level
from eqpot.physics.refinement import element_errors, split

_MOST_ELEMENTS, _MOST_WITH_KERNEL = 600, 56  # a kernel fills the matrix
_MOST_ROUNDS = 60
_CLOSE_SURVEY_POINTS = 400_000  # before a level is called unbound, a thin well is looked for
_POWER_LAW_BELOW = 1e-14  # of the first element


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Some levels of one Hamiltonian, on one mesh."""

    equations: ElementEquations
    ns: Array
    breaks: tuple[float, ...]
    energies: Array  # from `equations.zero`
    states: Array

    @classmethod
    def of(cls, equations: ElementEquations, ns: Array, breaks: tuple[float, ...]) -> "Spectrum":
        return cls(equations, ns, breaks, *equations.solve(ns))

    @property
    def top(self) -> float:
        """The highest energy, without the rest energy."""
        return float(self.equations.zero + self.energies[-1])

    def with_order(self, order: int) -> "Spectrum":
        mesh = replace(self.equations.mesh, order=order)
        return Spectrum.of(replace(self.equations, mesh=mesh), self.ns, self.breaks)

    def levels(self) -> list[Level]:
        hamiltonian, mesh = self.equations.hamiltonian, self.equations.mesh
        energies = self.energies + self.equations.zero + hamiltonian.kinematics.rest
        levels = []
        for energy, u in zip(energies, self.states[:, 1:-1], strict=True):
            sign = np.sign(u[np.abs(u) > 1e-2 * np.abs(u).max()][0])
            coefficients = sign * mesh.root_weights * u
            levels.append(
                Level(float(energy), mesh, coefficients, walls=hamiltonian.walls, breaks=self.breaks)
            )
        return levels

    def errors(self, limit: float) -> Array:
        return element_errors(self.equations, self.energies, self.states, limit)

    def refined(self, tolerance: float, limit: float) -> "Spectrum":
        """With elements cut until none errs by more than `tolerance`, or there are too many."""
        hamiltonian, spectrum = self.equations.hamiltonian, self
        most = _MOST_ELEMENTS if hamiltonian.kernel is None else _MOST_WITH_KERNEL
        for _ in range(_MOST_ROUNDS):
            errors = spectrum.errors(limit)
            # The worst come first: a far smaller error may be no more than their echo.
            failing = np.flatnonzero(errors > max(tolerance, 1e-8 * errors.max()))
            failing = failing[np.argsort(-errors[failing])][: max(most - len(errors) + 1, 0) // 2]
            if not failing.size:
                break
            mesh, breaks = split(hamiltonian, spectrum.equations.mesh, failing, spectrum.breaks)
            spectrum = Spectrum.of(replace(self.equations, mesh=mesh), self.ns, breaks)
        return spectrum


def _inner_power(hamiltonian: Hamiltonian, length: float) -> float | None:
    """The s of u ~ r^s, if an attractive g / r^2 makes it less than 1: s (s - 1) = l (l + 1) + g / c.

    Such a u has so much kinetic energy near 0 that no element from there would be short enough.
    """
    r = length * np.array([1e-30, 1e-28])
    strength, farther = hamiltonian.effective(r) * r**2 / hamiltonian.kinematics.local_factor
    if not (strength < -1e-6 and abs(farther - strength) < 1e-6):
        return None
    return 0.5 + np.sqrt(strength + 0.25) if strength + 0.25 > 1e-14 else 0.5


def _on_survey(survey: Survey, ceiling: float, ns: Array, breaks: tuple[float, ...]) -> Spectrum:
    hamiltonian = survey.hamiltonian
    edges = survey.edges(ceiling, breaks)
    power = _inner_power(hamiltonian, edges[1]) if edges[0] == 0 else None
    if power is not None:
        edges[:2] = np.geomspace(_POWER_LAW_BELOW * edges[1], edges[1], 36).tolist()
    breaks = tuple(radius for radius in breaks if radius in edges[1:-1])
    return Spectrum.of(ElementEquations(hamiltonian, Elements(tuple(edges)), ceiling, power), ns, breaks)


def local_spectrum(
    hamiltonian: Hamiltonian, ns: Array, limit: float, tolerance: float, breaks: tuple[float, ...] = ()
) -> Spectrum:
    """The levels `ns`, ascending. If the last is not bound, it comes out at or above `limit`."""
    for points in SURVEY_POINTS, _CLOSE_SURVEY_POINTS:
        survey, ceiling = survey_level(hamiltonian, ns[-1], limit, points)
        spectrum = _on_survey(survey, ceiling, ns, breaks).refined(tolerance, limit)
        if ceiling < min(spectrum.top, limit) and hamiltonian.kernel is None:
            # WKB was wrong. A mesh that is too short only raises a level, so this is a true ceiling.
            ceiling = min(spectrum.top, limit)
            survey = Survey.whole(hamiltonian, points).closer(ceiling)
            spectrum = _on_survey(survey, ceiling, ns, spectrum.breaks).refined(tolerance, limit)
        if spectrum.top < limit or hamiltonian.kernel is not None:
            break
    return spectrum


def with_own_tail(spectrum: Spectrum, limit: float, tolerance: float) -> Spectrum:
    """One level, on elements chosen for its own energy. Those for a higher one are too long for its tail."""
    hamiltonian, edges = spectrum.equations.hamiltonian, spectrum.equations.mesh.edges
    if hamiltonian.kernel is None:
        nearest, farthest = edges[1] - hamiltonian.walls[0], edges[-1] - hamiltonian.walls[0]
        near = edges[0] - hamiltonian.walls[0] or 1e-5 * nearest
        survey = Survey.spanning(hamiltonian, near, farthest, SURVEY_POINTS).closer(spectrum.top)
        own = _on_survey(survey, spectrum.top, spectrum.ns, spectrum.breaks).refined(tolerance, limit)
        # That survey can miss a thin well that the first one found.
        if abs(own.top - spectrum.top) < 1e-6 * abs(spectrum.energies[0]) + 1e-9 * abs(spectrum.top):
            return own
    return spectrum.refined(tolerance, limit)
