"""The automatic mesh and the forward solver, against closed forms and published levels."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import eqpot

Case = dict[str, Any]

# D in eV, a in 1/angstrom, r_e in angstrom, mu in amu; rounded from Huber and Herzberg (1979).
MOLECULES = {
    "H2": (4.7446, 1.9426, 0.7416, 0.50391),
    "CO": (11.226, 2.2994, 1.1283, 6.8562),
    "I2": (1.5556, 1.8643, 2.662, 63.452),
}

# Levels that two independent methods agree on, to the digits given.
CORNELL_LEVELS = 1.397875641660, 3.475086545396, 5.032914359536, 6.370149125486, 7.574932640591
MASSLESS_LINEAR_LEVELS = 2.232286379, 3.330016420, 4.164158686


def model(name: str, n: int = 0, l: int = 0, **parameters: float) -> Case:
    return {"model": name, "parameters": parameters, "state": {"n": n, "l": l}}


def morse(molecule: str, n: int) -> Case:
    depth, a, re, mu = MOLECULES[molecule]
    y = "exp(-a*(r - re))"
    return {
        "units": {"energy": "eV", "length": "angstrom"},
        "parameters": {"D": depth, "a": a, "re": re, "m": f"{mu} amu", "n": n, "L": "sqrt(2*m*D)/(a*hbarc)"},
        "kinematics": {"kind": "nonrelativistic", "mu": "m"},
        "potential": f"D*(1 - {y})^2",
        "state": {
            "u": f"exp(-(L - n - 1/2)*a*(r - re) - L*({y} - 1)) * laguerre(n, 2*L - 2*n - 1, 2*L*{y})",
            "energy": "D*(1 - (1 - (n + 1/2)/L)^2)",
        },
    }


def power_at_origin(power: float) -> Case:
    return {
        "parameters": {"p": power},
        "kinematics": {"kind": "nonrelativistic", "mu": 0.5},
        "potential": "p*(p - 1)/r^2 - 2*p/r",
        "state": {"u": "r^p * exp(-r)", "energy": -1},
    }


def solved(potential: str, n: int = 0, l: int = 0, **kinematics: Any) -> Case:
    kind = "nonrelativistic" if "mu" in kinematics else "salpeter"
    return {"kinematics": {"kind": kind, **kinematics}, "potential": potential, "state": {"n": n, "l": l}}


@dataclass(frozen=True)
class Score:
    """Errors are scaled, at the radii where |u| is over 1e-3 of its peak."""

    error: float
    trusted: float
    covered: float
    median_estimate: float


def score(case: Case) -> Score:
    result = eqpot.run_case(case)
    table = result.table
    if "radii" not in case:
        table = table[table.u.abs() > 1e-3 * table.u.abs().max()]
    scale = result.potential.scale(result.table.V_exact)[table.index]
    error = (table.V - table.V_exact).abs()
    return Score(
        float((error / scale).max(skipna=False)),
        float(table.trusted.mean()),
        float((error <= table.V_err)[table.trusted].mean()),
        float((table.V_err / scale).median()),
    )


def figure_5() -> Case:
    case = model("salpeter_airy", Omega=0.2)
    r = eqpot.run_case(case | {"mesh": {"points": 30, "scale": "paper"}}).table.r
    return case | {"radii": {"from": r.min(), "to": r.max(), "count": 200}}


def families() -> Iterator[tuple[str, float | None, list[Case]]]:
    grid = [(n, l, size) for n in range(7) for l in range(6) for size in (1e-3, 1.0, 1e3)]
    yield "Oscillator", 1e-10, [model("oscillator", n, l, mu=0.7, Lambda=size**-2) for n, l, size in grid]
    yield "Coulomb", 1e-10, [model("coulomb", n, l, mu=1 / size, kappa=0.3) for n, l, size in grid]
    yield "Yamaguchi", 1e-10, [model("yamaguchi", mu=0.468, alpha=a, beta=6 * a) for a in (1e-3, 0.046, 1e3)]
    wells = "0.2*r - 0.4/r", "-30/(1 + exp((r - 5)/0.6))", "r^4 - 3*r^2"
    yield "Solved, smooth", 1e-10, [solved(V, n, l, mu=0.7) for V in wells for n in (0, 2, 6) for l in (0, 5)]
    yield "Salpeter-Airy, all of Fig. 5", 1e-8, [figure_5()]
    yield "Salpeter-Airy, n = 1 to 3", 1e-7, [model("salpeter_airy", n, Omega=0.2) for n in (1, 2, 3)]
    yield "Morse H2, CO, I2", 1e-8, [morse(name, n) for name in MOLECULES for n in (0, 1, 3, 6)]
    yield "Non-integer powers at 0", None, [power_at_origin(p) for p in (0.6, 0.8, 1.3, 1.5, 2.7)]
    strengths = [(kappa, m, n) for kappa in (0.2, 0.6, 1.0) for m in (0, 1.4) for n in (0, 1)]
    yield "Salpeter with Coulomb", None, [solved(f"0.2*r - {k}/r", n, m1=m, m2=m) for k, m, n in strengths]


def level_errors() -> dict[str, tuple[float, float]]:
    """For each Hamiltonian, the largest relative error and its target."""

    def error(exact: Any, *problem: Any, **options: Any) -> float:
        levels = [eqpot.solve(*problem, n=n, **options).energy for n in range(len(exact))]
        return float(np.abs(np.divide(levels, exact) - 1).max())

    mu, alpha, beta = 0.468, 0.046, 0.274

    def yamaguchi(r: Any, s: Any) -> Any:
        return -beta / mu * (alpha + beta) ** 2 * np.exp(-beta * (r + s))

    running = eqpot.Salpeter(np.abs, np.abs)
    return {
        "p^2 + r - 1/r": (error(CORNELL_LEVELS, eqpot.Nonrelativistic(0.5), lambda r: r - 1 / r), 1e-10),
        "Yamaguchi": (error([-(alpha**2) / (2 * mu)], eqpot.Nonrelativistic(mu), kernel=yamaguchi), 1e-10),
        "sqrt(p^2) + r": (error(MASSLESS_LINEAR_LEVELS, eqpot.CustomKinetic(np.sqrt), lambda r: r), 1e-8),
        "2 sqrt(p^2 + r^2)": (
            max(error(2 * np.sqrt(4 * np.arange(3) + 2 * l + 3), running, l=l) for l in (0, 2)),
            1e-8,
        ),
    }
