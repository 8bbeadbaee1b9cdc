"""Units, rest masses, sign, scale and the order of rows change no result and no verdict."""

import numpy as np
import pytest

import eqpot

HBARC = 197.3269804
KINDS = "precise", "noisy", "momentum"
MASSES = {"kind": "nonrelativistic", "m1": 2, "m2": 2}
RADII = np.linspace(0.2, 4.5, 12)


def oscillator(folder, kind, random, size=1.0, shuffled=False, length=1.0, energy=1.0, rest=False, **more):
    """Its ground state, whose phi is a Gaussian too. Lengths and energies are multiplied by the factors."""
    x = np.linspace(0.1, 4, 40)
    error = np.full(len(x), 1e-9 if kind == "precise" else 2e-3)
    values = np.exp(-(x**2) / 2) * (1 if kind == "momentum" else x) + error * random.standard_normal(len(x))
    rows = np.c_[x / length if kind == "momentum" else x * length, size * values, abs(size) * error]
    np.savetxt(folder / "u.txt", random.permutation(rows) if shuffled else rows)
    roles = ("p", "phi", "error") if kind == "momentum" else ("r", "u", "error")
    mass = 2 / (energy * length**2)
    kinematics = MASSES | {"m1": mass, "m2": mass, "rest_mass": "included" if rest else "excluded"}
    state = {"file": "u.txt", "columns": dict(zip(roles, (1, 2, 3), strict=True))}
    state |= {"energy": 1.5 * energy + 2 * mass * rest} | more
    case = {"kinematics": kinematics, "state": state, "radii": RADII * length}
    result = eqpot.run_case(case | {"predict": {"levels": [{"l": 1}]}}, folder)
    levels = result.predictions.query("quantity == 'energy'")
    return {
        "V": result.table.V.to_numpy() / energy,
        "V_err": result.table.V_err.to_numpy() / energy,
        "levels": (levels.value.to_numpy() - 2 * mass * rest) / energy,
        "level_errors": levels.error.to_numpy() / energy,
        "radius_errors": result.predictions.query("quantity == 'rms_radius'").error.to_numpy() / length,
        "verdicts": [*result.table.trusted, *result.predictions.trusted, *result.summary["warning_kinds"]],
    }


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_no_convention_changes_a_result(tmp_path, kind, seed):
    choice = np.random.default_rng([seed, 1])
    size, length, energy = 10 ** choice.uniform([-6, -2, -2], [6, 2, 2])
    plain = oscillator(tmp_path, kind, np.random.default_rng(seed))
    other = oscillator(tmp_path, kind, np.random.default_rng(seed), -size, True, length, energy, rest=True)
    assert other["verdicts"] == plain["verdicts"]
    for value, error in ("V", "V_err"), ("levels", "level_errors"):
        known = np.isfinite(plain[error])
        assert (abs(other[value] - plain[value]) <= 0.05 * plain[error])[known].all()
        np.testing.assert_allclose(other[error], plain[error], rtol=0.05)


@pytest.mark.parametrize("kind", KINDS)
def test_an_uncertain_energy_shifts_v_and_every_level_and_nothing_else(tmp_path, kind):
    exact = oscillator(tmp_path, kind, np.random.default_rng(0))
    loose = oscillator(tmp_path, kind, np.random.default_rng(0), energy_error=5.0)
    assert loose["verdicts"] == exact["verdicts"]
    np.testing.assert_allclose(loose["V"], exact["V"], atol=0.01)
    for name in "V_err", "level_errors":
        np.testing.assert_allclose(loose[name], np.hypot(exact[name], 5.0), rtol=1e-3)
    np.testing.assert_allclose(loose["radius_errors"], exact["radius_errors"], rtol=0.02)


@pytest.mark.parametrize("state", [{"u": "r*exp(-r^2/2)"}, {"phi": "exp(-p^2/2)"}])
def test_the_same_holds_for_a_formula(state):
    case = {"kinematics": MASSES | {"rest_mass": "excluded"}, "predict": {"levels": [{"l": 1}]}}
    table = eqpot.run_case(case | {"state": state | {"energy": 1.5, "energy_error": 0.2}}).predictions
    assert table.trusted.all()
    np.testing.assert_allclose(table.error, 0.2 * (table.quantity == "energy"), atol=1e-6)


@pytest.mark.parametrize(("convention", "rest"), [("included", 2000), ("excluded", 0)])
def test_rest_masses_hide_no_disagreement(convention, rest):
    kinematics = {"kind": "nonrelativistic", "m1": 1000, "m2": 1000, "rest_mass": convention}
    ground = {"u": "r*exp(-2500*r^2)", "energy": rest + 15}
    excited = {"u": "r*(1.5 - 5000*r^2)*exp(-2500*r^2)", "energy": rest + 35 + 1}
    assert not eqpot.run_case({"kinematics": kinematics, "state": [ground, excited]}).table.trusted.any()


def test_a_case_s_own_units_give_the_same_potential(tmp_path):
    plain = oscillator(tmp_path, "noisy", np.random.default_rng(0))
    case = {
        "units": {"energy": "MeV", "length": "fm"},
        "kinematics": {"kind": "nonrelativistic", "mu": HBARC**2},
        "state": {"file": "u.txt", "columns": {"r": 1, "u": 2, "error": 3}, "energy": 1.5},
        "radii": RADII,
    }
    assert (abs(eqpot.run_case(case, tmp_path).table.V - plain["V"]) < 0.05 * plain["V_err"]).all()
