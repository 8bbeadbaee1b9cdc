"""Write the SYNTHETIC table of docs/tutorial.md: a neutron in a Woods-Saxon well, with noise."""

import sys
from pathlib import Path

import numpy as np

import eqpot

DEPTH, RADIUS, SURFACE = 52.0, 4.3, 0.65  # MeV, fm, fm

if __name__ == "__main__":
    kinematics = eqpot.Nonrelativistic(mu=916, hbarc=197.3269804)
    level = eqpot.solve(kinematics, lambda r: -DEPTH / (1 + np.exp((r - RADIUS) / SURFACE)), n=1)
    r = np.arange(1, 61) * 0.15
    error = np.full(r.shape, 0.001)
    R = level.u(r) / r + error * np.random.default_rng(1).standard_normal(r.size)
    header = f"SYNTHETIC: a neutron's 2s state, E = {level.energy:.3f} MeV, mu = 916 MeV\nr(fm) R error"
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    np.savetxt(folder / "neutron.txt", np.column_stack([r, R, error]), "%8.4f", header=header)
