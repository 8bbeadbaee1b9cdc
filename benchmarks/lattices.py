"""Lattices: fits to synthetic ensembles, a continuum state, HAL QCD's data, and the cost of a large one."""

import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy import fft

import eqpot
from eqpot.progress import progress
from examples.lattice import synthetic
from examples.lattice.synthetic import Noise

HEADER = "Case", "Result"
CORNELL = {
    "potential": "sigma*r/hbarc - kappa*hbarc/r + c",
    "start": {"sigma": 0.3, "kappa": 0.3, "c": 0},
}


@dataclass(frozen=True)
class Family:
    kinematics: dict
    kinetic: Callable
    truth: tuple[float, float, float]  # sigma, kappa and c
    size: int
    spacing: float
    count: int = 100
    noise: Noise = field(default_factory=Noise)
    bin: int = 1
    window: list[float] | None = None
    laplacian: str = "nearest"
    screening: float = 0.0

    @property
    def potential(self):
        if self.screening:
            return synthetic.screened(*self.truth, self.screening)
        return synthetic.cornell(*self.truth)

    def state(self):
        return synthetic.lattice_state(self.size, self.spacing, self.kinetic, self.potential, self.laplacian)

    def continuum_state(self):
        return synthetic.continuum_state(self.size, self.spacing, self.kinetic, self.potential)

    def case(self, energy, **keys):
        """For the file psi.npy. `keys` go under `lattice`."""
        lattice = {"file": "psi.npy", "spacing": self.spacing, "bin": self.bin, "laplacian": self.laplacian}
        return {
            "units": {"energy": "GeV", "length": "fm"},
            "kinematics": self.kinematics,
            "state": {"lattice": lattice | keys, "energy": energy},
            "fit": CORNELL | {"window": self.window},
        }

    def run(self, cubes, energy):
        with tempfile.TemporaryDirectory() as folder:
            np.save(Path(folder) / "psi.npy", cubes)
            return eqpot.run_case(self.case(energy), folder)


CHARM = Family(
    {"kind": "nonrelativistic", "mu": 0.75}, synthetic.nonrelativistic(0.75), (0.155, 0.713, 0.0), 24, 0.11
)
GLUE = Family({"kind": "salpeter", "m1": 0, "m2": 0}, synthetic.salpeter(0), (0.42, 0.45, -0.3), 24, 0.09)
HEAVY = Family(
    {"kind": "salpeter", "m1": 1.3, "m2": 1.3}, synthetic.salpeter(1.3), (0.18, 0.45, -0.3), 24, 0.11
)
FAMILIES = {
    "Charmonium, 24^3": CHARM,
    "Massless Salpeter, 24^3": GLUE,
    "Charmonium in a box of 1.1 fm": replace(CHARM, size=12, spacing=0.09),
    "Massless Salpeter in a box of 1.0 fm": replace(GLUE, size=14, spacing=0.07),
    "Screened charmonium": replace(CHARM, screening=0.2),
    "Screened massless Salpeter": replace(GLUE, screening=0.2),
}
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


def fitted(result):
    """The values of sigma, kappa and c, their statistical errors, and their systematic ones."""
    summary = result.summary
    rows = [
        (x["value"], x["error"], summary["fit_quality"]["systematic"][k]) for k, x in summary["fit"].items()
    ]
    return np.array(rows).T


def replicas(family, count):
    """Each replica's pulls of the three parameters, and its p-value."""
    energy, psi = family.state()
    pulls, p_values = [], []
    for seed in progress(range(count), "replicas"):
        result = family.run(family.noise.configurations(psi, family.count, seed), energy)
        values, errors, _ = fitted(result)
        pulls.append((values - family.truth) / errors)
        p_values.append(result.summary["fit_quality"]["p_value"])
    return np.array(pulls), np.array(p_values)


def _calibration(family, count):
    pulls, p_values = replicas(family, count)
    rejected = f"rejected in {np.mean(p_values < 0.05):.0%}"
    if family.screening:
        return rejected
    bias, inside = np.abs(pulls.mean(axis=0)).max(), np.mean(np.abs(pulls) < 2, axis=0).min()
    return f"bias {bias:.2f} errors; {inside:.0%} within 2 sigma; {rejected}"


def continuum_bias(family):
    """Without noise: each parameter's bias over its systematic error, and the same for V by orbit."""
    energy, psi = family.continuum_state()
    result = family.run(psi, energy)
    values, _, systematic = fitted(result)
    table = result.table[(result.table.r > 0) & (result.table.r < family.size * family.spacing / 4)]
    return np.abs(values - family.truth) / systematic, abs(table.V - family.potential(table.r)) / table.V_sys


def against_hal_qcd(folder):
    """Each orbit's difference from the authors' V, our error, and theirs."""
    lattice = {"file": "psi.npy", "spacing": 1, "bin": 2}
    case = {"kinematics": {"kind": "nonrelativistic", "mu": 0.3325}}
    table = eqpot.run_case(case | {"state": {"lattice": lattice, "energy": "unknown"}}, folder).table
    theirs = np.loadtxt(folder / "expected.txt")
    ours = table.set_index(["x", "y", "z"]).loc[[tuple(site) for site in theirs[:, :3].astype(int)]]
    return ours.V.to_numpy() - theirs[:, 4], ours.V_err.to_numpy(), theirs[:, 5]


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
