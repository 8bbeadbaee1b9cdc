"""Write the SYNTHETIC table of examples/momentum.yaml: a deuteron-like state of Hulthen's potential.

u = exp(-a r) - exp(-b r) has phi = 1 / ((k^2 + a^2) (k^2 + b^2)). The table has seven digits, and ends early.
"""

import sys
from pathlib import Path

import numpy as np

A, B = 0.2316, 1.4  # in 1/fm

if __name__ == "__main__":
    k = np.linspace(0, 5, 101)
    phi = 1 / ((k**2 + A**2) * (k**2 + B**2))
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    header = "SYNTHETIC: made by make_data.py\nk(1/fm) phi"
    np.savetxt(folder / "hulthen.txt", np.column_stack([k, phi]), ["%.2f", "%.6e"], header=header)
