"""Lattices: fits to synthetic ensembles, a continuum state, HAL QCD's data, and the cost of a large one."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import eqpot
from eqpot.progress import progress
from examples.lattice import synthetic
from examples.lattice.synthetic import Noise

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
