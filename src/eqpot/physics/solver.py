"""The forward solver with an automatic mesh."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.physics.binding import check_no_collapse, rough_radius, threshold
from eqpot.physics.hamiltonian import Hamiltonian, Level, check_symmetric
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.mesh import Mesh
from eqpot.physics.sinc import SincMesh, placement

_MOST_POINTS = 900


@dataclass(frozen=True, eq=False)
class Solution(Level):
    """A level, with the same level on other meshes. Their spread measures its error."""

    alternates: tuple[Level, ...] = ()

    @property
    def energy_error(self) -> float:
        spread = max((abs(other.energy - self.energy) for other in self.alternates), default=np.nan)
        return 2 * spread + 1e-14 * abs(self.energy)


def _locate(hamiltonian: Hamiltonian, n: int, size: float) -> tuple[float, float]:
    """Move a coarse mesh onto level n, and return its centre and width."""
    top = threshold(hamiltonian, size)
    # A level too shallow for the coarse mesh is given a second chance on a fine one.
    for step in min(0.06, 0.8 / (n + 1)), min(0.02, 0.5 / (n + 1)):
        centre, width = size, 0.7
        for _ in range(8):
            level = hamiltonian.level(SincMesh.spanning(centre, width, step, centre / 1e10, centre * 1e6), n)
            if level.energy >= top:
                break
            old_centre, old_width = centre, width
            centre, width = placement(level.mesh.radii, level.coefficients**2)
            settled = abs(np.log(centre / old_centre)) < 0.3 * width and 0.6 < width / old_width < 1.6
            if settled or centre > 1e9 * size:
                break
        if level.energy < top and centre < 1e9 * size:
            return centre, width
    hamiltonian.check_defined(level)
    raise _unbound(hamiltonian, n, top)


def _unbound(hamiltonian: Hamiltonian, n: int, top: float) -> InputError:
    cause = (
        "it does not lie below the potential's value far away. Choose a lower n or l, or a deeper "
        "potential (n counts nodes, from 0)."
        if top > -1e9
        else "the potential falls without limit at large r. Make it level off or rise there."
    )
    return InputError(f"The level n = {n}, l = {hamiltonian.l} is not bound: {cause}")


def _rungs(hamiltonian: Hamiltonian, n: int, size: float) -> Iterator[Mesh]:
    """Ever finer meshes. Their ends move outwards too, so that cutting them off shows as a difference."""
    if hamiltonian.kinematics.is_steep(size):
        for rung in range(7):
            yield LaguerreMesh.reaching(int((40 + 4 * n) * 1.3**rung), 6 * size * 1.25**rung)
        return
    centre, width = _locate(hamiltonian, n, size)
    reach = 1e4 if hamiltonian.kinematics.local_factor is None else 1e2
    for rung in range(12):
        step = min(0.05, 0.7 / (n + 1)) / 1.3**rung
        inner, outer = centre / 10.0 ** (22 + 2 * rung), centre * reach * 2**rung * np.exp(2 * width)
        mesh = SincMesh.spanning(centre * (1 + 0.013 * width * rung), width, step, inner, outer)
        if mesh.points > _MOST_POINTS and rung > 2:
            return
        yield mesh


def _distance(level: Level, other: Level) -> float:
    difference = level.coefficients - level.mesh.coefficients(other.u)
    return float(np.linalg.norm(difference[np.abs(level.coefficients) > 1e-9]))


def solve_level(hamiltonian: Hamiltonian, n: int) -> Solution:
    """Level n, on meshes refined until its wave function stops changing."""
    size = rough_radius(hamiltonian, n)
    check_no_collapse(hamiltonian, size)
    if hamiltonian.kernel is not None:
        check_symmetric(hamiltonian.kernel, size * np.geomspace(0.02, 20, 60))
    round_off = 1e-11 if hamiltonian.kinematics.local_factor is None else 2e-13
    levels: list[Level] = []
    distances = [np.inf]
    for mesh in _rungs(hamiltonian, n, size):
        levels.append(hamiltonian.level(mesh, n))
        if len(levels) == 1:
            hamiltonian.check_defined(levels[0])
        elif len(levels) > 2:
            distances.append(_distance(levels[-1], levels[-3]))
            if distances[-1] < round_off or distances[-2] / 3 < distances[-1] < 300 * round_off:
                break
    *_, coarse, finer, best = levels
    if best.energy >= (top := threshold(hamiltonian, size)):
        raise _unbound(hamiltonian, n, top)
    return Solution(best.energy, best.mesh, best.coefficients, (finer, coarse))


def quick_energies(hamiltonian: Hamiltonian, count: int, tolerance: float) -> Array | None:
    """The lowest levels, if two small Laguerre meshes of different reach agree on them."""
    if hamiltonian.kernel is not None or count > 20:
        return None
    size = rough_radius(hamiltonian, count - 1)
    check_no_collapse(hamiltonian, size)
    previous = np.full(count, np.inf)
    for points, reach in (28, 3.5), (38, 4.5), (56, 7.0), (80, 12.0):
        mesh = LaguerreMesh.reaching(points + 2 * count, reach * size)
        matrix = hamiltonian.matrix(mesh)
        energies = np.linalg.eigvalsh(matrix)[:count] + hamiltonian.kinematics.rest
        if (np.abs(energies - previous) <= tolerance * np.abs(energies)).all():
            return energies if energies[-1] < threshold(hamiltonian, size) else None
        previous = energies
    return None
