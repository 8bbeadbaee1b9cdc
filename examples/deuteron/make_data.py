"""Write the SYNTHETIC data of examples/deuteron.yaml: a deuteron-like state of a made-up force.

The coupled equations are solved by finite differences, with none of eqpot's code.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

KINETIC = 197.3269804**2 / (2 * 469.4589)  # hbar^2 / (2 mu), in MeV fm^2
STENCIL = -205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560  # the second derivative, to eighth order
Radial = Callable[[Any], Any]


def s12(J: int) -> Any:
    """The tensor operator for spin 1, between l = J - 1 and J + 1."""
    off = 6 * np.sqrt(J * (J + 1))
    return np.array([[-2 * (J - 1), off], [off, -2 * (J + 2)]]) / (2 * J + 1)


def coupled_state(
    central: Radial, tensor: Radial, kinetic: float, J: int, n: int, step: float, points: int
) -> tuple[Any, Any, Any, float]:
    """r, u, w and E of the level with n others below it. The potentials must be even in r."""
    r, reach = step * (np.arange(points) + 0.5), len(STENCIL) - 1
    offsets = range(-reach, reach + 1)
    second = sparse.diags([STENCIL[abs(k)] for k in offsets], offsets, (points, points)).tolil()
    for i in range(reach):
        for j in range(reach - i):  # points below r = 0 mirror those above, with the parity of r^J
            second[i, j] += (-1) ** J * STENCIL[i + j + 1]
    blocks = [[sparse.diags(entry * tensor(r)) for entry in row] for row in s12(J)]
    for k, l in enumerate([J - 1, J + 1]):
        blocks[k][k] += sparse.diags(central(r) + kinetic * l * (l + 1) / r**2) - kinetic * second / step**2
    below_all = np.min(central(r) - 4 * np.abs(tensor(r)))
    energies, vectors = eigsh(sparse.bmat(blocks, "csc"), n + 1, sigma=below_all, v0=np.ones(2 * points))
    u, w = vectors[:, n].reshape(2, -1) * np.sign(vectors[reach, n]) / np.sqrt(step)
    return r, u, w, energies[n]


def central(r: Any) -> Any:
    return 600 * np.exp(-((r / 0.6) ** 2)) - 75 * np.exp(-((r / 1.5) ** 2))


def tensor(r: Any) -> Any:
    return -70 * r**2 * np.exp(-((r / 1.2) ** 2))


if __name__ == "__main__":
    *columns, energy = coupled_state(central, tensor, KINETIC, J=1, n=0, step=0.02, points=3000)
    header = f"SYNTHETIC: made by make_data.py; E = {energy:.7f} MeV\nr u w"
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    np.savetxt(
        folder / "waves.txt", np.column_stack(columns)[2:500:3], ["%.2f", "%.6e", "%.6e"], header=header
    )
