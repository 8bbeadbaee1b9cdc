"""Noisy tables with a wrong l or that are no function of r alone, and sound ones that must not be doubted."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import sparse
from scipy.linalg import circulant
from scipy.sparse.linalg import eigsh

import eqpot
from eqpot.arrays import Array
from tests.generators.faults import SMOOTH, Trial, measured, sound
from tests.generators.noise import KINEMATICS, MU

HEADER = "Tables", "Count", "Cause named", "Other warnings", "Trusted", "Trusted and 5 V_err off"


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


FAMILIES = {
    "Sound": (sound, None),
    "With a wrong l": (wrong_l, "wrong_l"),
    "Cubic orbits": (cubic_orbits, "cubic_orbits"),
    "An axis of a periodic box": (periodic_box, "periodic_box"),
}


def judged(trial: Trial, cause: str | None) -> list[float]:
    curve, exact = trial
    # A cut tail is no doubt about the data, and a lattice has a box as well as orbits.
    kinds = {warning.kind for warning in curve.warnings} - {"cut_tail"}
    others = set() if cause in kinds else kinds
    body = np.abs(curve.u) > 0.1 * curve.peak
    wrong = curve.trusted & (np.abs(curve.V - exact) > 5 * curve.V_err)
    return [cause in kinds, bool(others), curve.trusted[body].mean(), wrong.any()]


def rows(count: int = 200) -> Iterator[tuple[str, ...]]:
    for name, (trial, cause) in FAMILIES.items():
        seeds = range(count if cause is None else count // 4)
        named, *rest = np.mean([judged(trial(seed), cause) for seed in seeds], axis=0)
        yield name, str(len(seeds)), f"{named:.0%}" if cause else "", *(f"{share:.0%}" for share in rest)
