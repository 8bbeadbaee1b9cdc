"""Levels for a nonlocal T. It is a function of the whole matrix of p^2, so one mesh must cover the state."""

from collections.abc import Iterator

import numpy as np

from eqpot.physics.binding import threshold
from eqpot.physics.hamiltonian import Hamiltonian, Level
from eqpot.physics.laguerre import LaguerreMesh
from eqpot.physics.mesh import Mesh
from eqpot.physics.sinc import SincMesh, placement

_MOST_POINTS = 900
_ESCAPED = 1e9  # times its expected radius; a state that drifts so far out is not bound
_FINER = 1.3  # from each mesh to the next
_REACH = 1e4  # in radii of the state: a massless particle's u falls only as a power
_ROUND_OFF = 1e-11  # of u, after p^2 is diagonalised


def _locate(hamiltonian: Hamiltonian, n: int, size: float) -> tuple[float, float] | Level:
    """Move a coarse mesh onto level n, and return its centre and width; or the level, if it is unbound."""
    top = threshold(hamiltonian) + hamiltonian.kinematics.rest
    # A level too shallow for the coarse mesh is given a second chance on a fine one. The step shrinks as
    # 1 / (n + 1), so that each lobe keeps a few points.
    for step in min(0.06, 0.8 / (n + 1)), min(0.02, 0.5 / (n + 1)):
        centre, width = size, 0.7
        for _ in range(8):
            level = hamiltonian.level(SincMesh.spanning(centre, width, step, centre / 1e10, centre * 1e6), n)
            if level.energy >= top:
                break
            old_centre, old_width = centre, width
            centre, width = placement(level.mesh.radii, level.coefficients**2)
            # The mesh has arrived once it moves by a small part of its width, and keeps about that width.
            settled = abs(np.log(centre / old_centre)) < 0.3 * width and 0.6 < width / old_width < 1.6
            if settled or centre > _ESCAPED * size:
                break
        if level.energy < top and centre < _ESCAPED * size:
            return centre, width
    return level


def _rungs(hamiltonian: Hamiltonian, n: int, size: float) -> Iterator[Mesh]:
    """Ever finer meshes. Their ends move outwards too, so that cutting them off shows as a difference."""
    if hamiltonian.kinematics.is_steep(size):
        for rung in range(7):
            yield LaguerreMesh.reaching(int((40 + 4 * n) * _FINER**rung), 6 * size * 1.25**rung)
        return
    located = _locate(hamiltonian, n, size)
    if isinstance(located, Level):
        yield located.mesh
        return
    centre, width = located
    for rung in range(12):
        step = min(0.05, 0.7 / (n + 1)) / _FINER**rung
        # A Coulomb term leaves u a low power of r, so the mesh must start very near 0.
        inner, outer = centre / 10.0 ** (22 + 2 * rung), centre * _REACH * 2**rung * np.exp(2 * width)
        # The centre shifts too, lest two meshes share points and agree for that reason.
        mesh = SincMesh.spanning(centre * (1 + 0.013 * width * rung), width, step, inner, outer)
        if mesh.points > _MOST_POINTS and rung > 2:
            return
        yield mesh


def _distance(level: Level, other: Level) -> float:
    """The norm of the difference of two wave functions, without the far tail, which is round-off."""
    difference = level.coefficients - level.mesh.coefficients(other.u)
    return float(np.linalg.norm(difference[np.abs(level.coefficients) > 1e-9]))


def nonlocal_versions(hamiltonian: Hamiltonian, n: int, size: float, tolerance: float) -> list[Level]:
    """Level n on the last three meshes, the best first. They are refined until u stops changing."""
    levels: list[Level] = []
    distances = [np.inf]
    for mesh in _rungs(hamiltonian, n, size):
        levels.append(hamiltonian.level(mesh, n))
        if len(levels) > 2:
            distances.append(_distance(levels[-1], levels[-3]))
            stalled = distances[-2] / 3 < distances[-1] < 300 * _ROUND_OFF
            if distances[-1] < max(tolerance, _ROUND_OFF) or stalled:
                break
    return levels[:-4:-1]


def on_same_meshes(hamiltonian: Hamiltonian, n: int, others: list[Level], tolerance: float) -> list[Level]:
    """Level n on the meshes of a higher one, whose p^2 is already diagonalised; empty if they will not do."""
    levels = [hamiltonian.level(other.mesh, n) for other in others]
    return levels if _distance(levels[0], levels[-1]) < tolerance else []
