"""The exact equivalent local potential of a nonlocal kernel, Eq. (25). It serves as a reference only."""

import numpy as np

from eqpot.arrays import Array, Kernel, Radial, in_blocks, sample
from eqpot.physics.hamiltonian import check_symmetric, kernel_values
from eqpot.physics.state import State

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def _gauss(starts: Array, ends: Array) -> tuple[Array, Array]:
    half = (ends - starts)[:, None] / 2
    return starts[:, None] + half * (1 + _NODES), half * _WEIGHTS


def equivalent_potential(potential: Radial | None, kernel: Kernel, state: State) -> Radial:
    """V + (integral of W u) / u."""
    last = state.extent.last
    check_symmetric(kernel, np.linspace(state.extent.first, last, 60))
    edges = np.unique([*np.linspace(0, last, 60), *np.geomspace(1e-6 * last, 1e3 * last, 100)])
    # Past the last panel where u is not 0 there is nothing to add.
    edges = edges[: np.flatnonzero(state.u(edges))[-1] + 2]
    s, weights = _gauss(edges[:-1], edges[1:])
    weighted = (weights * state.u(s)).ravel()

    def integral(r: Array) -> Array:
        panels = (kernel_values(kernel, r, s.ravel()) * weighted).reshape(len(r), *s.shape).sum(axis=2)
        # A kernel may have a kink at s = r, so the panel that holds r is split there.
        own = np.minimum(np.searchsorted(edges, r), len(s)) - 1
        panels[np.arange(len(r)), own] = 0
        total = panels.sum(axis=1)
        for points, factors in _gauss(edges[own], r), _gauss(r, edges[own + 1]):
            total += np.sum(kernel_values(kernel, r, points) * factors * state.u(points), axis=1)
        return total

    def equivalent(r: Array) -> Array:
        return in_blocks(integral, r, 256) / state.u(r) + (0 if potential is None else sample(potential, r))

    return equivalent
