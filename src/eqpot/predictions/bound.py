"""A level of a force, and the same level in each of the force's draws."""

from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.physics.elements import Elements
from eqpot.physics.hamiltonian import Hamiltonian, Level, Solution
from eqpot.physics.mesh import Mesh
from eqpot.physics.solver import solve_levels
from eqpot.predictions.force import Force, level_name
from eqpot.uncertainty.trust import Caution

_TIGHTEST_IF_NONLOCAL = 1e-5  # of u; each finer global mesh costs twice the last, and E errs far less
_MOST_MIXING = 0.3  # the norm of the change of u in a typical draw, past which first order will not do


@dataclass(frozen=True, eq=False)
class Bound:
    """Arrays have a row for the mean potential, and then one for each draw."""

    force: Force
    hamiltonian: Hamiltonian
    n: int
    l: int
    level: Solution
    energies: Array
    coefficients: Array  # normalised
    mixing: float

    def u(self, r: Array) -> Array:
        return self.coefficients @ self.level.mesh.basis(r).T

    @property
    def other(self) -> Level:
        """The level on another mesh, to tell the solver's error."""
        return self.level.alternates[0]

    @property
    def doubt(self) -> Caution | None:
        gains = self.energies[1:] - self.energies[0]
        if reason := self.force.why_untrusted(self.level, self.n, self.l, gains):
            return reason
        if self.mixing > _MOST_MIXING:
            return Caution(
                "level_undetermined",
                f"{level_name(self.n, self.l)} is not trusted: within the errors of V its wave function "
                f"changes by {min(self.mixing, 1):.0%}.",
            )
        return None


def _solved(matrix: Array, mesh: Mesh, sources: Array) -> Array:
    """Elements couple only neighbouring points, and a banded solver is far quicker."""
    if not isinstance(mesh, Elements):
        return np.linalg.solve(matrix, sources)
    from scipy.linalg import solve_banded

    bands = np.zeros((2 * mesh.order + 1, len(matrix)))
    for offset in range(min(mesh.order + 1, len(matrix))):
        diagonal = matrix.diagonal(offset)
        bands[mesh.order - offset, offset:] = bands[mesh.order + offset, : len(diagonal)] = diagonal
    return solve_banded((mesh.order, mesh.order), bands, sources, check_finite=False)


def _perturbed(matrix: Array, level: Solution, energy: float, shifts: Array) -> tuple[Array, Array]:
    """The change of the energy to second order, and of the coefficients C to first, for each shift dV.

    (H - E) dC = -(dV - <dV>) C, with dC orthogonal to C; and dE = <dV> + C dV dC.
    """
    c, sizes = level.coefficients, np.abs(matrix.diagonal() - energy)
    pushed = shifts * c
    # The rows of a graded mesh differ by many orders of magnitude, so they are brought to one size.
    balance = 1 / np.sqrt(sizes + c**2 @ sizes)
    shifted = matrix * balance * balance[:, None]
    shifted.flat[:: len(c) + 1] -= energy * balance**2
    # H - E is singular along C. A term on the diagonal picks the solution that is 0 at C's peak.
    peak = np.abs(c).argmax()
    shifted[peak, peak] += 1
    changes = _solved(shifted, level.mesh, ((np.outer(pushed @ c, c) - pushed) * balance).T).T * balance
    changes -= np.outer(changes @ c, c)
    return pushed @ c + np.sum(pushed * changes, axis=1), changes


def _with_draws(force: Force, hamiltonian: Hamiltonian, levels: dict[int, Solution]) -> dict[int, Bound]:
    found, mesh = {}, None
    for n, level in levels.items():
        if level.mesh is not mesh:
            mesh = level.mesh
            shifts = force.shifts(hamiltonian.l, mesh.radii)
            matrix = hamiltonian.matrix(mesh) if len(shifts) else None
        bound = Bound(
            force,
            hamiltonian,
            n,
            hamiltonian.l,
            level,
            np.array([level.energy]),
            level.coefficients[None],
            0.0,
        )
        if matrix is not None:
            gains, changes = _perturbed(matrix, level, level.energy - hamiltonian.kinematics.rest, shifts)
            vectors = np.vstack([level.coefficients, level.coefficients + changes])
            squares = np.sum(changes**2, axis=1)
            bound = replace(
                bound,
                energies=level.energy + np.r_[0, gains],
                coefficients=vectors / np.linalg.norm(vectors, axis=1, keepdims=True),
                mixing=force.magnification * float(np.sqrt(np.quantile(squares, 0.68))),
            )
        found[n] = bound
    return found


def bound_levels(force: Force, l: int, ns: list[int]) -> dict[int, Bound]:
    """Those of the levels n that the force binds."""
    hamiltonian, ns = force.hamiltonian(l), sorted(ns)
    local = hamiltonian.kinematics.local_factor is not None
    tolerance = force.tolerance if local else max(force.tolerance, _TIGHTEST_IF_NONLOCAL)
    levels: list[Solution] = []
    # All at once; failing that, the highest that is bound is found by bisection.
    low, high, trial = 0, len(ns), len(ns) - 1
    while low < high:
        try:
            levels, low = solve_levels(hamiltonian, ns[trial] + 1, tolerance), trial + 1
        except InputError:
            high = trial
        trial = (low + high) // 2
    return _with_draws(force, hamiltonian, {n: levels[n] for n in ns[:low]})
