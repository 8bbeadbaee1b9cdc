"""Where eqpot has seen that a number may be wrong, its error grows or its trust ends."""

import numpy as np
import pytest

import eqpot
from tests.generators import analyses
from tests.support import GAUSSIAN, UNIT_MASS, gaussian

R = np.linspace(0.08, 4, 50)
PARABOLA = {"potential": "k*r^2 + c", "start": {"k": 1, "c": 0}}
THREE_GAUSSIANS = "0.073*exp(-0.11*r^2) + 0.194*exp(-0.406*r^2) + 0.2*exp(-2.23*r^2) - 0.004*exp(-0.03*r^2)"


def run(state, folder=".", **case):
    return eqpot.run_case({"kinematics": UNIT_MASS, "state": state} | case, folder)


def assert_nothing_is_trusted(result, kind):
    assert kind in result.summary["warning_kinds"] and not result.table.trusted.any()
    assert not result.predictions[["trusted", "fit_trusted"]].any(axis=None)
    assert all(own["value"] is None for own in result.summary["fit"].values())


@pytest.mark.parametrize(
    ("kind", "state", "more"),
    [
        ("basis_ripples", {"R": THREE_GAUSSIANS, "energy": -0.495}, {}),
        ("wrong_l", {"u": "r^2*exp(-r^2/2)", "energy": 2.5}, {}),
        ("not_zero_at_wall", GAUSSIAN["state"], {"walls": [0.5, None]}),
        ("unit_in_header", {"data": {"r [fm]": R, "u": gaussian(R)}, "energy": 1.5}, {}),
        ("unread_wave", {"data": {"r": R, "u": gaussian(R), "w": R**2 * gaussian(R)}, "energy": 1.5}, {}),
    ],
)
def test_a_state_that_may_be_misread_gives_nothing(kind, state, more):
    assert_nothing_is_trusted(run(state, fit=PARABOLA, predict={}, **more), kind)


def test_an_accuracy_of_0_vouches_for_a_state():
    result = run({"R": THREE_GAUSSIANS, "energy": -0.495, "accuracy": 0})
    assert result.table.trusted.mean() > 0.9 and not result.summary["warnings"]


def smooth_noise(seed, share):
    """Of size 0.003, of which this share of the variance varies smoothly from row to row."""
    covariance = share * np.exp(-(np.subtract.outer(R, R) ** 2) / 0.5) + (1 - share) * np.eye(len(R))
    return 0.003 * np.linalg.cholesky(covariance) @ np.random.default_rng(seed).standard_normal(len(R))


def test_rows_that_err_alike_widen_a_form_s_errors():
    pulls = []
    for seed in range(8):
        data = {"r": R, "u": gaussian(R) + smooth_noise(seed, 0.98), "error": np.full(len(R), 0.003)}
        value, error = run({"data": data, "energy": 1.5}, fit=PARABOLA).summary["fit"]["k"].values()
        pulls.append((value - 0.5) / error)
    assert np.sqrt(np.mean(np.square(pulls))) < 1.6


def test_a_covariance_that_is_smaller_than_the_error_column_is_raised_to_it():
    data = {"r": R, "u": gaussian(R) + smooth_noise(0, 0), "error": np.full(len(R), 0.003)}
    plain, small = (
        run({"data": data, "energy": 1.5, "covariance": {"data": size**2 * np.eye(len(R))}})
        for size in (0.003, 0.0003)
    )
    assert small.summary["warning_kinds"] == ["errors_disagree"]
    np.testing.assert_allclose(small.table.V_err, plain.table.V_err, rtol=0.02)


@pytest.mark.parametrize("digits", [3, 16])
def test_a_momentum_table_keeps_its_energy_s_error(digits):
    phi = np.array([float(f"{value:.{digits}e}") for value in np.exp(-(R**2) / 2)])
    result = run({"data": {"p": R, "phi": phi}, "p_unit": "GeV", "energy": "1.5 +- 0.2"}, predict={})
    assert result.predictions.error[0] == pytest.approx(0.2, rel=0.01)


def coulomb_lattice(spacing):
    x = np.fft.fftfreq(24, 1 / 24)
    cube = np.exp(-spacing * np.sqrt(x[:, None, None] ** 2 + x[:, None] ** 2 + x**2))
    return {"lattice": {"data": cube, "spacing": spacing}, "energy": -0.5}


def test_a_lattice_gives_no_size_at_the_origin_and_no_site_on_a_kink():
    result = run(coulomb_lattice(0.3), predict={"tail": "-1/r"})
    assert not result.predictions.query("quantity == 'R0_squared'").trusted.any()
    assert "not_periodic" in result.summary["warning_kinds"]
    assert result.table.trusted.any() and not result.table.query("x == 12 or z == 12").trusted.any()


def test_jackknife_samples_that_are_taken_for_configurations_keep_their_errors():
    state = analyses.lattice_channel(0, 0)
    cubes = state["lattice"]["data"]
    misnamed = state | {
        "lattice": state["lattice"] | {"data": (cubes.sum(axis=0) - cubes) / (len(cubes) - 1)}
    }
    system = {"units": analyses.UNITS, "kinematics": analyses.CHARM}
    right, wrong = (eqpot.run_case(system | {"state": own}).table for own in (state, misnamed))
    assert 0.5 < np.median((wrong.V_err / right.V_err)[right.trusted]) < 2


def test_no_level_is_trusted_if_v_misses_the_energy_that_it_came_from():
    """The rows start outside the well that binds this state, and so show V = 0."""
    r = np.linspace(2, 12, 60)
    result = run({"data": {"r": r, "u": np.exp(-r / 2).round(9)}, "energy": -0.125}, predict={"tail": 0})
    assert not result.predictions.trusted.any()
    assert "input_not_reproduced" in result.files["predictions.json"]["warning_kinds"]


def test_no_prediction_is_trusted_beside_a_wrong_n():
    result = run({"data": {"r": R, "u": gaussian(R).round(6)}, "energy": 1.5, "n": 1}, predict={})
    assert result.table.trusted.any() and not result.predictions.trusted.any()


def test_v_past_a_potential_s_table_has_the_error_of_a_continuation():
    r = np.linspace(0.01, 3, 100)
    result = run({"n": 0}, potential={"data": {"r": r, "V": r**2 / 2 + 0.3 * np.sin(2 * r)}}, radii=[1, 3.8])
    assert "outside_table" in result.summary["warning_kinds"]
    assert result.table.V_err[0] < 1e-4 and result.table.V_err[1] > 0.1


@pytest.mark.parametrize("correlation", [-0.95, 0.95])
def test_two_channels_hold_for_any_correlation_of_their_noise(correlation):
    """Each wave's part of an error is added linearly, which no correlation between them can exceed."""
    waves = np.r_[gaussian(R), 0.1 * R**2 * gaussian(R)]
    covariance = 1e-8 * np.kron([[1, correlation], [correlation, 1]], np.eye(len(R)))
    radii = np.linspace(0.6, 2, 8)
    exact = run({"u": "r*exp(-r^2/2)", "w": "0.1*r^3*exp(-r^2/2)", "energy": 1.5}, radii=radii).table
    pulls = []
    for seed in range(3):
        u, w = np.split(np.random.default_rng(seed).multivariate_normal(waves, covariance), 2)
        state = {"data": np.c_[R, u, w], "columns": {"r": 1, "u": 2, "w": 3}, "energy": 1.5}
        rows = run(state | {"covariance": {"data": covariance}}, radii=radii).table
        pulls += [((rows[own] - exact[own]) / rows[f"{own}_err"])[rows.trusted] for own in ("V", "V_T")]
    pulls = np.concatenate(pulls)
    assert len(pulls) > 20 and np.sqrt(np.mean(pulls**2)) < 1


NOISY = {"data": {"r": R, "u": gaussian(R) + smooth_noise(1, 0), "error": np.full(len(R), 0.003)}}


@pytest.mark.parametrize(
    "case",
    [
        {
            "state": [
                {"u": "r*exp(-r)", "energy": -0.5},
                {"u": "r^2*exp(-r^2/8)", "l": 1, "energy": "unknown"},
            ]
        },
        {
            "state": [GAUSSIAN["state"], {"u": "r^2*exp(-r^2/2)", "l": 1, "energy": "2.4 +- 0.2"}],
            "fit": PARABOLA,
        },
        {"state": NOISY | {"energy": 1.5}, "fit": PARABOLA},
        {"state": {"u": "r*exp(-a*r^2)", "energy": 1.5}, "parameters": {"a": "0.5 +- 0.2"}, "fit": PARABOLA},
    ],
    ids=["states that disagree", "list", "table", "number"],
)
def test_radii_choose_only_where_v_is_written(case):
    plain, *others = (
        run(**case, radii=radii, predict={"levels": [{"n": 1}]}) for radii in (None, [1.0], [30.0, 1e-4])
    )
    for other in others:
        for key in "energies", "warnings", "fit", "fit_quality", "norms":
            assert other.summary[key] == plain.summary[key], key
        assert other.predictions.equals(plain.predictions)
