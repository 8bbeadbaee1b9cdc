"""Fits of a formula to a table."""

import numpy as np
import pytest

from benchmarks import fits
from tests.test_tables import COARSE, SIGMA, noisy, warnings_of


def fit(tmp_path, formula, case=None, **start):
    return noisy(tmp_path, fit={"potential": formula, "start": start}, **(case or {}))


def test_errors_meet_the_cramer_rao_bound():
    values, errors = np.array([fits.independent_trial(seed) for seed in range(12)]).transpose(1, 0, 2)
    bound = fits.cramer_rao_bound()
    np.testing.assert_allclose(errors.mean(axis=0), bound, rtol=0.15)
    assert 0.5 < np.std((values - list(fits.TRUTH.values())) / bound) < 1.5


@pytest.mark.parametrize("samples", [30, 60])
def test_the_true_form_is_seldom_rejected(samples):
    assert sum(fits.correlated_trial(samples, seed)[0] for seed in range(10)) <= 2


def test_a_wrong_form_is_rejected(tmp_path):
    result = fit(tmp_path, "a*r - k/r + c", a=1, k=0.1, c=0)
    assert result.summary["fit_quality"]["p_value"] < 1e-6 and "does not fit" in warnings_of(result)


def test_a_mass_can_be_fitted(tmp_path):
    found = fit(tmp_path, "a*r^2", a=0.3, mu=1.4).summary["fit"]
    for name, truth in ("a", 0.5), ("mu", 1):
        assert found[name]["value"] == pytest.approx(truth, abs=3 * found[name]["error"])
        assert found[name]["error"] < 0.02


def test_the_curve_takes_the_fitted_mass_and_not_its_first_guess(tmp_path):
    kinematics = {"kind": "nonrelativistic", "m1": "m", "m2": "m"}
    result = fit(tmp_path, "a*r^2", {"kinematics": kinematics}, a=0.3, m=3.5)
    assert ((result.table.V - result.table.r**2 / 2).abs() < 3 * result.table.V_err).all()
    assert "with the fitted m" in warnings_of(result)


def test_degenerate_parameters_are_named_and_get_no_numbers(tmp_path):
    summary = fit(tmp_path, "a*r^2 + c", a=0.3, c=0.1, mu=1.4).summary
    assert set(summary["fit_quality"]["degenerate"]) == {"a", "c", "mu"}
    assert summary["fit"]["mu"] == {"value": None, "error": None}


def test_a_fit_in_other_units(tmp_path):
    # Hydrogen, whose Coulomb constant is 14.39965 eV angstrom.
    u = COARSE * np.exp(-COARSE / 0.529177) + SIGMA / 30 * np.random.default_rng(3).standard_normal(40)
    case = {
        "u": u,
        "sigma": SIGMA / 30,
        "units": {"energy": "eV", "length": "angstrom", "mass": "me"},
        "state": {"energy": -13.6057},
    }
    found = fit(tmp_path, "-k/r + c", case, k=10, c=1).summary["fit"]["k"]
    assert found["value"] == pytest.approx(14.39965, abs=3 * found["error"]) and found["error"] < 0.01
