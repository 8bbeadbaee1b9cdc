"""One partial wave of a nonrelativistic Hamiltonian that lets the pair come apart."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array, Radial, sample
from eqpot.physics.elements import Elements
from eqpot.physics.hamiltonian import Hamiltonian, kernel_values
from eqpot.physics.propagation import MOST_PHASE, Carried, across_kernel, carry, refined, unresolved

SURVEY = np.geomspace(1e-12, 1e12, 1500)
_IMPENETRABLE = 20.0  # a core that damps u by exp(-20) acts as a wall, to exp(-40)
_STEEP_CORE = 1e4  # r^2 U at the first radius of SURVEY: such a core is steeper than 1/r^2
_MOST_KERNEL_ELEMENTS = 40  # a kernel with a kink at r = s would be refined for ever


class Asymptote(NamedTuple):
    """V = limit + coulomb / r at large r."""

    limit: float
    coulomb: float


def asymptote(potential: Radial | None) -> Asymptote | None:
    """None if V has no such form: it confines, or falls off more slowly than 1/r."""
    if potential is None:
        return Asymptote(0.0, 0.0)
    r = 1e3 * 10.0 ** np.arange(14)
    values = sample(potential, r)
    if np.isnan(values[-1]):  # as for exp(r) / (1 + exp(r))^2, which has long settled when it overflows
        finite = sample(potential, SURVEY)
        finite = finite[np.isfinite(finite)]
        settled = finite.size > 1 and abs(finite[-1] - finite[-2]) <= 1e-12 * np.median(np.abs(finite))
        return Asymptote(float(finite[-1]), 0.0) if settled else None
    if not np.isfinite(values[-2:]).all():
        return None
    limit = values[-1] - (values[-2] - values[-1]) / 9
    # r (V - limit) is read at the farthest radii where round-off leaves it seven digits.
    clear = np.flatnonzero(np.abs(values - limit)[:-2] > 1e-9 * abs(limit) + 1e-100)
    if len(clear) < 2:
        return Asymptote(float(limit), 0.0)
    nearer, farther = (r * (values - limit))[clear[-2:]]
    if abs(farther) < abs(nearer) / 2:
        return Asymptote(float(limit if abs(limit) > abs(values[-2] - limit) else 0.0), 0.0)
    if abs(farther - nearer) > 1e-3 * abs(farther):
        return None
    return Asymptote(float(limit if abs(limit) > abs(values[-1] - limit) else 0.0), float(farther))


@dataclass(frozen=True, eq=False)
class Channel:
    """It works with U = (V - limit) / c + l(l + 1)/r^2, where T = -c Laplacian, so that u'' = (U - k^2) u."""

    hamiltonian: Hamiltonian
    far: Asymptote
    # Changes of V at some radii, one a row. Each result then has a row for V itself, and one for each change.
    shifts: Callable[[Array], Array] | None = None
    shift_step: float = 1.0  # the shifts are this share of the changes of V that they stand for
    tolerance: float = 1e-9  # of a phase, in radians
    known_to: float = 0.0  # V is tabulated up to this radius, and so cannot be continued from inside it
    breaks: tuple[float, ...] = ()  # steps and kinks of V that have been found, beside those that it states

    @property
    def factor(self) -> float:
        assert self.hamiltonian.kinematics.local_factor
        return self.hamiltonian.kinematics.local_factor

    @property
    def beta(self) -> float:
        """U goes as 2 beta / r."""
        return self.far.coulomb / (2 * self.factor)

    @property
    def steps(self) -> tuple[float, ...]:
        """The radii at which V or its slope is known to jump."""
        return (*getattr(self.hamiltonian.potential, "steps", ()), *self.breaks)

    def local(self, r: Array) -> Array:
        """(V - limit) / c. Far out, a formula that overflows has reached its limit."""
        potential = self.hamiltonian.potential
        values = np.zeros(r.shape) if potential is None else sample(potential, r)
        return np.clip(np.nan_to_num(values - self.far.limit), -1e80, 1e80) / self.factor

    def barrier(self, r: Array) -> Array:
        return self.hamiltonian.l * (self.hamiltonian.l + 1) / r**2

    @cached_property
    def _surveyed(self) -> Array:
        return np.where(self.hamiltonian.walls[0] < SURVEY, self.local(SURVEY), 0.0)

    @cached_property
    def short_range(self) -> Array:
        """What the local force adds to the Coulomb one, at the radii of SURVEY. Round-off counts as 0."""
        coulomb = 2 * self.beta / SURVEY
        rest = self._surveyed - coulomb
        return np.where(
            np.abs(rest) > 1e-7 * np.abs(coulomb) + 1e-15 * abs(self.far.limit) / self.factor, rest, 0
        )

    def kernel_strength(self, s: Array | float) -> Array:
        kernel = self.hamiltonian.kernel
        if kernel is None:
            return np.zeros(SURVEY.shape)
        return (
            s * np.abs(np.nan_to_num(sample(kernel, SURVEY, np.asarray(s)), posinf=0, neginf=0)) / self.factor
        )

    @cached_property
    def size(self) -> float:
        """The range of the force: the last radius where it is near its strongest, or bends u strongly."""
        bending = np.minimum(SURVEY**2 * (np.abs(self.short_range) + self.kernel_strength(SURVEY)), 1.0)
        falling = bending > 1.01 * np.roll(bending, -1)  # a 1/r^2 tail bends alike at every radius
        strong = SURVEY[(bending >= bending.max() / 2) & falling][:-1]
        return max(float(strong.max(initial=0.0)), self.hamiltonian.walls[0]) or 1.0

    @cached_property
    def strength(self) -> Array:
        """The size of all that is not Coulomb at the radii of SURVEY, also in the changed potentials."""
        strength = np.abs(self.short_range) + np.maximum(
            self.kernel_strength(SURVEY), self.kernel_strength(self.size)
        )
        if self.shifts:
            strength[::8] += np.abs(self.shifts(SURVEY[::8])).max(axis=0, initial=0) / (
                self.factor * self.shift_step
            )
        return strength

    def last_radius(self, felt: Array) -> float:
        """A radius of SURVEY past all that are `felt`, and past the force's range."""
        last = SURVEY[felt].max(initial=self.size)
        return float(SURVEY[min(np.searchsorted(SURVEY, 1.3 * last), len(SURVEY) - 1)])

    def start(self, k2: float, end: float) -> float:
        """The wall, or a radius so deep in a repulsive core or barrier that u is nothing there."""
        wall = self.hamiltonian.walls[0]
        excess = (self._surveyed + self.barrier(SURVEY) - k2)[(wall < SURVEY) & (end > SURVEY)]
        r = SURVEY[(wall < SURVEY) & (end > SURVEY)]
        if self.hamiltonian.kernel is not None or not r.size:
            return wall
        core = int(np.argmax(excess <= 0)) if (excess <= 0).any() else len(r)
        # Counted from the outside in, with each interval's smaller value.
        depth = np.cumsum((np.sqrt(excess[:core])[1:] * np.diff(r[:core]))[::-1])
        deep = r[: max(core - 1, 0)][::-1][depth > _IMPENETRABLE]
        # Near 0 one element follows a power of r, where a start at a tiny radius would need many.
        is_no_power = self._surveyed[0] * SURVEY[0] ** 2 > _STEEP_CORE
        return float(deep[0]) if deep.size and (is_no_power or deep[0] > r[core - 1] / 30) else wall

    def elements(self, start: float, end: float, k2: Array) -> Elements:
        """Elements that follow the force, and the wave at each of these energies."""
        kernel, size = self.hamiltonian.kernel, min(self.size, end)
        first = start or size / 2
        edges = np.geomspace(first, end, 2 + int(np.log(end / first) / np.log(2.5)))
        steps = [step for step in self.steps if start < step < end]

        def parts_needed(mesh: Elements) -> Array:
            r, ends = np.maximum(mesh.nodes, 1e-100), mesh.nodes[:, -1]
            U = np.where(mesh.nodes > 0, self.local(r), 0)
            # The force at a singular origin sets no wavelength: u is a power of r there.
            felt = U * np.where(mesh.nodes[:, :1] > 0, 1, (r / r[:, -1:]) ** 2) + self.barrier(r[:, -1:])
            phase = mesh.lengths * np.sqrt(np.maximum(k2.max() - felt, felt - k2.min()).max(axis=1))
            missed = unresolved(r**2 * U)
            if kernel is not None and len(ends) < _MOST_KERNEL_ELEMENTS:
                # A rule of order N integrates degree 2N, so most of what it misses of a kernel does no harm.
                for s in r, r.mean(axis=1, keepdims=True), np.array(size):
                    values = np.nan_to_num(sample(kernel, r, s), posinf=0, neginf=0)
                    missed += 1e-3 * ends**2 * mesh.lengths * unresolved(values) / self.factor
            # What an element misses changes r Y by this much, which matters less deep inside the force.
            effect = missed * mesh.lengths / ends * np.minimum(ends / size, 1)
            rough = (effect > self.tolerance) & (missed > 1e-13 * np.abs(r**2 * U).max(axis=1))
            parts = np.maximum(phase / MOST_PHASE, np.where(rough, 2, 1))
            # The element at the origin is only halved, so that a singular V gets ever shorter ones there.
            return np.where(mesh.nodes[:, 0] > 0, parts, np.minimum(parts, 2))

        return refined(np.unique([start, *edges, *steps]), parts_needed)

    def on_nodes(self, mesh: Elements) -> Array:
        """U with the axes potential, element, node. Its value at r = 0 is never used."""
        r = np.where(mesh.nodes > 0, mesh.nodes, mesh.nodes[0, 1])
        U = (self.local(r) + self.barrier(r))[None]
        if self.shifts is None:
            return U
        return np.concatenate([U, U + self.shifts(r.ravel()).reshape(-1, *r.shape) / self.factor])

    def regular(self, k2: Array, end: float) -> Carried:
        """The solution that vanishes at the origin, or at the inner wall, carried to `end`."""
        mesh = self.elements(self.start(float(k2.real.max()), end), end, k2.real)
        U, kernel = self.on_nodes(mesh), self.hamiltonian.kernel
        if kernel is None:
            return carry(mesh.lengths, U, k2[None])
        r = np.append(mesh.radii, end)
        return across_kernel(mesh, U[0], kernel_values(kernel, r, r) / self.factor, k2[None])
