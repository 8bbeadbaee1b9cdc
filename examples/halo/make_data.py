"""Write the SYNTHETIC overlap function of docs/halo.md: a weakly bound 2s proton, with noise."""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf

import eqpot

RADIUS, SURFACE, CHARGE = 3.15, 0.65, 11.52  # fm, fm, MeV fm
ENERGY, SPECTROSCOPIC_FACTOR = -0.105, 0.9  # MeV
KINEMATICS = eqpot.Nonrelativistic(mu=883, hbarc=197.3269804)


def level(depth):
    def V(r):
        return -depth / (1 + np.exp((r - RADIUS) / SURFACE)) + CHARGE * erf(r / 2.4) / r

    return eqpot.solve(KINEMATICS, V, n=1)


if __name__ == "__main__":
    depth = brentq(lambda depth: level(depth).energy - ENERGY, 52.6, 55)
    r = np.arange(1, 61) * 0.2
    error = np.full(r.shape, 0.001)
    u = np.sqrt(SPECTROSCOPIC_FACTOR) * level(depth).u(r) + error * np.random.default_rng(1).standard_normal(
        r.size
    )
    header = (
        f"SYNTHETIC: a proton's 2s overlap, E = {ENERGY} MeV, mu = 883 MeV, depth {depth:.4f} MeV\nr(fm) "
        "u error"
    )
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    np.savetxt(folder / "overlap.txt", np.column_stack([r, u, error]), "%8.4f", header=header)
