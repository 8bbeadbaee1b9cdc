"""An uncertain number beside a fit is a parameter of that fit, with its stated error as a prior.

The state is u = r exp(-r^2/2). With the mass mu and the energy 3/2, its V is (r^2 - 3) / (2 mu) + 3/2.
"""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import eqpot
from tests.generators import analyses
from tests.support import gaussian

R = np.linspace(0.1, 4, 40)
PARABOLA = {"potential": "k*r^2 + c", "start": {"k": 1, "c": 0}}


def table(noise=0.002, seed=0, **keys):
    u = gaussian(R) + np.random.default_rng(seed).normal(0, noise, len(R))
    return {"data": {"r": R, "u": u, "error": np.full(len(R), noise)}, "energy": 1.5} | keys


def run(state, fit, mu=1, **case):
    kinematics = {"kind": "nonrelativistic", "mu": mu}
    return eqpot.run_case({"kinematics": kinematics, "state": state, "fit": fit} | case)


def chi2(result):
    return result.summary["fit_quality"]["chi2"]


def fitted(result, name):
    return tuple(result.summary["fit"][name].values())


def test_no_mass_rescues_a_wrong_form():
    form = {"potential": "k*r^1.5", "start": {"k": 1}}
    result = run(table(), form, "1 +- 0.2", predict={"levels": [{"n": 1}]})
    assert chi2(result) > 200 and not result.predictions.fit_trusted.any()


@pytest.mark.parametrize("window", [None, [0.3, 3]])
def test_a_number_in_the_form_is_a_fitted_name_with_a_prior(window):
    form = {"potential": "k*r^q", "start": {"k": 1}, "window": window}
    number = run(table(), form, parameters={"q": "1.7 +- 0.3"})
    name = run(table(), form | {"start": {"k": 1, "q": 1.7}, "priors": {"q": "1.7 +- 0.3"}})
    assert fitted(number, "k") == pytest.approx(fitted(name, "k"), rel=1e-3)
    assert chi2(number) == pytest.approx(chi2(name), abs=0.01) and not number.summary["warnings"]
    assert abs(fitted(number, "k")[0] - 0.5) < 3 * fitted(number, "k")[1] < 0.05
    assert number.summary["fit_quality"]["budget"]["k"]["q"] > 0


FORMULA = {"u": "r*exp(-r^2/2)", "energy": 1.5}


@pytest.mark.parametrize("state", [table(), table(1e-7), FORMULA], ids=["noisy", "precise", "formula"])
def test_a_prior_outweighs_a_loosely_known_mass(state):
    """k = 1 / (2 mu), so the least of ((k - 0.55) / 0.01)^2 + ((mu - 1) / 0.1)^2 is at 0.5485 +- 0.0099."""
    result = run(state, PARABOLA | {"priors": {"k": "0.55 +- 0.01"}}, "1 +- 0.1")
    value, error = fitted(result, "k")
    assert value == pytest.approx(0.5485, abs=3e-4) and error == pytest.approx(0.0099, rel=0.02)


@pytest.mark.parametrize(
    ("keys", "stated", "error"),
    [
        ({"r_unit": "a"}, 1.03, 0.05),
        ({"energy": "a"}, 1.53, 0.05),
        ({"times": "exp((a - 1)*r^2)"}, 1.003, 0.005),
    ],
    ids=["unit of r", "energy", "factor"],
)
def test_a_number_that_changes_the_data_is_profiled(keys, stated, error):
    form = {"potential": "k*r^2", "start": {"k": 1}}

    def penalised(a):
        return chi2(run(table(**keys), form, parameters={"a": a})) + ((a - stated) / error) ** 2

    least = minimize_scalar(
        penalised, bounds=(stated - 2 * error, stated), method="bounded", options={"xatol": error / 300}
    )
    result = run(table(**keys), form, parameters={"a": f"{stated} +- {error}"})
    assert chi2(result) == pytest.approx(least.fun, abs=0.1) and not result.summary["fit_quality"]["rejected"]
    value, own_error = fitted(result, "k")
    assert abs(value - 0.5) < 3 * own_error < 0.05 and "a" in result.summary["fit_quality"]["budget"]["k"]


def test_a_unit_that_the_form_absorbs_only_passes_its_error_on():
    """k goes as the unit of r to the power -4."""
    exact, loose = (run(table(r_unit="a"), PARABOLA, parameters={"a": a}) for a in (1, "1 +- 0.02"))
    assert chi2(loose) == pytest.approx(chi2(exact), abs=0.02)
    budget = loose.summary["fit_quality"]["budget"]["k"]
    assert (budget["a"], budget["data"]) == pytest.approx((0.04, fitted(exact, "k")[1]), rel=0.03)


def test_an_uncertain_wall():
    state = table()
    state["data"]["r"] = 1 + R
    form = {"potential": "k*(r - c)^2", "start": {"k": 1}}
    result = run(state, form, parameters={"c": "1.02 +- 0.03"}, walls=["c", None], predict={})
    value, error = fitted(result, "k")
    assert not result.summary["fit_quality"]["rejected"] and abs(value - 0.5) < 3 * error < 0.02
    assert result.predictions.fit_value[0] == pytest.approx(1.5, abs=1e-3)


def test_a_mass_that_the_data_contradict_is_reported_and_widens_the_band():
    result = run(table(), {"potential": "r^2/2 + c", "start": {"c": 0}}, "1.2 +- 0.03")
    assert any("stated mu lies 6" in warning for warning in result.summary["warnings"])
    rows = result.table.query("trusted")
    assert len(rows) > 20 and (abs(rows.V - rows.r**2 / 2) < 2.5 * rows.V_err).all()


def test_a_fitted_mass_that_contradicts_the_stated_one_widens_the_band():
    rows = run(table(), {"potential": "k*r^2", "start": {"k": 1, "mu": 1.4}}, 1.2).table.query("trusted")
    assert len(rows) > 20 and (abs(rows.V - rows.r**2 / 2) < 2.5 * rows.V_err).all()


def test_the_form_s_predictions_follow_the_number():
    """The 2S level lies 2 / mu over the stated energy."""
    level = run(table(), PARABOLA, "1 +- 0.05", predict={"levels": [{"n": 1}]}).predictions.iloc[0]
    assert level.fit_trusted and (level.fit_value, level.fit_error) == pytest.approx((3.5, 0.1), abs=0.01)


def lattice_fit(seed=0, **case):
    form = {"potential": "a*r/hbarc - kappa*hbarc/r + c", "start": {"a": 0.2, "c": 0}} | case.pop("fit", {})
    state = analyses.lattice_channel(0, seed)
    state["lattice"] |= case.pop("lattice", {})
    system = {"units": analyses.UNITS, "kinematics": analyses.CHARM}
    return eqpot.run_case(system | {"state": state, "fit": form} | case)


def test_a_lattice_s_number_is_a_fitted_name_with_a_prior():
    prior = f"{analyses.TRUTH['kappa'] + 0.04} +- 0.05"
    number = lattice_fit(parameters={"kappa": prior})
    name = lattice_fit(fit={"start": {"a": 0.2, "c": 0, "kappa": 0.4}, "priors": {"kappa": prior}})
    assert fitted(number, "a") == pytest.approx(fitted(name, "a"), rel=0.01)
    assert (
        chi2(number) == pytest.approx(chi2(name), abs=0.1) and not number.summary["fit_quality"]["rejected"]
    )


def test_a_lattice_s_spacing_is_profiled():
    parameters = {"kappa": analyses.TRUTH["kappa"], "s": "0.126 +- 0.006"}
    result = lattice_fit(parameters=parameters, lattice={"spacing": "s"})
    value, error = fitted(result, "a")
    assert not result.summary["fit_quality"]["rejected"] and abs(value - analyses.TRUTH["sigma"]) < 3 * error


def test_the_error_of_a_fit_to_v_holds_its_dependence_on_the_window():
    line = {"potential": "s*r + c", "start": {"s": 1, "c": 0}}
    value, error = fitted(run(FORMULA, line), "s")
    others = [fitted(run(FORMULA, line | {"window": window}), "s")[0] for window in ([0, 2], [0.7, 4])]
    assert error < 0.4 * value and 0.2 * error < max(abs(other - value) for other in others) < 2 * error
    assert fitted(run(FORMULA, PARABOLA), "k") == pytest.approx((0.5, 0), abs=1e-9)
