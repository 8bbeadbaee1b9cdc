"""SYNTHETIC lattice wave functions, for the examples, the tests and the benchmarks.

Nothing here comes from eqpot. The Hamiltonian acts on the whole cube, is built from stencil matrices, and is
solved by Lanczos's method. Energies are in GeV and lengths in fm.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import circulant, eigh
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import LinearOperator, eigsh

HBARC = 0.1973269804593025


def nonrelativistic(mu):
    return lambda p2: p2 / (2 * mu)


def salpeter(mass):
    return lambda p2: 2 * np.sqrt(p2 + mass**2)


def cornell(sigma, kappa, c):
    return lambda r: sigma * r / HBARC - kappa * HBARC / r + c


def screened(sigma, kappa, c, screening):
    """A string that breaks: the linear term levels off at sigma / screening."""
    return lambda r: sigma / screening * (1 - np.exp(-screening * r / HBARC)) - kappa * HBARC / r + c


def distances(size):
    """Of each site from the nearest image of the origin, in spacings."""
    x = np.minimum(np.arange(size), size - np.arange(size))
    return np.sqrt(x[:, None, None] ** 2 + x[:, None] ** 2 + x**2)


def second_difference(size, laplacian):
    """The matrix of -d^2/dx^2 on a ring."""
    column = np.zeros(size)
    if laplacian == "spectral":  # the stencil of infinite order, wrapped around a ring of even size
        k = np.arange(1, size)
        column[0] = np.pi**2 / 3 * (1 + 2 / size**2)
        column[1:] = 2 * (-1.0) ** k * (np.pi / size / np.sin(np.pi * k / size)) ** 2
    else:
        stencil = {"nearest": [-1, 2, -1], "improved": np.array([1, -16, 30, -16, 1]) / 12}[laplacian]
        np.add.at(column, (np.arange(len(stencil)) - len(stencil) // 2) % size, stencil)
    return circulant(column)


def lattice_hamiltonian(size, spacing, kinetic, potential, laplacian):
    """As a function of a flattened cube. The origin gets V at 0.4 spacings."""
    values, modes = np.linalg.eigh(second_difference(size, laplacian))
    values[0] = 0.0  # the constant mode, whose round-off a square root would enlarge
    T = kinetic((HBARC / spacing) ** 2 * (values[:, None, None] + values[:, None] + values))
    V = potential(spacing * np.maximum(distances(size), 0.4))

    def along_axes(matrix, cube):
        for _ in range(3):
            cube = np.tensordot(cube, matrix, (0, 0))
        return cube

    def hamiltonian(flat):
        cube = flat.reshape(V.shape)
        return (along_axes(modes.T, T * along_axes(modes, cube)) + V * cube).ravel()

    return hamiltonian


def lattice_state(size, spacing, kinetic, potential, laplacian="nearest"):
    """The ground state's energy and psi, with a peak of 1."""
    hamiltonian = lattice_hamiltonian(size, spacing, kinetic, potential, laplacian)
    start = np.exp(-8 * distances(size) / size).ravel()
    energy, psi = eigsh(LinearOperator((size**3,) * 2, hamiltonian, dtype=float), 1, which="SA", v0=start)
    return float(energy[0]), (psi / psi[np.abs(psi).argmax()]).reshape((size,) * 3)


def correlator(size, spacing, masses, potential, amplitudes):
    """R(t), with t in fm: the lowest states with cubic symmetry, each with a peak of its amplitude at t = 0.

    A state with the Schroedinger energy k^2 / (2 mu) decays with the relativistic energy of that k.
    """
    mu = np.prod(masses) / np.sum(masses)
    hamiltonian = lattice_hamiltonian(size, spacing, nonrelativistic(mu), potential, "nearest")
    folded = np.minimum(np.arange(size), size - np.arange(size))
    sites = np.sort(folded[np.indices((size,) * 3)].reshape(3, -1), axis=0)
    _, orbit, counts = np.unique(sites, axis=1, return_inverse=True, return_counts=True)
    basis = (orbit.ravel() == np.arange(len(counts))[:, None]) / np.sqrt(counts)[:, None]
    matrix = basis @ np.transpose([hamiltonian(row) for row in basis])
    energies, vectors = eigh(matrix, subset_by_index=(0, len(amplitudes) - 1))
    states = vectors.T @ basis
    states /= np.take_along_axis(states, np.abs(states).argmax(axis=1)[:, None], axis=1)
    rates = sum(np.sqrt(mass**2 + 2 * mu * energies) - mass for mass in masses) / HBARC
    return lambda t: (amplitudes * np.exp(-rates * t) @ states).reshape((size,) * 3)


def continuum_state(size, spacing, kinetic, potential, points=800):
    """The same for the state in the continuum, solved in a basis of sines and then sampled at the sites."""
    radius = size * spacing
    n = np.arange(1, points)
    sines = np.sqrt(2 / points) * np.sin(np.pi * np.outer(n, n) / points)
    matrix = sines * kinetic((HBARC * np.pi * n / radius) ** 2) @ sines + np.diag(
        potential(radius * n / points)
    )
    energy, u = eigh(matrix, subset_by_index=(0, 0))
    radii, which = np.unique(spacing * distances(size), return_inverse=True)
    psi = np.sinc(np.outer(radii, n) / radius) @ (n * (sines @ u[:, 0]))
    return float(energy[0]), (psi / psi[np.abs(psi).argmax()])[which].reshape((size,) * 3)


@dataclass(frozen=True)
class Noise:
    """Of one configuration, for a psi with a peak of 1."""

    amplitude: float = 0.1  # of the whole cube
    relative: float = 0.03  # a smooth field that multiplies psi
    absolute: float = 0.003  # a smooth field that does not fall with psi, and so drowns its tail
    white: float = 0.0005  # independent at each site
    length: float = 2.0  # over which the smooth fields are correlated, in spacings
    memory: float = 0.0  # the correlation of one configuration's noise with the next
    heavy_tails: bool = False  # whether the size of the noise varies between configurations

    def configurations(self, psi, count, seed):
        random = np.random.default_rng(seed)
        blur = gaussian_filter(np.eye(len(psi)), (self.length, 0), mode="wrap")
        blur /= np.linalg.norm(blur[0])

        def smooth():
            field = random.standard_normal(psi.shape, dtype=np.float32)
            for _ in range(3):
                field = np.tensordot(field, blur, (0, 0))
            return field

        cubes = np.empty((count, *psi.shape), dtype=np.float32)
        noise = None
        for cube in cubes:
            new = psi * (self.amplitude * random.normal() + self.relative * smooth())
            new += self.absolute * smooth() + self.white * random.standard_normal(psi.shape, dtype=np.float32)
            if self.heavy_tails:
                new *= random.lognormal(-0.25, 0.5)
            noise = new if noise is None else self.memory * noise + np.sqrt(1 - self.memory**2) * new
            cube[:] = psi + noise
        return cubes
