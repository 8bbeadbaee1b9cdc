"""Matrix elements that are known in closed form, or from mpmath's Coulomb functions."""

from itertools import pairwise

import mpmath
import numpy as np
from scipy.optimize import brentq

import eqpot

UNIT_MASS = {"kind": "nonrelativistic", "mu": 1}
NUCLEAR = {"energy": "MeV", "length": "fm"}
HBARC = 197.3269804


def predicted(case, **elements):
    """The rows of the matrix elements, by name."""
    case = case | {"predict": case.get("predict", {}) | {"matrix_elements": elements}}
    return eqpot.run_case(case).predictions.set_index("quantity")


def photoionisation(energy):
    """The integral of u_1s r F_1 for hydrogen (Bethe and Salpeter, Sec. 71), with F of unit amplitude."""
    k = np.sqrt(2 * energy)
    return np.sqrt(
        128 * np.pi * k * np.exp(-4 * np.arctan(k) / k) / (1 + k**2) ** 5 / -np.expm1(-2 * np.pi / k)
    )


def hydrogen_errors(energies=(1e-3, 0.5, 20)):
    case = {"kinematics": UNIT_MASS, "state": {"u": "r*exp(-r)", "energy": -0.5}, "predict": {"tail": "-1/r"}}
    rows = predicted(case, dipole={"bra": {}, "ket": {"l": 1, "energy": list(energies)}, "operator": "r"})
    return np.abs(rows.value["dipole"] / photoionisation(np.array(energies)) - 1)


def hulthen_errors(energies=(1e-3, 0.2, 5)):
    """A well that acts only on S waves leaves the P wave free, and the integral is then elementary."""
    a, b, k = 0.3, 1.3, np.sqrt(2 * np.array(energies))
    case = {"kinematics": UNIT_MASS, "potential": "-0.8*(l < 1)/expm1(r)"}
    rows = predicted(case, dipole={"bra": {}, "ket": {"l": 1, "energy": list(energies)}, "operator": "r"})
    norm = (1 / (2 * a) + 1 / (2 * b) - 2 / (a + b)) ** -0.5
    exact = norm * 2 * k**2 * ((a**2 + k**2) ** -2 - (b**2 + k**2) ** -2)
    return np.abs(rows.value["dipole"] / exact - 1)


def halo_error(energy=0.01):
    """A P-wave proton that is bound by 137 keV, as in 8B, and its capture from the S wave.

    The well is square and ends at R, where the Coulomb force starts. So both waves are known in closed form.
    """
    mu, charge, R, binding = 820.0, 5.76, 3.0, 0.137
    c, mp = HBARC**2 / (2 * mu), mpmath
    kappa, k = np.sqrt(binding / c), np.sqrt(energy / c)

    def outer(r):
        return mp.whitw(-charge / (2 * c * kappa), 1.5, 2 * kappa * r)

    def inner(x):
        return mp.sin(x) / x - mp.cos(x)

    slope = float(mp.diff(outer, R) / outer(R))
    q = brentq(
        lambda q: float(q * mp.diff(inner, q * R) - slope * inner(q * R)), 2.5 / R, 4.4 / R, xtol=1e-15
    )
    depth = c * q**2 + binding
    p = np.sqrt((depth + energy) / c)
    F, G = (lambda r, f=f: f(0, charge / (2 * c * k), k * r) for f in (mp.coulombf, mp.coulombg))
    of_F, of_G = (mp.diff(f, R) - p / np.tan(p * R) * f(R) for f in (F, G))
    delta = mp.atan(-of_F / of_G)

    def scattered(r):
        return mp.cos(delta) * F(r) + mp.sin(delta) * G(r)

    def integral(function, edges):
        x, w = np.polynomial.legendre.leggauss(14)
        return sum(
            (b - a) / 2 * sum(w * [function((a + b + (b - a) * each) / 2) for each in x])
            for a, b in pairwise(edges)
        )

    outside, size = [R, 6, 12, 25, 50, 100, 180, 300, 450, 650], inner(q * R) / outer(R)
    norm = integral(lambda r: inner(q * r) ** 2, [0, R]) + size**2 * integral(
        lambda r: outer(r) ** 2, outside
    )
    near = integral(lambda r: inner(q * r) * r * mp.sin(p * r), [0, R]) * scattered(R) / np.sin(p * R)
    far = size * integral(lambda r: outer(r) * r * scattered(r), outside)
    exact = float((near + far) / mp.sqrt(norm)) * np.sign(float(scattered(R)) / np.sin(p * R))
    case = {
        "units": NUCLEAR,
        "kinematics": {"kind": "nonrelativistic", "mu": mu},
        "potential": f"where(r < {R}, {-depth:.15g}, {charge}/r)",
    }
    rows = predicted(case, capture={"bra": {"l": 1}, "ket": {"energy": energy}, "operator": "r"})
    return abs(rows.value["capture"] / exact - 1)


def _element(operator, bra, ket=None):
    states = ({"n": n, "l": l} for n, l in (bra, ket or bra))
    return dict(zip(("bra", "ket"), states, strict=True)) | {"operator": operator}


# For each system: its case, and some matrix elements with their values.
CLOSED_FORMS = {
    "hydrogen": (
        {"kinematics": UNIT_MASS, "state": {"u": "r*exp(-r)", "energy": -0.5}, "predict": {"tail": "-1/r"}},
        [
            (_element("1/r^2", (0, 0)), 2),
            (_element("r^4", (0, 0)), 22.5),
            (_element("r < 1", (0, 0)), 1 - 5 * np.exp(-2)),
            (_element("1/r^3", (0, 1)), 1 / 24),
            (_element("r", (0, 0), (0, 1)), 128 * np.sqrt(6) / 243),
            (_element("r", (1, 0), (0, 1)), -np.sqrt(27)),
        ],
    ),
    "oscillator": (
        {"kinematics": UNIT_MASS, "state": {"u": "r*exp(-r^2/2)", "energy": 1.5}},
        [
            (_element("r^2", (1, 2)), 5.5),
            (_element("r", (0, 0), (0, 1)), np.sqrt(1.5)),
            (_element("r^2", (0, 0), (1, 0)), -np.sqrt(1.5)),
        ],
    ),
    # By the virial theorem, Omega <r^2> is a third of the energy.
    "Salpeter oscillator": (
        {"model": "salpeter_airy", "parameters": {"Omega": 0.2}, "state": {"n": 0}},
        [(_element("r^2", (n, 0)), -float(mpmath.airyaizero(n + 1)) * 0.8 ** (1 / 3) / 0.6) for n in (0, 1)],
    ),
}


def closed_form_errors(system):
    case, elements = CLOSED_FORMS[system]
    rows = predicted(case, **{f"m{k}": keys for k, (keys, _) in enumerate(elements)})
    return np.array([abs(rows.value[f"m{k}"] / exact - 1) for k, (_, exact) in enumerate(elements)])
