"""Make the SYNTHETIC configurations of examples/lattice.yaml: python make_data.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
from synthetic import Noise, cornell, lattice_state, salpeter, screened

SIZE, SPACING, CONFIGURATIONS = 20, 0.12, 30
POTENTIALS = {"cornell": cornell(0.42, 0.45, -0.3), "screened": screened(0.42, 0.45, -0.3, 0.3)}

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
for seed, (name, potential) in enumerate(POTENTIALS.items()):
    energy, psi = lattice_state(SIZE, SPACING, salpeter(0), potential)
    noise = Noise(relative=0.02, absolute=0.001, white=0.0002)
    np.save(folder / f"synthetic_{name}.npy", noise.configurations(psi, CONFIGURATIONS, seed))
    print(f"{name}: E = {energy:.5f} GeV")
