"""The automatic mesh: its accuracy, and the honesty of V_err and `trusted`."""

import numpy as np
import pytest
from scipy.special import k1

from eqpot import CustomKinetic, Nonrelativistic, Salpeter, invert, run_case, solve
from tests.generators.accuracy import families, model, score, solved
from tests.support import GAUSSIAN, UNIT_MASS, gaussian


@pytest.mark.parametrize(("target", "cases"), [pytest.param(t, c, id=name) for name, t, c in families()])
def test_targets(target, cases):
    for case in cases[:: 1 + len(cases) // 13]:
        result = score(case)
        assert result.trusted >= 0.95 and result.covered >= 0.99, case
        if target:
            assert result.error < target and result.median_estimate < 10 * target, case


def test_the_reference_never_reaches_the_inversion():
    alone = run_case(GAUSSIAN).table
    misled = run_case(GAUSSIAN | {"potential": "40 - 3/r"}).table
    assert alone.drop(columns="V_exact").equals(misled.drop(columns="V_exact"))
    np.testing.assert_allclose(alone.V, alone.r**2 / 2, atol=1e-10)


def test_salpeter_against_a_closed_form():
    # r K1(m s) / s, with s^2 = r^2 + a^2, is exp(-a sqrt(p^2 + m^2)) / sqrt(p^2 + m^2) in momentum space,
    # so the square root acts on it as -d/da.
    def u(r, a=1.0):
        return r * k1(0.8 * np.hypot(r, a)) / np.hypot(r, a)

    r = np.linspace(0.05, 6, 30)
    root = (u(r, 1 - 1e-5) - u(r, 1 + 1e-5)) / 2e-5 / u(r)
    np.testing.assert_allclose(invert(u, 2.0, Salpeter(0.8, 0.8), radii=r).V, 2 - 2 * root, atol=1e-8)


def test_custom_kinetic_energy_against_a_closed_form():
    r = np.linspace(0.1, 3, 30)
    curve = invert(gaussian, 0.0, CustomKinetic(lambda p2: p2 + 0.1 * p2**2), radii=r)
    exact = -(3 - r**2) - 0.1 * (r**4 - 10 * r**2 + 15)
    assert (np.abs(curve.V - exact) <= curve.V_err).all() and curve.V_err.max() < 1e-5


def test_masses_that_depend_on_r():
    kinematics = {"kind": "salpeter", "m1": "r", "m2": "r"}
    table = run_case({"kinematics": kinematics, "state": {"u": "r*exp(-r^2/2)", "energy": "2*sqrt(3)"}}).table
    assert table.trusted.all() and (table.V.abs() <= table.V_err).all() and table.V_err.median() < 1e-7


def test_a_kink_does_not_spoil_other_radii():
    # A square well, with the state joined smoothly at r = 1.
    k = 2.5
    q = -k / np.tan(k)

    def u(r):
        return np.where(r < 1, np.sin(k * r), np.sin(k) * np.exp(-q * (r - 1)))

    r = np.r_[np.linspace(0.02, 2.5, 60), 1 - 1e-7, 1 + 1e-4]
    curve = invert(u, -(q**2), Nonrelativistic(0.5), radii=r)
    error = np.abs(curve.V + (r < 1) * (k**2 + q**2))
    assert (error <= curve.V_err)[curve.trusted].all() and np.median(error) < 1e-10


def test_error_on_a_fixed_mesh_is_the_distance_to_the_automatic_result():
    table = run_case(model("salpeter_airy", Omega=0.2) | {"mesh": {"points": 30, "scale": "paper"}}).table
    np.testing.assert_allclose(table.V_err, (table.V - table.V_exact).abs(), atol=1e-6)


def test_a_list_has_no_gap_at_a_node():
    case = model("oscillator", mu=1, Lambda=1) | {"state": [{"n": 1}, {"n": 2}], "radii": [1.0, 1.5**0.5]}
    result = run_case(case)
    assert np.isnan(result.table.V_1[1]) and result.table.trusted.all() and not result.summary["warnings"]
    np.testing.assert_allclose(result.table.V, [0.5, 0.75], atol=1e-11)


EXCITED = {"u": "r*(1.5 - r^2)*exp(-r^2/2)", "energy": 3.5}


@pytest.mark.parametrize(
    "case",
    [
        GAUSSIAN | {"state": [GAUSSIAN["state"], EXCITED | {"energy": 3.51}]},
        solved("r^2/2", mu=1) | {"kernel": "-r*s*exp(-r^2 - s^2)", "state": [{"n": 0}, {"n": 1}]},
    ],
)
def test_states_that_share_no_potential_get_a_warning(case):
    assert "do not share" in " ".join(run_case(case).summary["warnings"])


def test_unknown_energies():
    states = [state | {"energy": "unknown"} for state in (GAUSSIAN["state"], EXCITED)]
    result = run_case(GAUSSIAN | {"state": states})
    assert result.summary["quantity"] == "V - E"
    assert result.summary["energies"] == [None, pytest.approx(2, abs=1e-10)]
    np.testing.assert_allclose(result.table.V, result.table.r**2 / 2 - 1.5, atol=1e-9)


def test_kernel_gives_the_closed_form_of_equation_26():
    table = run_case({"kinematics": UNIT_MASS, "kernel": "-18*exp(-2*(r + s))", "state": {"n": 0}}).table
    for column in table.V, table.V_exact:
        np.testing.assert_allclose(column, -1.5 / np.expm1(table.r), atol=1e-8)


@pytest.mark.parametrize(
    ("units", "mass", "bohr", "hartree"),
    [
        ({"energy": "Ha", "length": "bohr", "mass": "me"}, 1, 1, 1),
        ({"energy": "eV", "length": "angstrom"}, "0.51099895 MeV", 0.529177211, 27.21138625),
        ({"energy": "Ry", "length": "nm", "mass": "amu"}, 5.48579909e-4, 0.0529177211, 2),
        ({"energy": "cm-1", "length": "fm"}, "1 me", 52917.7211, 219474.6314),
    ],
)
def test_hydrogen_in_every_kind_of_unit(units, mass, bohr, hartree):
    case = {
        "units": units,
        "kinematics": {"kind": "nonrelativistic", "mu": mass},
        "state": {"R": f"exp(-r/{bohr})", "energy": "-13.605693123 eV"},
        "radii": ["2 bohr"],
    }
    assert run_case(case).table.V[0] == pytest.approx(-hartree / 2, rel=1e-7)


@pytest.mark.parametrize(("rest_mass", "energy"), [("included", 5.5), ("excluded", 1.5)])
def test_rest_mass(rest_mass, energy):
    kinematics = {"kind": "nonrelativistic", "m1": 2, "m2": 2, "rest_mass": rest_mass}
    summary = run_case({"kinematics": kinematics, "potential": "r^2/2", "state": {"n": 0}}).summary
    assert summary["energies"] == [pytest.approx(energy)] and summary["max_scaled_error"] < 1e-10


def _sech2(r):
    return 1 / np.cosh(r) ** 2


# u as a user might compute it, and u'' / u.
LOST_DIGITS = {
    "tanh": (lambda r: np.tanh(r) * (1 - np.tanh(r) ** 2), lambda r: 4 - 12 * _sech2(r)),
    "1 - tanh": (lambda r: r * (1 - np.tanh(r)), lambda r: 2 * (1 + np.tanh(r)) * (np.tanh(r) - 1 / r)),
    "at the origin": (lambda r: np.exp(-r) - np.exp(-2 * r), lambda r: 1 - 3 / np.expm1(r)),
    "single precision": (lambda r: gaussian(r).astype(np.float32), lambda r: r**2 - 3),
    "rounded": (lambda r: np.round(gaussian(r), 8), lambda r: r**2 - 3),
    "interpolated": (
        lambda r: np.interp(r, np.arange(1e4) / 1e3, gaussian(np.arange(1e4) / 1e3), right=0),
        lambda r: r**2 - 3,
    ),
}


@pytest.mark.parametrize("name", LOST_DIGITS)
def test_a_function_that_has_lost_its_digits_is_right_or_untrusted(name):
    u, curvature = LOST_DIGITS[name]
    r = np.r_[np.geomspace(1e-16, 0.01, 15), np.linspace(0.1, 25, 100)]
    curve = invert(u, 0.0, Nonrelativistic(0.5), radii=r)
    assert (np.abs(curve.V - curvature(r)) <= 2 * curve.V_err)[curve.trusted].all()
    assert curve.trusted[(r > 0.05) & (r < 3)].all()


@pytest.mark.parametrize(("n", "l"), [(100, 0), (0, 100), (100, 100)])
def test_models_at_the_limits(n, l):
    for case in model("oscillator", n, l, mu=1, Lambda=1), model("coulomb", n, l, mu=1, kappa=1):
        result = score(case)
        assert result.error < 1e-10 and result.trusted == 1


def test_a_formula_between_walls():
    state = {"u": "sin(pi*r)", "energy": "pi^2/2"}
    case = {"kinematics": UNIT_MASS, "walls": [1, 2], "state": state, "radii": [0.5, 1.01, 1.5, 1.99, 2.5]}
    table = run_case(case).table
    assert list(table.trusted) == [False, True, True, True, False]
    np.testing.assert_allclose(table.V, [np.nan, 0, 0, 0, np.nan], atol=1e-8)
    assert table.u[2] == pytest.approx(2**0.5, rel=1e-6)


def test_default_radii_show_the_well_and_the_halo():
    r = invert(lambda r: -np.exp(-1e-3 * r) * np.expm1(-r), None, Nonrelativistic(1)).r
    assert np.count_nonzero(r < 5) >= 10 and r[-1] > 5000


def test_a_level_s_function_is_inverted_as_any_other():
    level, kinematics = solve(Nonrelativistic(1), lambda r: r - 0.5 / r), Nonrelativistic(1)
    bound, wrapped = (invert(u, level.energy, kinematics) for u in (level.u, lambda r: level.u(r)))
    np.testing.assert_array_equal(bound.V_err, wrapped.V_err)
    assert np.mean(np.abs(bound.V - bound.r + 0.5 / bound.r) <= bound.V_err) >= 0.95
