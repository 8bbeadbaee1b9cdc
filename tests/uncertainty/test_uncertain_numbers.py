"""Numbers with errors. The state is an oscillator's, u = r exp(-a r^2), whose potential is

V = E + (2 a^2 r^2 - 3 a) / mu, with the levels E + (2 n + l) 2 a / mu and the radius sqrt(3 / (4 a)).
"""

import numpy as np
import pandas as pd
import pytest

import eqpot
from eqpot import InputError
from eqpot.cli import main
from eqpot.notation.uncertain import uncertain
from tests.generators import analyses
from tests.support import GAUSSIAN, UNIT_MASS, gaussian, write_gaussian

RADII = np.array([0.3, 0.8, 1.6, 2.2])
PARABOLA = {"potential": "k*r^2 + c", "start": {"k": 1, "c": 0}}


def oscillator(a=0.5, mu=1, energy=1.5, **more):
    return {
        "kinematics": {"kind": "nonrelativistic", "mu": mu},
        "parameters": {"a": a},
        "state": {"u": "r*exp(-a*r^2)", "energy": energy},
        "radii": RADII,
    } | more


@pytest.mark.parametrize(
    "text",
    [
        "-1.03 +- 0.13",
        "-1.03±0.13",
        "-1.03(13)",
        "-1.03 +/- .13",
        "\u22121.03(0.13)",
        "(-10.3 +- 1.3)e-1",
        "-103(13)e-2",
    ],
)
@pytest.mark.parametrize("unit", [None, "MeV", "1/GeV"])
def test_spellings(text, unit):
    assert uncertain(f"{text} {unit or ''}") == (-1.03, 0.13, unit)


@pytest.fixture(scope="module")
def three_numbers():
    case = oscillator("0.5 +- 0.01", "1.00(3)", "1500 ± 20 MeV", fit=PARABOLA, predict={"levels": [{"n": 1}]})
    return eqpot.run_case(case)


def test_each_reaches_the_potential(three_numbers):
    expected = {
        "a": 0.01 * abs(2 * RADII**2 - 3),
        "mu": 0.03 * abs(RADII**2 / 2 - 1.5),
        "energy": 0.02 + 0 * RADII,
    }
    for name, error in expected.items():
        np.testing.assert_allclose(three_numbers.potential.budget[name], error, rtol=2e-3)
        np.testing.assert_allclose(three_numbers.files["potential_budget.csv"][name], error, rtol=2e-3)
    np.testing.assert_allclose(
        three_numbers.table.V_err, np.linalg.norm([*expected.values()], axis=0), rtol=2e-3
    )
    assert not three_numbers.summary["warnings"] and not three_numbers.prediction_warnings


def test_each_reaches_the_fit(three_numbers):
    quality = three_numbers.summary["fit_quality"]
    assert quality["p_value"] is None and quality["rms"] < 1e-9
    for name, parts in {"k": (0.02, 0.015, 0), "c": (0.03, 0.045, 0.02)}.items():
        found = [quality["budget"][name][source] for source in ("a", "mu", "energy")]
        assert found == pytest.approx(parts, rel=2e-3, abs=1e-9)
        assert three_numbers.summary["fit"][name]["error"] == pytest.approx(np.linalg.norm(parts), rel=2e-3)


@pytest.mark.parametrize("column", ["error", "fit_error"])
def test_each_reaches_the_predictions(three_numbers, column):
    budget = three_numbers.files["predictions_budget.csv"].set_index(["quantity", "n", "source"])[column]
    assert [budget["energy", 1, name] for name in ("a", "mu", "energy")] == pytest.approx(
        [0.04, 0.06, 0.02], rel=5e-3
    )
    table = three_numbers.predictions.set_index(["quantity", "n"])[column]
    assert table["energy", 0] == pytest.approx(0.02, rel=1e-3)  # the state's own energy, whatever its mass
    assert table["rms_radius", 0] == pytest.approx(np.sqrt(1.5) * 0.01, rel=5e-3)


def test_draws_and_predicted_waves_have_them_too(three_numbers):
    draws = [draw(RADII) for draw in three_numbers.potential.draws(200, seed=1)]
    np.testing.assert_allclose(np.std(draws, axis=0), three_numbers.table.V_err, rtol=0.03)
    waves = three_numbers.files["predicted_wavefunctions.csv"]
    u = gaussian(waves.r) * 2 / np.pi**0.25
    np.testing.assert_allclose(waves.u_n0_l0, u, atol=1e-6)
    np.testing.assert_allclose(waves.u_n1_l0, u * (1.5 - waves.r**2) / np.sqrt(1.5), atol=1e-6)
    np.testing.assert_allclose(waves.u_n0_l0_err, 0.01 * abs(u * (1.5 - waves.r**2)), atol=1e-4)


@pytest.mark.parametrize("correlation", [-1, -0.5, 0.8])
def test_correlations(correlation):
    case = oscillator(mu="m", correlations=[["a", "m", correlation]])
    case["parameters"] = {"a": "0.5 +- 0.01", "m": "1 +- 0.03"}
    of_a, of_m = 0.01 * (2 * RADII**2 - 3), -0.03 * (RADII**2 / 2 - 1.5)
    expected = np.sqrt(of_a**2 + of_m**2 + 2 * correlation * of_a * of_m)
    np.testing.assert_allclose(eqpot.run_case(case).table.V_err, expected, rtol=0.01)


def test_salpeter_errors_against_random_draws():
    of_V, of_fit, _ = analyses.against_draws(24)
    assert of_V < 0.05 and of_fit < 0.1


@pytest.mark.parametrize("kind", ["table", "momentum", "solved", "model", "mesh", "lattice"])
def test_a_mass_reaches_every_kind_of_state(kind):
    r, x = np.linspace(0.05, 5, 100), np.minimum(np.arange(16), 16 - np.arange(16)) * 0.6
    cube = np.exp(-(x[:, None, None] ** 2 + x[:, None] ** 2 + x**2) / 2)
    case = (
        oscillator(mu="1 +- 0.02")
        | {
            "table": {"state": {"data": pd.DataFrame({"r": r, "u": gaussian(r)}), "energy": 1.5}},
            "momentum": {"state": {"phi": "exp(-p^2/2)", "energy": 1.5}},
            "solved": {"state": {"n": 0}, "parameters": {"a": "0.5 +- 0.01"}, "potential": "a*r^2"},
            "model": {
                "model": "coulomb",
                "kinematics": None,
                "state": {},
                "parameters": {"mu": 1, "kappa": "1.00(2)"},
            },
            "mesh": {"mesh": {"points": 30, "scale": 0.05}},
            "lattice": {"state": {"lattice": {"data": cube, "spacing": 0.6}, "energy": 1.5}, "radii": None},
        }[kind]
    )
    result = eqpot.run_case(case)
    table = result.table.query("trusted and 0 < r < 3")
    name, expected = {"solved": ("a", 0.01 * table.r**2), "model": ("kappa", 0.02 / table.r)}.get(
        kind, ("mu", 0.02 * abs(table.V - 1.5))
    )
    np.testing.assert_allclose(
        result.files["potential_budget.csv"][name][table.index], expected, rtol=0.01, atol=2e-3
    )


def test_a_mass_and_a_tail_fix_the_binding_together():
    """Hulthen's state: at a fixed shape, the threshold lies kappa^2 / (2 mu) over the energy."""
    case = {
        "kinematics": {"kind": "nonrelativistic", "mu": "0.5 +- 0.01"},
        "state": {"u": "exp(-r) - exp(-4*r)", "energy": -1},
        "predict": {"tail": 0, "phase_shifts": {"energies": [1]}},
    }
    table = eqpot.run_case(case).predictions.set_index("quantity")
    assert table.trusted.all() and table.error["energy"] == pytest.approx(0.02, rel=0.01)
    assert table.error["scattering_length"] < 1e-4  # it depends on the shape alone


def test_far_from_linear_names_the_number():
    case = oscillator("0.5 +- 0.25", "1 +- 0.01", fit=PARABOLA)
    warnings = eqpot.run_case(case).summary["warnings"]
    assert warnings and all("far from linear in a over" in warning for warning in warnings)


def test_one_side_may_have_no_result():
    warnings = eqpot.run_case(oscillator(mu="1 +- 1.5")).summary["warnings"]
    assert any("no result at mu minus its error" in warning for warning in warnings)


def test_a_flag_may_have_an_error(tmp_path):
    write_gaussian(tmp_path / "u.txt")
    main(
        [
            "invert",
            str(tmp_path / "u.txt"),
            "--energy",
            "-15.501 +- 0.5",
            "--mu",
            "1",
            "-o",
            str(tmp_path / "out"),
        ]
    )
    result = eqpot.load(tmp_path / "out")
    assert result.summary["energies"] == [-15.501] and result.table.V_err.median() == pytest.approx(
        0.5, rel=1e-3
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"radii": ["1 +- 0.1"]}, "radii.*only a parameter"),
        ({"potential": "1.0(2)"}, "potential.*only a parameter"),
        ({"parameters": {"a": "2*0.25 ± 0.1"}}, "parameters.a.*whole value"),
        ({"state": {"u": "r*exp(-r)", "energy": "1 +- 1", "energy_error": 1}}, "energy_error.*already"),
        ({"correlations": [["a", "b", 0.5]]}, "correlations.*no parameter with an error"),
        ({"correlations": ["a", "b", 0.5]}, "correlations.*Each entry"),
        ({"parameters": {"a": "1(1)", "b": "1(1)"}, "correlations": [["a", "b", 2]]}, "between -1 and 1"),
        (
            {
                "parameters": dict.fromkeys("abc", "1.0(1)"),
                "correlations": [["a", "b", 0.9], ["b", "c", 0.9], ["a", "c", -0.9]],
            },
            "all these correlations at once",
        ),
        (
            {"parameters": {"a": 1, "L": "1.0(5)"}, "state": {"u": "r^2*exp(-r)", "energy": 1, "l": "L"}},
            "at L plus",
        ),
        ({"fit": PARABOLA | {"start": {"k": "1 +- 1", "c": 0}}}, "fit.start.k.*priors"),
        ({"fit": PARABOLA | {"priors": {"k": 1}}}, "fit.priors.k.*with its error"),
        ({"fit": PARABOLA | {"priors": {"q": "1 +- 1"}}}, "fit.priors.q.*`start`"),
        ({"fit": PARABOLA | {"start": {"k": 1, "c": 0, "mu": 1}}}, "fit.start.mu.*only data"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(InputError, match=words):
        eqpot.run_case(oscillator() | change)


def test_a_form_is_fitted_with_the_weight_u_squared():
    """A constant is then <V> = 3/4, and misses by the scatter of r^2/2, which is sqrt(3/8)."""
    summary = eqpot.run_case(GAUSSIAN | {"fit": {"potential": "s", "start": {"s": 1}}}).summary
    assert (summary["fit"]["s"]["value"], summary["fit_quality"]["rms"]) == pytest.approx(
        (0.75, np.sqrt(3 / 8))
    )


def test_a_model_takes_a_fit():
    case = {"model": "coulomb", "parameters": {"mu": 1, "kappa": 0.3}, "state": {"n": 1}}
    fit = eqpot.run_case(case | {"fit": {"potential": "-k/r^q", "start": {"k": 1, "q": 0.8}}}).summary["fit"]
    assert (fit["k"]["value"], fit["q"]["value"]) == pytest.approx((0.3, 1))


def _noisy_state(kind):
    if kind == "lattice":
        case = {
            "units": analyses.UNITS,
            "kinematics": analyses.CHARM,
            "state": analyses.lattice_channel(0, 1),
        }
        return case | {"fit": {"potential": "k*r/hbarc - 0.35*hbarc/r + c", "start": {"k": 0.2, "c": 0}}}
    if kind == "formula":
        return oscillator("0.5 +- 0.01", fit=PARABOLA)
    r = np.linspace(0.1, 4, 40)
    data = pd.DataFrame(
        {"r": r, "u": gaussian(r) + np.random.default_rng(0).normal(0, 0.003, 40), "error": 0.003}
    )
    fit = PARABOLA | ({"window": [0.3, 3]} if kind == "window" else {})
    return {"kinematics": UNIT_MASS, "state": {"data": data, "energy": 1.5}, "fit": fit}


@pytest.mark.parametrize("kind", ["formula", "table", "window", "lattice"])
def test_a_prior_is_one_more_measurement(kind):
    """One with the fit's own error, and one error away, meets it half way."""
    case = _noisy_state(kind)
    value, error = eqpot.run_case(case).summary["fit"]["k"].values()
    summary = eqpot.run_case(
        case | {"fit": case["fit"] | {"priors": {"k": f"{value + error} +- {error}"}}}
    ).summary
    found = summary["fit"]["k"]
    if kind == "lattice":  # its weights allow for the systematic error too, so the prior counts for more
        assert value + 0.4 * error < found["value"] < value + 1.01 * error and found["error"] < 1.01 * error
        return
    assert found["value"] == pytest.approx(value + error / 2, abs=0.03 * error)
    assert found["error"] == pytest.approx(error / np.sqrt(2), rel=0.03)
    assert summary["fit_quality"]["budget"]["k"]["priors"] == pytest.approx(error / 2, rel=0.03)


@pytest.mark.parametrize("kind", ["formula", "table"])
def test_a_prior_settles_what_the_state_leaves_open(kind):
    case = _noisy_state(kind)
    case["fit"] = {"potential": "k*q*r^2 + c", "start": {"k": 1, "q": 1, "c": 0}, "priors": {"q": "2 +- 0.2"}}
    fit = eqpot.run_case(case).summary["fit"]
    assert (fit["q"]["value"], fit["q"]["error"]) == pytest.approx((2, 0.2), rel=0.01)
    assert (fit["k"]["value"], fit["k"]["error"]) == pytest.approx((0.25, 0.026), rel=0.06)


@pytest.mark.parametrize("kind", ["table", "window", "lattice"])
def test_a_fit_s_budget_shows_the_energy(kind):
    case = _noisy_state(kind)
    case["state"]["energy_error"] = 0.2
    budget = eqpot.run_case(case).summary["fit_quality"]["budget"]
    assert budget["c"]["energy"] == pytest.approx(0.2, rel=0.01) and budget["k"]["energy"] < 1e-3


def test_a_prediction_s_budget_adds_up():
    case = _noisy_state("table") | {"predict": {"levels": [{"l": 1}]}}
    result = eqpot.run_case(case | {"kinematics": {"kind": "nonrelativistic", "mu": "1 +- 0.01"}})
    parts = result.files["predictions_budget.csv"].groupby(["quantity", "l"], sort=False)
    for column in "error", "fit_error":
        totals = parts[column].apply(lambda sizes: np.sqrt((sizes**2).sum()))
        np.testing.assert_allclose(totals, result.predictions[column], rtol=1e-9)


def test_a_tail_may_be_missed_by_what_a_mass_s_error_explains():
    state = {"u": "exp(-r) - exp(-4*r)", "energy": -1}
    case = {"state": state, "predict": {"tail": 0, "phase_shifts": {"energies": [1]}}}
    level = eqpot.run_case(
        case | {"kinematics": {"kind": "nonrelativistic", "mu": "0.51 +- 0.015"}}
    ).predictions.iloc[0]
    assert level.trusted and (level.value, level.error) == pytest.approx(
        (-0.5 / 0.51, 0.5 * 0.015 / 0.51**2), rel=2e-3
    )
    with pytest.raises(InputError, match="does not approach"):
        eqpot.run_case(case | {"kinematics": {"kind": "nonrelativistic", "mu": "0.51 +- 0.0005"}})


def test_a_list_takes_the_weighted_mean_of_its_energies():
    states = [
        {"R": "exp(-r)", "energy": "-0.49 +- 0.01"},
        {"R": "r*exp(-r/2)", "l": 1, "energy": "-0.135 +- 0.02"},
    ]
    table = eqpot.run_case({"kinematics": UNIT_MASS, "state": states, "radii": RADII}).table
    np.testing.assert_allclose(table.V + 1 / RADII, 0.8 * 0.01 - 0.2 * 0.01, rtol=1e-6)
    np.testing.assert_allclose(table.V_err, 0.01 * np.sqrt(0.8), rtol=1e-6)
