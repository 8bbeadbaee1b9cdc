"""The paper's claims. The expected values are from two other programs, written apart from this one."""

import numpy as np
import pytest
from scipy.special import loggamma, roots_laguerre

from eqpot import run_case
from eqpot.paper.claims import against_print, claims_table
from eqpot.paper.evidence import yamaguchi_phase_shifts
from eqpot.paper.systems import Systems
from eqpot.physics.models.coulomb import Coulomb
from tests.generators.accuracy import model

EXPECTED = {
    "oscillator_h": ("reproduced", "0.098688"),
    "oscillator_delta": ("reproduced", "2.089"),
    "fig2_rule": ("reproduced", "1S 0.3459 %, 1P 0.01748 %"),
    "fig2_window": ("reproduced", "2S 0.070 to 0.13"),
    "oscillator_other_states": ("not reproduced", "1D 1.713 %, 4S 3.941 %"),
    "coulomb_h": ("reproduced", "1.31977, 0.366587"),
    "coulomb_delta_30": ("close", "1.31"),
    "coulomb_delta_100": ("reproduced", "0.73"),
    "coulomb_third_point": ("swapped in the text", "0.0683, 0.8114"),
    "coulomb_error_origin": ("not reproduced", "i = 97"),
    "coulomb_factor": ("reproduced", "0.0097 % at 10, 5.0 % at 4"),
    "yamaguchi_energy": ("close", "-2.2607"),
    "yamaguchi_h": ("reproduced", "1.7503"),
    "yamaguchi_rule": ("not reproduced", "5.5e-06"),
    "yamaguchi_delta": ("not reproduced", "6.74e+10 % with the exact E, 3.12e+11 %"),
    "salpeter_h": ("reproduced", "0.033903"),
    "salpeter_delta": ("not reproduced", "89.37 %, at i = 4"),
    "salpeter_tail": ("reproduced", "-6.2 %, -11.7 %, -32.8 %"),
    "salpeter_mesh_solution": ("reproduced", "0.92, 0.85, 0.66"),
    "mean_square_radii": ("reproduced", "of quadrature"),
    "delta_range": ("slip in the text", "0.00011 % and 2.5 %"),
}
PAPER_MESH = {"mesh": {"points": 30, "scale": "paper"}}


@pytest.fixture(scope="module")
def table():
    return claims_table(Systems())


def test_every_claim(table):
    assert table["id"] == list(EXPECTED)
    for name, verdict, computed in zip(table["id"], table["verdict"], table["computed"], strict=True):
        assert verdict == EXPECTED[name][0], name
        assert EXPECTED[name][1] in computed, name


def test_mean_square_radii(table):
    computed = table["computed"][table["id"].index("mean_square_radii")]
    assert float(computed.split()[1]) < 1e-13
    systems = Systems()
    # (2n + l + 3/2) / Lambda, 3 / (mu kappa)^2, and Eq. (32) with the first zero of Ai.
    expected = 3.5 / 0.53, 3 / (0.7 * 0.27) ** 2, 10 ** (2 / 3) * 2.33810741046 / 3
    trials = systems.oscillator["2S"], systems.coulomb[30], systems.salpeter
    assert [trial.model.mean_square_radius() for trial in trials] == pytest.approx(expected, rel=1e-10)


def test_a_wrong_formula_for_the_radius_is_not_reproduced(monkeypatch):
    true = Coulomb.mean_square_radius
    monkeypatch.setattr(Coulomb, "mean_square_radius", lambda model: 1.000001 * true(model))
    table = claims_table(Systems())
    assert table["verdict"][table["id"].index("mean_square_radii")] == "not reproduced"


@pytest.mark.parametrize(("points", "by_equation", "by_text"), [(30, 1.3e-5, 1.1e-4), (100, 0.73, 2.5)])
def test_the_range_of_delta_with_equations_9_and_11_written_out(points, by_equation, by_text):
    mu, kappa = 0.7, 0.27
    x, weights = roots_laguerre(points)
    h = 15 * 3**0.5 / (mu * kappa * x[-1])
    i, j = np.indices((points, points))
    p2 = (-1.0) ** (i - j) * (x[i] + x[j]) / np.sqrt(x[i] * x[j]) / (x[i] - x[j] + (i == j)) ** 2
    np.fill_diagonal(p2, (4 + (4 * points + 2) * x - x**2) / (12 * x**2))
    c = np.sqrt(weights * np.exp(x)) * x * np.exp(-mu * kappa * h * x)
    V = -mu * kappa**2 / 2 - p2 @ c / (2 * mu * h**2 * c)
    percent = 100 * np.abs(V * h * x / kappa + 1)
    assert (percent[2:-3].max(), percent[2:-2].max()) == pytest.approx((by_equation, by_text), rel=0.05)


@pytest.mark.parametrize(
    ("value", "printed", "verdict"),
    [
        (0.0989, "0.098", "reproduced"),
        (0.0976, "0.098", "reproduced"),
        (0.0991, "0.098", "close"),
        (0.12, "0.098", "not reproduced"),
        (2.06e-3, "2.1e-3", "reproduced"),
        (-2.2254, "-2.225", "reproduced"),
        (2.225, "-2.225", "not reproduced"),
    ],
)
def test_verdict_follows_from_the_value(value, printed, verdict):
    assert against_print((value, printed)) == verdict


@pytest.mark.parametrize("digits", [{}, {"digits": 40}])
@pytest.mark.parametrize(
    ("case", "delta"),
    [
        (model("oscillator", 1, mu=0.7, Lambda=0.53), 2.0890e-3),
        (model("oscillator", 3, mu=0.7, Lambda=0.53), 3.941),
        (model("coulomb", mu=0.7, kappa=0.27), 1.315e-5),
        (model("yamaguchi", mu=0.468, alpha=0.046, beta=0.274), 6.74e10),
        (model("salpeter_airy", Omega=0.2), 89.37),
    ],
)
def test_delta_is_the_method_s_own_error(case, delta, digits):
    assert run_case(case | PAPER_MESH | digits).summary["delta_percent"] == pytest.approx(delta, rel=2e-3)


def test_digits_remove_round_off():
    # With h = 1/(2 mu kappa), the Coulomb ground state is one of the mesh's own functions.
    case = model("coulomb", mu=1, kappa=1) | {"mesh": {"points": 30, "scale": 0.5}}
    assert run_case(case).summary["delta_percent"] > 1e-14
    assert run_case(case | {"digits": 50}).summary["delta_percent"] < 1e-30


@pytest.mark.parametrize(
    "case",
    [
        model("oscillator", 1, 1, mu=0.7, Lambda=0.53),
        model("salpeter_airy", 1, Omega=0.2),
        {"kinematics": {"kind": "salpeter", "m1": "0.5*r", "m2": 1}, "potential": "r", "state": {"n": 0}},
    ],
)
def test_scan_is_equation_12_on_each_mesh(case):
    scan = run_case(
        case | {"mesh": {"points": 25, "scale": 1}, "scan": {"from": 0.04, "to": 0.08, "count": 3}}
    ).scan
    for h, delta in zip(scan.h, scan.delta_percent, strict=True):
        table = run_case(case | {"mesh": {"points": 25, "scale": h}}).table
        assert delta == pytest.approx(100 * np.abs(table.V / table.V_exact - 1)[2:-3].max(), rel=1e-5)


def test_the_yamaguchi_force_and_its_equivalent_scatter_differently():
    shifts = yamaguchi_phase_shifts(Systems())
    mu, alpha, beta = 0.468, 0.046, 0.274
    k = np.sqrt(2 * mu * shifts["energy_MeV"] / 1e3)
    k_cot = -beta + (beta**2 + k**2) / (2 * beta) + (beta**2 + k**2) ** 2 / (2 * beta * (alpha + beta) ** 2)
    assert shifts["nonlocal_degrees"] == pytest.approx(np.degrees(np.arctan2(k, k_cot)), abs=1e-5)
    # Eq. (26) is Hulthen's potential, whose Jost function is a ratio of Gamma functions.
    width = beta - alpha
    strength, x = (beta**2 - alpha**2) / width**2, k / width
    root = np.sqrt(strength - x**2 + 0j)
    jost = loggamma(1 - 2j * x) - loggamma(1 - 1j * x + root) - loggamma(1 - 1j * x - root)
    assert shifts["local_degrees"] == pytest.approx(np.degrees(-jost.imag) % 180, abs=1e-4)
