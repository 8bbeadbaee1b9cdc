"""Make the SYNTHETIC data of charmonium_lattice.yaml and two_baryons.yaml: python make_data.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
from synthetic import Noise, cornell, correlator, lattice_state, nonrelativistic

SIZE, CONFIGURATIONS = 20, 24
folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent


def with_noise(psi, shared, own, seed):
    """Most of it is the same for all the states of an ensemble, as it is on real gauge configurations."""
    return shared.configurations(psi, CONFIGURATIONS, 0) + own.configurations(psi, CONFIGURATIONS, seed) - psi


def charmonium(spin_product):
    return lambda r: cornell(0.18, 0.35, -0.33)(r) + spin_product * 0.6 * np.exp(-r / 0.2)


for seed, (name, spin_product) in enumerate({"vector": 1 / 4, "pseudoscalar": -3 / 4}.items(), 1):
    energy, psi = lattice_state(SIZE, 0.1, nonrelativistic(1.5 / 2), charmonium(spin_product))
    cubes = with_noise(psi, Noise(0.1, 0.02, 0.001, 0), Noise(0, 0.002, 1e-4, 5e-5), seed)
    np.save(folder / f"synthetic_{name}.npy", cubes.astype(np.float32))
    print(f"{name}: M = {energy + 2 * 1.5:.5f} GeV")


def baryons(r):
    return 0.3 * np.exp(-((r / 0.45) ** 2)) - 0.09 * np.exp(-((r / 0.95) ** 2))


R = correlator(SIZE, 0.22, (0.94, 1.32), baryons, [1.0, 0.5, -0.3])
for t in 9, 10, 11:
    cubes = with_noise(R(0.1 * t), Noise(0.1, 0.01, 0, 0, length=3), Noise(1e-4, 1e-4, 0, 1e-4), t)
    np.save(folder / f"synthetic_R_t{t:02}.npy", cubes.astype(np.float32))
