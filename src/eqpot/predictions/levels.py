"""The bound levels of an interaction, and their change along each error mode of V by perturbation theory."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.physics.continuum import positive_near_origin
from eqpot.physics.elements import Elements
from eqpot.physics.hamiltonian import Hamiltonian, Level, Solution
from eqpot.physics.mesh import Mesh
from eqpot.physics.solver import solve_levels
from eqpot.predictions.interaction import MODE_STEP, Interaction, level_name
from eqpot.predictions.prediction import Name, Prediction
from eqpot.uncertainty.trust import Finding

_TIGHTEST_IF_NONLOCAL = 1e-5  # of u; each finer mesh then costs twice the last, and E errs far less than u
_CLEAR_OF_ERROR = 100.0  # times the solver's tolerance; a smaller u may have either sign
LARGEST_CHANGE = 0.3  # the norm of the error of u, past which first order will not do


@dataclass(frozen=True, eq=False)
class BoundLevel:
    """One level. Its arrays have a row for V, and then one for the small step along each error mode."""

    interaction: Interaction
    hamiltonian: Hamiltonian
    n: int
    l: int
    solution: Solution
    energies: Array
    coefficients: Array  # normalised

    def u(self, r: Array) -> Array:
        return self.solution.mesh.expand(self.coefficients, r)

    @property
    def alternate(self) -> Level:
        """The same level on another mesh, which shows the solver's error."""
        return self.solution.alternates[0]

    @property
    def faint(self) -> float:
        """The share of its peak under which u is lost in the solver's error."""
        return _CLEAR_OF_ERROR * self.interaction.tolerance

    def prediction(self, quantity: str, rows: Array, numerical: float) -> Prediction:
        """Return one of the level's quantities, from its rows and the error of its computation."""
        return Prediction(Name(quantity, self.n, self.l), self.interaction.uncertain(self.l, rows, numerical))

    @cached_property
    def finding(self) -> Finding | None:
        """Why none of the level's quantities is trusted, if that is so."""
        if finding := self.interaction.level_finding(self.solution, self.n, self.l, self.energies):
            return finding
        change = np.linalg.norm(self.coefficients - self.coefficients[0]) / MODE_STEP
        if change <= LARGEST_CHANGE:
            return None
        text = f"is not trusted: within the errors of V its wave function changes by {min(change, 1):.0%}."
        return Finding("level_undetermined", f"{level_name(self.n, self.l)} {text}")


def _solved(matrix: Array, mesh: Mesh, sources: Array) -> Array:
    """Solve a symmetric linear system. The matrix of finite elements is banded."""
    if not isinstance(mesh, Elements):
        return np.linalg.solve(matrix, sources)
    from scipy.linalg import solve_banded

    bands = np.zeros((2 * mesh.order + 1, len(matrix)))
    for offset in range(min(mesh.order + 1, len(matrix))):
        diagonal = matrix.diagonal(offset)
        bands[mesh.order - offset, offset:] = bands[mesh.order + offset, : len(diagonal)] = diagonal
    return solve_banded((mesh.order, mesh.order), bands, sources, check_finite=False)


def _first_order(matrix: Array, solution: Solution, energy: float, shifts: Array) -> tuple[Array, Array]:
    """Return the changes of the energy and of the coefficients C, for each shift dV of the potential.

    dE = <dV>, and dC solves (H - E) dC = -(dV - dE) C and is orthogonal to C.
    """
    c, sizes = solution.coefficients, np.abs(matrix.diagonal() - energy)
    pushed = shifts * c
    # The rows of a graded mesh differ by many orders of magnitude, so they are brought to one size.
    balance = 1 / np.sqrt(sizes + c**2 @ sizes)
    shifted = matrix * balance * balance[:, None]
    shifted.flat[:: len(c) + 1] -= energy * balance**2
    # H - E is singular along C. A term on the diagonal picks the solution that is 0 at C's peak.
    peak = np.abs(c).argmax()
    shifted[peak, peak] += 1
    changes = _solved(shifted, solution.mesh, ((np.outer(pushed @ c, c) - pushed) * balance).T).T * balance
    return pushed @ c, changes - np.outer(changes @ c, c)


def _solutions(hamiltonian: Hamiltonian, ns: list[int], tolerance: float) -> dict[int, Solution]:
    """Solve the ascending levels n all at once. If the highest is not bound, find by bisection which are."""
    solutions: list[Solution] = []
    low, high, trial = 0, len(ns), len(ns) - 1
    while low < high:
        try:
            solutions, low = solve_levels(hamiltonian, ns[trial] + 1, tolerance), trial + 1
        except InputError:
            high = trial
        trial = (low + high) // 2
    return {n: solutions[n] for n in ns[:low]}


def bound_levels(interaction: Interaction, l: int, ns: list[int], precise: bool) -> dict[int, BoundLevel]:
    """Return those of the levels n that the interaction binds. With `precise`, no time is saved on u."""
    hamiltonian, tolerance = interaction.hamiltonian(l), interaction.tolerance
    if hamiltonian.kinematics.local_factor is None and not precise:
        tolerance = max(tolerance, _TIGHTEST_IF_NONLOCAL)
    levels, mesh = {}, None
    for n, solution in _solutions(hamiltonian, sorted(ns), tolerance).items():
        if solution.mesh is not mesh:  # levels often share a mesh, and its matrix is dear
            mesh = solution.mesh
            shifts = interaction.shifts(l, mesh.radii)
            matrix = hamiltonian.matrix(mesh) if len(shifts) else None
        energies, coefficients = np.array([solution.energy]), solution.coefficients[None]
        if matrix is not None:
            dE, dC = _first_order(matrix, solution, solution.energy - hamiltonian.kinematics.rest, shifts)
            energies, coefficients = (
                np.r_[energies, energies + dE],
                np.vstack([coefficients, coefficients + dC]),
            )
        normalised = coefficients / np.linalg.norm(coefficients, axis=1, keepdims=True)
        normalised = positive_near_origin(normalised, _CLEAR_OF_ERROR * tolerance)
        levels[n] = BoundLevel(interaction, hamiltonian, n, l, solution, energies, normalised)
    return levels
