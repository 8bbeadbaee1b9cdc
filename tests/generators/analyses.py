"""Uncertain numbers, sums of channels and the time-dependent method, against closed forms and replicas."""

import time
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import eqpot
from examples.lattice import synthetic
from examples.lattice.synthetic import Noise
from tests.generators.real_files import FOLDER
from tests.generators.replicas import over_seeds

UNITS = {"energy": "GeV", "length": "fm"}
CHARM = {"kind": "nonrelativistic", "mu": 0.75}
TRUTH = {"sigma": 0.18, "kappa": 0.35, "c": -0.3, "S": 0.6, "b": 0.2}
MASSES = 0.94, 1.87


def glueball(A: Any = 0.88, B: Any = 1.03, m: Any = 0.5) -> dict[str, Any]:
    return {
        "units": UNITS,
        "kinematics": {"kind": "salpeter", "m1": "m", "m2": "m"},
        "parameters": {"A": A, "B": B, "m": m},
        "state": {"R": "exp(-A*(r/0.29)^B)", "energy": 1.71},
        "radii": [0.1, 0.2, 0.4, 0.7, 1.0],
        "fit": {"potential": "a*r - k/r + c", "start": {"a": 1, "k": 0.1, "c": 0}, "window": [0.1, 1]},
    }


def _errors_from_numbers(result: Any) -> Any:
    """A fitted value's error also holds the form's misfit, which no draw of the numbers shows."""
    budgets = result.summary["fit_quality"]["budget"].values()
    return np.r_[result.table.V_err, [np.linalg.norm([own[name] for name in "ABm"]) for own in budgets]]


def _at_random_numbers(values: Any, index: int) -> Any:
    result = eqpot.run_case(glueball(*values[index]))
    return np.r_[result.table.V, [own["value"] for own in result.summary["fit"].values()]]


def against_draws(count: int) -> tuple[float, float, float]:
    """The worst relative miss of an error, in V and in the fit; and the time over that without errors.

    A draw also moves the fit's weight u^2. The fit counts that as part of the form's misfit.
    """
    case = glueball("0.88 +- 0.03", "1.03 +- 0.02", "0.5 +- 0.03") | {"correlations": [["A", "B", -0.5]]}
    eqpot.run_case(glueball())
    start = time.process_time()
    eqpot.run_case(glueball())
    middle, errors = time.process_time(), _errors_from_numbers(eqpot.run_case(case))
    ratio = (time.process_time() - middle) / (middle - start)
    # The draws are given exactly the stated mean and covariance, so that a few hundred are enough.
    normal = np.random.default_rng(0).standard_normal((count, 3))
    normal = np.linalg.qr(normal - normal.mean(axis=0))[0] * np.sqrt(count)
    root = np.linalg.cholesky([[1, -0.5, 0], [-0.5, 1, 0], [0, 0, 1]])
    values = [0.88, 1.03, 0.5] + normal @ root.T * [0.03, 0.02, 0.03]
    spread = over_seeds(partial(_at_random_numbers, values), count).std(axis=0)
    of_V, of_fit = np.split(np.abs(errors / spread - 1), [len(case["radii"])])
    return float(of_V.max()), float(of_fit.max()), ratio


def _channel(spin_product: float) -> Any:
    central = synthetic.cornell(TRUTH["sigma"], TRUTH["kappa"], TRUTH["c"])
    return lambda r: central(r) + spin_product * TRUTH["S"] * np.exp(-r / TRUTH["b"])


@cache
def _on_lattice(spin_product: float) -> Any:
    return synthetic.lattice_state(16, 0.12, synthetic.nonrelativistic(CHARM["mu"]), _channel(spin_product))


@cache
def _in_continuum(spin_product: float) -> Any:
    return eqpot.solve(eqpot.Nonrelativistic(CHARM["mu"], hbarc=synthetic.HBARC), _channel(spin_product))


def lattice_channel(spin_product: float, seed: int, count: int = 40) -> dict[str, Any]:
    """Channels with the same seed share most of their noise."""
    energy, psi = _on_lattice(spin_product)
    shared = Noise(0.1, 0.02, 0.001, 0).configurations(psi, count, seed)
    own = Noise(0, 0.002, 1e-4, 5e-5).configurations(psi, count, [seed, int(spin_product > 0) + 1]) - psi
    return {"lattice": {"data": shared + own, "spacing": 0.12}, "energy": energy, "ensemble": "one"}


def table_channel(spin_product: float, seed: int, count: int = 100) -> dict[str, Any]:
    level, r = _in_continuum(spin_product), np.linspace(0.05, 1.5, 30)
    shared, own = (
        np.random.default_rng(key).standard_normal((count, len(r)))
        for key in (seed, [seed, int(spin_product > 0) + 1])
    )
    alike = np.linalg.cholesky(0.7 ** np.abs(np.subtract.outer(*[np.arange(len(r))] * 2)))
    values = level.u(r) + 0.01 * shared @ alike.T + 0.001 * own
    return {
        "data": pd.DataFrame({"r": r, "u": values.mean(axis=0)}),
        "samples": {"data": (values.sum(axis=0) - values) / (count - 1), "kind": "jackknife"},
        "energy": level.energy,
        "ensemble": "one",
    }


def spin_fits(vector: Any, pseudoscalar: Any) -> list[Any]:
    """The results of the spin average and of the difference."""
    forms = {
        (0.75, 0.25): ("sigma*r/hbarc - kappa*hbarc/r + c", {"sigma": 0.2, "kappa": 0.3, "c": 0}),
        (1, -1): ("S*exp(-r/b)", {"S": 0.4, "b": 0.3}),
    }
    return [
        eqpot.run_case(
            {
                "combine": dict(zip((vector, pseudoscalar), weights, strict=True)),
                "fit": {"potential": form, "start": start, "window": [0.1, 0.9]},
            }
        )
        for weights, (form, start) in forms.items()
    ]


def spin_pulls(channel: Any, seed: int) -> list[float]:
    """Of the five parameters, and then whether each of the two true forms is rejected."""
    results = spin_fits(
        *(
            eqpot.run_case({"units": UNITS, "kinematics": CHARM, "state": channel(s, seed)})
            for s in (0.25, -0.75)
        )
    )
    fits = results[0].summary["fit"] | results[1].summary["fit"]
    pulls = [(fits[name]["value"] - truth) / fits[name]["error"] for name, truth in TRUTH.items()]
    return pulls + [result.summary["fit_quality"]["rejected"] for result in results]


def baryon_potential(r: Any) -> Any:
    return 0.3 * np.exp(-((r / 0.45) ** 2)) - 0.09 * np.exp(-((r / 0.95) ** 2))


def three_states(step: float) -> dict[str, Any]:
    """A case for a correlator without noise, at t = 1 fm."""
    R = synthetic.correlator(12, 0.25, MASSES, baryon_potential, [1.0, 0.5, -0.3])
    times = {"data": R(1.0), "before": R(1.0 - step), "after": R(1.0 + step)}
    return {
        "units": UNITS,
        "kinematics": {"kind": "nonrelativistic", "m1": MASSES[0], "m2": MASSES[1]},
        "state": {"lattice": times | {"spacing": 0.25, "time_step": step}},
    }


def largest_miss(case: dict[str, Any]) -> float:
    sites = eqpot.run_case(case).table.query("r > 0")
    return float((sites.V - baryon_potential(sites.r)).abs().max())


def hal_qcd() -> tuple[float, int, float]:
    """The largest miss of V, the orbits whose error is missed, and the phase shift at 20 MeV."""
    assert FOLDER is not None
    times = {"file": "R_t10.npy", "before": "R_t09.npy", "after": "R_t11.npy"}
    case = {
        "kinematics": {"kind": "nonrelativistic", "mu": 0.3325},
        "state": {"lattice": times | {"spacing": 1, "samples": "jackknife"}},
        "predict": {"phase_shifts": {"energies": [20 / 2194]}, "tail": 0},
    }
    result = eqpot.run_case(case, FOLDER / "hal-xixi")
    theirs = np.loadtxt(FOLDER / "hal-xixi/expected_total.txt")
    sites = [tuple(sorted(site, reverse=True)) for site in theirs[:, :3].astype(int)]
    ours = result.table.set_index(["x", "y", "z"]).loc[sites]
    missed = np.abs(ours.V_err - theirs[:, 5]) > np.maximum(0.01 * theirs[:, 5], 1e-6)
    return float(np.abs(ours.V - theirs[:, 4]).max()), int(missed.sum()), result.predictions.value[0]
