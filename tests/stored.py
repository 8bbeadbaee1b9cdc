"""Result folders for the tests of the plots and the report, made without the workflow."""

import numpy as np

from eqpot.config.case import read_case
from eqpot.results.files import write_files
from eqpot.stages.whole import run_stages
from examples.lattice import synthetic

PAPER_MESH = {"points": 30, "scale": "paper"}
OSCILLATOR = {
    "model": "oscillator",
    "parameters": {"mu": 0.7, "Lambda": 0.53},
    "state": {"n": 1},
    "mesh": PAPER_MESH,
    "scan": {"from": 0.05, "to": 0.15, "count": 20},
}
COULOMB = {
    "model": "coulomb",
    "parameters": {"mu": 0.7, "kappa": 0.27},
    "state": {"n": 0},
    "mesh": PAPER_MESH | {"points": 100},
}
SALPETER = {"model": "salpeter_airy", "parameters": {"Omega": 0.2}, "state": {"n": 0}, "mesh": PAPER_MESH}
PREDICTING = {
    "model": "coulomb",
    "parameters": {"mu": 1, "kappa": 1},
    "state": {"n": 0},
    "predict": {"levels": [{"n": 1}, {"l": 1}]},
}


def misfitted(folder):
    """A noisy table of an oscillator's ground state, with samples, and the fit of a straight line."""
    r = np.linspace(0.05, 1.6, 32)
    samples = r * np.exp(-2 * r**2) + 0.003 * np.random.default_rng(1).standard_normal((120, len(r)))
    np.savetxt(folder / "u.txt", np.column_stack([r, samples.mean(axis=0)]), header="r u")
    count = len(samples)
    np.savetxt(folder / "jackknife.txt", (samples.sum(axis=0) - samples) / (count - 1))
    return {
        "units": {"energy": "GeV", "length": "fm"},
        "kinematics": {"kind": "nonrelativistic", "mu": 0.7},
        "state": {
            "file": "u.txt",
            "energy": "6 * hbarc^2 / 0.7",
            "samples": {"file": "jackknife.txt", "kind": "jackknife"},
        },
        "fit": {"potential": "sigma*r/hbarc + c", "start": {"sigma": 0.1, "c": 0}},
    }


def gluons_on_a_lattice(folder):
    """Thirty noisy configurations of two massless gluons, and the fit of their true form."""
    energy, psi = synthetic.lattice_state(
        20, 0.12, synthetic.salpeter(0), synthetic.cornell(0.42, 0.45, -0.3)
    )
    noise = synthetic.Noise(relative=0.02, absolute=0.001, white=0.0002)
    np.save(folder / "psi.npy", noise.configurations(psi, 30, 0))
    return {
        "units": {"energy": "GeV", "length": "fm"},
        "kinematics": {"kind": "salpeter", "m1": 0, "m2": 0},
        "state": [{"lattice": {"file": "psi.npy", "spacing": "0.12 fm"}, "energy": round(energy, 5)}],
        "fit": {
            "potential": "sigma*r/hbarc - kappa*hbarc/r + c",
            "start": {"sigma": 0.3, "kappa": 0.3, "c": 0},
            "window": [0.1, 1.2],
        },
        "predict": {"levels": [{"n": 0, "l": 1}]},
        "potential": "0.42*r/hbarc - 0.45*hbarc/r - 0.3",
    }


def store(folder, cases, into=None):
    """Run each case, as a config in this folder would have it. Returns the folder of results."""
    results = (into or folder) / "results"
    for name, written in cases.items():
        write_files(results / "cases" / name, run_stages(read_case(written, folder))[1])
    return results
