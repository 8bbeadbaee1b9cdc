"""Levels for a local T, on elements that are refined until they follow the states."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eqpot.arrays import EPS, Array
from eqpot.physics.binding import threshold
from eqpot.physics.edges import MOST_ELEMENTS, Survey, survey_level
from eqpot.physics.element_equations import ElementEquations
from eqpot.physics.elements import Elements
from eqpot.physics.hamiltonian import Hamiltonian, Level
from eqpot.physics.refinement import element_errors, split

_MOST_WITH_KERNEL = 40  # elements; a kernel fills the matrix
_MOST_ROUNDS = 60
_SURVEY_POINTS, _CLOSE_SURVEY_POINTS = 4000, 100_000
_SCOUT_ORDER, _SCOUT_TOLERANCE = 14, 1e-4
_CAREFUL_TOLERANCE = 1e-10  # for a level that seems unbound
_TAIL_SEEN = 1e-8  # of the peak; the scout is not believed below this
_POWER_LAW_BELOW = 1e-14  # of the first element


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Some levels of one Hamiltonian, on one mesh."""

    equations: ElementEquations
    ns: Array
    breaks: tuple[float, ...]
    survey: Survey  # that the first elements came from

    @cached_property
    def _solved(self) -> tuple[Array, Array]:
        return self.equations.solve(self.ns)

    @property
    def energies(self) -> Array:
        """Counted from `equations.zero`."""
        return self._solved[0]

    @property
    def states(self) -> Array:
        return self._solved[1]

    @property
    def top(self) -> float:
        """The highest energy, without the rest energy."""
        return float(self.equations.zero + self.energies[-1])

    def on(self, mesh: Elements) -> "Spectrum":
        return replace(self, equations=replace(self.equations, mesh=mesh))

    def with_order(self, order: int) -> "Spectrum":
        return self.on(Elements(self.equations.mesh.edges, order))

    def holds_at_order(self, order: int, error: float) -> bool:
        """Whether elements of that order have each level within this relative error."""
        other = self.with_order(order).equations
        if other.hamiltonian.kernel is not None:
            return False
        margins = error * np.abs(self.energies + other.zero)
        counts = other.count_below(np.concatenate([self.energies - margins, self.energies + margins]))
        below, above = counts.reshape(2, -1)
        return bool(((below <= self.ns) & (self.ns < above)).all())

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

    def refined(self, tolerance: float) -> "Spectrum":
        """With elements cut until none errs by more than `tolerance`, or there are too many."""
        hamiltonian, spectrum = self.equations.hamiltonian, self
        most = MOST_ELEMENTS if hamiltonian.kernel is None else _MOST_WITH_KERNEL
        for _ in range(_MOST_ROUNDS):
            errors = element_errors(spectrum.equations, spectrum.energies, spectrum.states, tolerance)
            # The worst come first: a far smaller error may be no more than their echo.
            failing = np.flatnonzero(errors > max(tolerance, 1e-8 * errors.max()))
            failing = failing[np.argsort(-errors[failing])][: max(most - len(errors) + 1, 0) // 2]
            if not failing.size:
                break
            mesh, breaks = split(hamiltonian, spectrum.equations.mesh, failing, spectrum.breaks)
            spectrum = replace(spectrum.on(mesh), breaks=breaks)
        return spectrum


def _power_law_start(hamiltonian: Hamiltonian, length: float) -> tuple[float, float] | None:
    """A tiny radius and r u'/u there, if V has an attractive 1/r^2 term. `length` is the first element's.

    With r^2 V / c = g + b r, u is r^s (1 + b r / (2 s)), where s (s - 1) = g. For g < 0 that has so much
    kinetic energy near 0 that no element from there would be short enough.
    """
    scales, x = np.logspace(-30, -3, 28), np.sqrt(np.arange(1.0, 9.0))
    r = np.outer(x, scales)
    strengths = hamiltonian.effective(r) * r**2 / hamiltonian.kinematics.local_factor
    rises, constants = np.polyfit(x, strengths, 1)
    # Read g and b where they are steadiest: higher terms spoil them farther out, and round-off nearer in.
    errors = np.abs(strengths - constants - np.outer(x, rises)).max(axis=0) + rises**2 + 16 * EPS
    best = np.where(constants < -1e-6, errors, np.inf).argmin()
    g, b = constants[best], rises[best] / scales[best]
    if not (g < -1e-6 and errors[best] < 1e-6 * abs(g)):
        return None
    s = 0.5 + np.sqrt(g + 0.25) if g + 0.25 > 10 * errors[best] else 0.5
    start = max(scales[best] / 10, _POWER_LAW_BELOW * length)
    return start, s + b * min(start, scales[best]) / (2 * s)


def _on_survey(survey: Survey, ceiling: float, ns: Array, breaks: tuple[float, ...], order: int) -> Spectrum:
    hamiltonian, edges, power = survey.hamiltonian, survey.edges(ceiling, breaks), None
    if edges[0] == 0 and (power_law := _power_law_start(hamiltonian, edges[1])):
        start, power = power_law
        edges = [edge for edge in edges if edge > 2 * start]
        edges[:1] = np.geomspace(start, edges[0], 2 + int(np.log(edges[0] / start))).tolist()
    breaks = tuple(radius for radius in breaks if radius in edges[1:-1])
    equations = ElementEquations(hamiltonian, Elements(tuple(edges), order), ceiling, power)
    return Spectrum(equations, ns, breaks, survey)


def _surveys(hamiltonian: Hamiltonian, size: float) -> Iterator[Survey]:
    yield (usual := Survey.whole(hamiltonian, _SURVEY_POINTS))
    if hamiltonian.kernel is None and not usual.shows_well(threshold(hamiltonian)):
        # Before a level is given up as unbound, a far closer survey looks for a thin well.
        yield Survey.spanning(hamiltonian, 1e-3 * size, 1e6 * size, _CLOSE_SURVEY_POINTS)


def scout(hamiltonian: Hamiltonian, n: int, size: float, breaks: tuple[float, ...] = ()) -> Spectrum:
    """Level n, which lies near the radius `size`, on a long mesh of low order. It may come out unbound."""
    limit, ns = threshold(hamiltonian), np.array([n])
    for whole in _surveys(hamiltonian, size):
        survey, ceiling = survey_level(whole, n, limit)
        found = _on_survey(survey, ceiling, ns, breaks, _SCOUT_ORDER).refined(_SCOUT_TOLERANCE)
        if ceiling < min(found.top, limit) and hamiltonian.kernel is None:
            # WKB was wrong. A mesh that is too short only raises a level, so this is a true ceiling.
            ceiling = min(found.top, limit)
            found = _on_survey(whole.closer(ceiling), ceiling, ns, found.breaks, _SCOUT_ORDER)
            found = found.refined(_SCOUT_TOLERANCE)
        if found.top >= limit:
            found = found.refined(_CAREFUL_TOLERANCE)
        if found.top < limit:
            break
    return found


def _without_far_tail(scouted: Spectrum) -> tuple[float, ...]:
    """The edges up to where u has faded. A kernel sets the length of the tail, and WKB does not know it."""
    mesh = scouted.equations.mesh
    sizes = np.abs(scouted.states[-1, mesh.indices]).max(axis=1)
    seen_to = mesh.edges[np.flatnonzero(sizes > _TAIL_SEEN * sizes.max())[-1] + 1]
    # By twice that radius an exponential tail has fallen to the square of what was seen.
    return mesh.edges[: np.searchsorted(mesh.edges, 2 * seen_to) + 1]


def settle(scouted: Spectrum, ns: Array, order: int, tolerance: float) -> Spectrum:
    """The levels `ns`, which end with the scouted one, on elements that are chosen for its energy."""
    edges, energy = scouted.equations.mesh.edges, scouted.top
    if scouted.equations.hamiltonian.kernel is not None:
        edges = _without_far_tail(scouted)
    else:
        own = _on_survey(scouted.survey.closer(energy), energy, ns, scouted.breaks, order).refined(tolerance)
        # New elements can miss a thin well that the first ones happened on.
        if abs(own.top - energy) < 1e-2 * abs(scouted.energies[0]) + 1e-9 * abs(energy):
            return own
    return replace(scouted, ns=ns).on(Elements(edges, order)).refined(tolerance)
