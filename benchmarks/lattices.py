"""Lattices: fits to synthetic ensembles, a continuum state, HAL QCD's data, and the cost of a large one."""

import os
import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import fft

import eqpot
from examples.lattice.synthetic import Noise
from tests.generators.lattices import CHARM, GLUE, HEAVY, against_hal_qcd, continuum_bias, replicas

HEADER = "Case", "Result"


def cost(size, count):
    """The CPU time of a whole case with a fit, over that of one FFT of every cube; and its memory in MB."""
    family = replace(CHARM, size=size, spacing=3.2 / size, noise=Noise(absolute=1e-4, white=1e-5))
    energy, psi = family.continuum_state()
    family.run(psi, energy)  # loads the modules
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder) / "psi.npy", family.noise.configurations(psi, count, 0).astype(float))
        start = time.process_time()
        for cube in np.load(Path(folder) / "psi.npy", mmap_mode="r"):
            fft.fftn(cube)
        middle = time.process_time()
        eqpot.run_case(family.case(energy), folder)
        ratio = (time.process_time() - middle) / (middle - start)
        tracemalloc.start()
        eqpot.run_case(family.case(energy), folder)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return ratio, peak / 1e6


def _calibration(family, count):
    pulls, p_values = replicas(family, count)
    rejected = f"rejected in {np.mean(p_values < 0.05):.0%}"
    if family.screening:
        return rejected
    bias, inside = np.abs(pulls.mean(axis=0)).max(), np.mean(np.abs(pulls) < 2, axis=0).min()
    return f"bias {bias:.2f} errors; {inside:.0%} within 2 sigma; {rejected}"


# These played no part in the design of the method.
HELD_OUT = {
    "20 configurations, 15^3, improved": replace(
        HEAVY, size=15, spacing=0.13, count=20, laplacian="improved"
    ),
    "Autocorrelated, 300 in bins of 10": replace(
        CHARM, size=16, spacing=0.14, count=300, bin=10, noise=Noise(memory=0.5)
    ),
    "Heavy tails, a window, spectral": replace(
        GLUE, size=20, count=50, noise=Noise(heavy_tails=True), window=[0.2, 0.8], laplacian="spectral"
    ),
    "White noise of 2 % of the peak": replace(
        CHARM, size=20, spacing=0.12, count=60, noise=Noise(relative=0, absolute=0, white=0.02)
    ),
    "Long-range noise of 15 %": replace(
        GLUE, size=18, spacing=0.1, count=40, noise=Noise(0.4, 0.15, 0.01, 0.001, length=4)
    ),
}


FAMILIES = {
    "Charmonium, 24^3": CHARM,
    "Massless Salpeter, 24^3": GLUE,
    "Charmonium in a box of 1.1 fm": replace(CHARM, size=12, spacing=0.09),
    "Massless Salpeter in a box of 1.0 fm": replace(GLUE, size=14, spacing=0.07),
    "Screened charmonium": replace(CHARM, screening=0.2),
    "Screened massless Salpeter": replace(GLUE, screening=0.2),
}


def rows(count=100, size=64):
    if real_files := os.environ.get("EQPOT_REAL_FILES"):
        misses, ours, theirs = against_hal_qcd(Path(real_files) / "hal-xixi")
        errors = f"errors to 1 % at {np.mean(np.abs(ours / theirs - 1) < 0.01):.1%} of the orbits"
        yield (
            "HAL QCD, 48^3",
            f"V to {abs(misses).max():.1e}; {errors}, and to {abs(ours - theirs).max():.0e}",
        )
    for name, family in (FAMILIES | HELD_OUT).items():
        yield name, _calibration(family, count)
    for name, family in {"charmonium": CHARM, "Salpeter, m = 1.3 GeV": HEAVY, "massless": GLUE}.items():
        of_values, of_sites = continuum_bias(replace(family, size=32))
        sites = f"V within 2 at {np.mean(of_sites < 2):.0%} of the orbits"
        result = f"bias {of_values.max():.1f} systematic errors; {sites}"
        yield f"Continuum {name}, 32^3", result
    ratio, megabytes = cost(size, 200)
    yield f"200 configurations of {size}^3", f"{ratio:.1f} times one FFT of them all; {megabytes:.0f} MB"
