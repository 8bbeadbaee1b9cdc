"""States in momentum space: closed forms, tables of them that end, and the Argonne v18 deuteron."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy.special import ai_zeros, airy, eval_gegenbauer, eval_genlaguerre, gamma

import eqpot
from tests.generators.accuracy import Case
from tests.generators.real_files import CASES, FOLDER

UNIT_MASS = {"kind": "nonrelativistic", "mu": 1}
MASSLESS = {"kind": "salpeter", "m1": 0, "m2": 0}


def hydrogen(n: int, l: int) -> Case:
    """Podolsky and Pauling's phi, with the Gegenbauer polynomial written out."""
    N = n + l + 1
    x = f"(({N}*p)^2 - 1)/(({N}*p)^2 + 1)"
    terms = [
        f"{(-1) ** j * gamma(N - j) / gamma(j + 1) / gamma(n - 2 * j + 1):.17g}*(2*{x})^{n - 2 * j}"
        for j in range(n // 2 + 1)
    ]
    phi = f"p^{l}/(1 + ({N}*p)^2)^{l + 2} * ({' + '.join(terms)})"
    return {
        "kinematics": UNIT_MASS,
        "potential": "-1/r",
        "state": {"phi": phi, "energy": -0.5 / N**2, "l": l},
    }


def airy_state(n: int) -> Case:
    """Eq. (31), with Omega = 2."""
    zero = float(ai_zeros(n + 1)[0][-1])
    return {
        "kinematics": MASSLESS,
        "potential": "2*r^2",
        "state": {"phi": f"airyai(p + {zero!r})/p", "energy": -2 * zero},
    }


def tabulated_states() -> dict[str, tuple[Any, Case, float, int, float]]:
    """phi, the kinematics and potential, E, l, and a momentum at which the state has faded."""

    def coulomb(n: int, l: int) -> tuple[Any, Case, float, int, float]:
        N = n + l + 1

        def phi(p: Any) -> Any:
            q = (N * p) ** 2
            return p**l / (1 + q) ** (l + 2) * eval_gegenbauer(n, l + 1, (q - 1) / (q + 1))

        return phi, {"kinematics": UNIT_MASS, "potential": "-1/r"}, -0.5 / N**2, l, 12 / N

    def oscillator(n: int, l: int) -> tuple[Any, Case, float, int, float]:
        def phi(p: Any) -> Any:
            return p**l * np.exp(-(p**2) / 2) * eval_genlaguerre(n, l + 0.5, p**2)

        return phi, {"kinematics": UNIT_MASS, "potential": "r^2/2"}, 2 * n + l + 1.5, l, 5 + n

    def hulthen(b: float) -> tuple[Any, Case, float, int, float]:
        well = {"kinematics": UNIT_MASS, "potential": f"-({b}^2 - 1)/2/expm1(({b} - 1)*r)"}
        return lambda p: 1 / (1 + p**2) / (b**2 + p**2), well, -0.5, 0, 5 * b

    zero = ai_zeros(1)[0][0]
    return {
        "hydrogen 1S": coulomb(0, 0),
        "oscillator 1S": oscillator(0, 0),
        "Hulthén, b = 6": hulthen(6),
        "Airy": (
            lambda p: airy(p + zero)[0] / p,
            {"kinematics": MASSLESS, "potential": "2*r^2"},
            -2 * zero,
            0,
            8,
        ),
        # These had no part in the method's development.
        "hydrogen 2S": coulomb(1, 0),
        "hydrogen 3D": coulomb(0, 2),
        "oscillator 2P": oscillator(1, 1),
        "Hulthén, b = 2": hulthen(2),
    }


def table_trial(name: str, rows: int, end: float, digits: int, noise: float) -> tuple[Any, Any, Any, Any]:
    """Where |u| is over 5 % of its peak: the scaled error, its pull and `trusted`; and the warnings."""
    phi, case, energy, l, faded = tabulated_states()[name]
    p = np.linspace(0, end * faded, rows + 1)[1:]
    sigma = np.full(rows, noise * np.abs(phi(p)).max())
    values = phi(p) + sigma * np.random.default_rng([rows, digits]).standard_normal(rows)
    columns = {"p": 1, "phi": 2} | ({"error": 3} if noise else {})
    with TemporaryDirectory() as folder:
        np.savetxt(
            Path(folder, "phi"), np.column_stack([p, values, sigma]), ["%.15e", f"%.{digits - 1}e", "%.3e"]
        )
        state = {"file": "phi", "columns": columns, "energy": energy, "l": l}
        result = eqpot.run_case(case | {"state": state}, folder)
    table = result.table[result.table.u.abs() > 0.05 * result.table.u.abs().max()]
    error = (table.V - table.V_exact).abs()
    scale = result.potential.scale(result.table.V_exact)[table.index]
    return error / scale, error / table.V_err, table.trusted, result.summary["warnings"]


def av18() -> Any:
    assert FOLDER is not None
    expected = np.loadtxt(FOLDER / "av18-deuteron/expected.txt")
    r, exact = expected[(expected[:, 0] >= 0.5) & (expected[:, 0] <= 5)].T
    state = {
        "file": "av18-deuteron/deut.wfk",
        "columns": {"p": 1, "phi": 2},
        "p_unit": "1/fm",
        "energy": -2.224574,
    }
    table = eqpot.run_case(CASES["AV18"] | {"state": state, "radii": r}, FOLDER).table
    return table.assign(error=(table.V - exact).abs())
