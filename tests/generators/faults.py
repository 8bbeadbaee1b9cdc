"""Noisy tables with a wrong l or that are no function of r alone, and sound ones that must not be doubted."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import sparse
from scipy.linalg import circulant
from scipy.sparse.linalg import eigsh

import eqpot
from eqpot.arrays import Array
from eqpot.potential.potential import Potential
from tests.generators.noise import KINEMATICS, MU, POTENTIALS

Trial = tuple[Potential, Array]  # the result, and the true V at its radii
SMOOTH = list(POTENTIALS)[:3]


@cache
def _level(kinematics: str, potential: str, n: int, l: int) -> tuple[float, Callable[[Array], Array], float]:
    """The energy, u, and the radius at which u has fallen to 1 % of its peak."""
    level, r = (
        eqpot.solve(KINEMATICS[kinematics], POTENTIALS[potential], n=n, l=l),
        np.linspace(0.01, 40, 800),
    )
    size = np.abs(level.u(r))
    return level.energy, level.u, r[size > 0.01 * size.max()][-1]


def measured(seed: int, kinematics: str, potential: str, n: int, true_l: int, l: int) -> Trial:
    """With 25 to 200 rows, and noise of 0.1 to 3 % that is independent or, with samples, correlated."""
    random = np.random.default_rng(seed)
    energy, u, reach = _level(kinematics, potential, n, true_l)
    r = np.linspace(0, reach * random.uniform(0.7, 1.3), 1 + random.choice([25, 50, 200]))[1:]
    sigma = random.choice([0.001, 0.01, 0.03]) * np.abs(u(r)).max()
    if random.random() < 0.6:
        values, errors = u(r) + sigma * random.standard_normal(len(r)), {"error": sigma}
    else:
        count, lags = int(random.choice([30, 100])), np.subtract.outer(r, r) / (0.1 * reach)
        root = np.linalg.cholesky(0.99 * np.exp(-(lags**2) / 2) + 0.01 * np.eye(len(r)))
        waves = u(r) + sigma * np.sqrt(count) * random.standard_normal((count, len(r))) @ root.T
        values, errors = waves.mean(axis=0), {"covariance": np.cov(waves.T) / count, "samples": count}
    curve = eqpot.invert_table(r, values, energy, KINEMATICS[kinematics], l=l, **errors)
    return curve, POTENTIALS[potential](curve.r)


def sound(seed: int) -> Trial:
    potential, kinematics = list(POTENTIALS)[seed % 6], list(KINEMATICS)[seed // 6 % 2]
    n, l = [(0, 0), (0, 1), (0, 0), (1, 0)][seed // 12 % 4] if potential in SMOOTH else (0, 0)
    return measured(seed, kinematics, potential, n, l, l)


def wrong_l(seed: int) -> Trial:
    true_l, l = [(1, 0), (0, 1), (2, 0), (1, 2)][seed % 4]
    return measured(seed, "Schrödinger", SMOOTH[seed % 3], 0, true_l, l)


@cache
def _lattice_state(sites: int, spacing: float, spectral: bool) -> tuple[float, Array, Array, Array]:
    """Of a Gaussian well in a periodic cube: E, then each orbit's (x, y, z), radius and psi."""
    k = 2 * np.pi * np.fft.fftfreq(sites)
    ring = sparse.csr_array(circulant(np.fft.ifft(-(k**2) if spectral else 2 * np.cos(k) - 2).real.round(14)))
    laplacian = sparse.kronsum(sparse.kronsum(ring, ring), ring) / spacing**2
    xyz = np.indices((sites,) * 3).reshape(3, -1)
    r = spacing * np.linalg.norm(np.minimum(xyz, sites - xyz), axis=0)
    hamiltonian = sparse.diags(_well(r)) - laplacian / (2 * MU)
    energies, vectors = eigsh(hamiltonian, 1, which="SA", v0=np.exp(-r), tol=1e-10)
    x, y, z = xyz
    orbits = (sites / 2 >= x) & (x >= y) & (y >= z) & (x > 0)
    return float(energies[0]), xyz[:, orbits], r[orbits], np.abs(vectors[orbits, 0])


def _well(r: Array) -> Array:
    return -4.5 * np.exp(-(r**2) / 1.5)


def _on_lattice(seed: int, sites: int, spacing: float, axis_only: bool) -> Trial:
    random, count = np.random.default_rng(seed), 60
    energy, xyz, r, psi = _lattice_state(sites, spacing, spectral=axis_only)  # the box alone is then at fault
    if axis_only:
        r, psi = r[xyz[1] == 0], psi[xyz[1] == 0]
    smooth = random.standard_normal((count, 6)) @ np.cos(np.outer(range(6), np.pi * r / r.max()))
    noise = random.choice([0.003, 0.02]) * (smooth + random.standard_normal((count, len(r))))
    waves = r * psi * (1 + noise)
    curve = eqpot.invert_table(
        r,
        waves.mean(axis=0),
        energy,
        KINEMATICS["Schrödinger"],
        covariance=np.cov(waves.T) / count,
        samples=count,
    )
    return curve, _well(curve.r)


def cubic_orbits(seed: int) -> Trial:
    return _on_lattice(seed, 16, [0.4, 0.6][seed % 2], axis_only=False)


def periodic_box(seed: int) -> Trial:
    return _on_lattice(seed, 24, [0.2, 0.28][seed % 2], axis_only=True)
