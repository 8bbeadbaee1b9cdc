"""Fits of a formula to a table."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import eigh
from scipy.optimize import brentq

from eqpot import InputError
from eqpot.sources.readers.matrix_file import read_matrix
from eqpot.uncertainty.noise import Noise
from tests.generators import fits, starts
from tests.inversion.test_tables import COARSE, NOISY, SIGMA, noisy, warnings_of


def fit(tmp_path, formula, case=None, window=None, **start):
    keys = {"potential": formula, "start": start} | ({"window": window} if window else {})
    return noisy(tmp_path, fit=keys, **(case or {}))


def test_errors_meet_the_cramer_rao_bound():
    values, errors = np.array([fits.independent_trial(seed) for seed in range(8)]).transpose(1, 0, 2)
    bound = fits.cramer_rao_bound()
    np.testing.assert_allclose(errors.mean(axis=0), bound, rtol=0.15)
    assert 0.5 < np.std((values - list(fits.TRUTH.values())) / bound) < 1.5


@pytest.mark.parametrize("samples", [30, 60])
def test_the_true_form_is_seldom_rejected(samples):
    assert sum(fits.correlated_trial(samples, seed)[0] for seed in range(6)) <= 1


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


def test_a_bootstrap_has_the_freedom_of_both_its_stages():
    samples = NOISY + np.random.default_rng(0).standard_normal((101, 40)) * SIGMA
    for kind, freedom in ("jackknife", 100), ("bootstrap", 50):
        assert Noise.of_resamples(samples, kind).freedom == pytest.approx(freedom)


@pytest.mark.parametrize(("stated", "warned"), [(1, False), (1.3, True)])
def test_a_stated_mass_is_compared_with_the_fitted_one(tmp_path, stated, warned):
    result = fit(tmp_path, "a*r^2", {"kinematics": {"kind": "nonrelativistic", "mu": stated}}, a=0.3, mu=1.4)
    assert ("the case states" in warnings_of(result)) == warned


@pytest.mark.parametrize("seed", [1, 4, 12])
def test_a_fit_does_not_depend_on_its_start(seed):
    assert starts.trial("Used in development", seed)


@pytest.mark.parametrize("salpeter", [False, True])
def test_a_form_that_holds_only_in_a_window(salpeter):
    rejected, *inside = np.mean([fits.window_trial(salpeter, seed) for seed in range(3)], axis=0)
    assert not rejected and np.mean(inside) > 0.6
    assert fits.window_trial(salpeter, 0, window=None)[0]


def test_a_window_in_a_precise_table_with_a_step_outside_it(tmp_path):
    # A square well of radius 1 and depth 5, with mu = 1; k cot k = -kappa.
    r, kappa = np.arange(1, 301) / 50, np.sqrt(4.624194086)
    k = np.sqrt(10 - kappa**2)
    u = np.where(r < 1, np.sin(k * r), np.sin(k) * np.exp(-kappa * (r - 1)))
    case = {"r": r, "u": u, "sigma": np.full(300, 1e-7), "state": {"energy": -(kappa**2) / 2}}
    summary = fit(tmp_path, "-depth + 0*r", case, [0, 0.9], depth=1).summary
    assert summary["fit"]["depth"]["value"] == pytest.approx(5, abs=1e-5)
    assert not summary["fit_quality"]["rejected"]


def test_a_window_with_an_unknown_energy_or_a_mass(tmp_path):
    summary = fit(tmp_path, "a*r^2 + c", {"state": {"energy": "unknown"}}, [0.5, 3], a=1, c=0).summary
    assert summary["fit_quality"]["degenerate"] == ["c"]
    assert summary["fit"]["a"]["value"] == pytest.approx(0.5, abs=3 * summary["fit"]["a"]["error"])
    summary = fit(tmp_path, "a*r^2 + c", None, [0.5, 3], a=1, c=0, mu=2).summary
    assert set(summary["fit_quality"]["degenerate"]) == {"a", "c", "mu"}


def test_a_window_without_rows_is_refused(tmp_path):
    with pytest.raises(InputError, match="Widen it"):
        fit(tmp_path, "a*r^2", None, [7, 9], a=1)


def test_a_fit_between_walls(tmp_path):
    case = {"r": 1 + COARSE, "walls": [1, None], "radii": [2.0]}
    found = fit(tmp_path, "a*(r - 1)^2", case, a=2).summary["fit"]["a"]
    assert found["value"] == pytest.approx(0.5, abs=3 * found["error"]) and found["error"] < 0.01


WELL_RADII = np.linspace(0.07, 8, 80)


def square_well(core=0.0):
    """u and E for mu = 1 and a depth of 2 out to r = 2, around a core of height 1e4."""

    def outward(energy, r):
        barrier, k = np.sqrt(2 * (1e4 - energy)), np.sqrt(2 * (energy + 2))
        phase = np.arctan(k / barrier * np.tanh(barrier * core))
        in_core = np.exp(barrier * np.minimum(r - core, 0))
        return np.sin(k * np.maximum(r - core, 0) + phase) * in_core, k / np.tan(k * (2 - core) + phase)

    energy = brentq(lambda energy: outward(energy, 2)[1] + np.sqrt(-2 * energy), -1.9, -0.8)
    tail = np.exp(-np.sqrt(-2 * energy) * np.maximum(WELL_RADII - 2, 0))
    return outward(energy, np.minimum(WELL_RADII, 2))[0] * tail, energy


def well_case(u, energy, sigma):
    noise = sigma * np.random.default_rng(1).standard_normal(len(u))
    return {"r": WELL_RADII, "u": u + noise, "sigma": np.full(len(u), sigma), "state": {"energy": energy}}


def assert_found(summary, within, **truth):
    for name, value in truth.items():
        found = summary["fit"][name]
        assert found["value"] == pytest.approx(value, abs=3 * found["error"]) and found["error"] < within


@pytest.mark.parametrize("window", [None, [0.5, 5]])
@pytest.mark.parametrize("sigma", [2e-3, 1e-6])
def test_the_depth_and_radius_of_a_square_well(tmp_path, sigma, window):
    summary = fit(tmp_path, "-V0*(r < R)", well_case(*square_well(), sigma), window, V0=1, R=3).summary
    assert_found(summary, 10 * sigma, V0=2, R=2)
    assert not summary["fit_quality"]["rejected"]


def test_a_square_well_with_a_hard_core(tmp_path):
    case = well_case(*square_well(core=0.5), 1e-3)
    summary = fit(tmp_path, "where(r < 0.5, 1e4, -V0*(r < 2))", case, V0=1).summary
    assert_found(summary, 1e-4, V0=2)
    assert not summary["fit_quality"]["rejected"]


def test_a_step_that_the_mesh_only_roughly_resolves_widens_the_error(tmp_path):
    # The Salpeter square well, on the sines of a box of length 20, whose integrals are exact.
    k = np.arange(1, 801) * np.pi / 20
    overlaps = (np.sinc(np.subtract.outer(k, k) * 2 / np.pi) - np.sinc(np.add.outer(k, k) * 2 / np.pi)) / 10
    energies, vectors = eigh(np.diag(2 * np.hypot(k, 1)) - 2 * overlaps, subset_by_index=(0, 0))
    case = well_case(np.sin(np.outer(WELL_RADII, k)) @ vectors[:, 0], float(energies[0]), 3e-3)
    result = fit(tmp_path, "-V0*(r < 2)", case | {"kinematics": {"kind": "salpeter", "m1": 1, "m2": 1}}, V0=1)
    assert_found(result.summary, 2e-3, V0=2)
    assert "resolves only roughly" in warnings_of(result)


@pytest.mark.parametrize(
    ("formula", "start", "reason"),
    [("a*r^2 + c", {"c": 0}, "do not fix mu"), ("a*r", {}, "a form that the data reject")],
)
def test_a_mass_that_is_only_a_guess_ends_the_trust(tmp_path, formula, start, reason):
    case = {"kinematics": {"kind": "nonrelativistic", "mu": "mu"}}
    result = fit(tmp_path, formula, case, a=0.3, mu=3, **start)
    assert not result.table.trusted.any() and reason in warnings_of(result)


@pytest.mark.parametrize(
    ("stated", "start", "truth"), [({}, {"mu": 3}, {"mu": 1}), ({"m1": 2}, {"m2": 3}, {"m2": 2})]
)
def test_a_fitted_mass_may_be_left_out(tmp_path, stated, start, truth):
    result = fit(tmp_path, "a*r^2", {"kinematics": {"kind": "nonrelativistic", **stated}}, a=0.3, **start)
    assert_found(result.summary, 0.1, **truth)
    assert ((result.table.V - result.table.r**2 / 2).abs() < 3 * result.table.V_err).all()


def test_a_mass_that_is_neither_stated_nor_fitted_is_refused(tmp_path):
    case = {"kinematics": {"kind": "nonrelativistic"}, "parameters": {"mu": 1}}
    with pytest.raises(InputError, match="kinematics take mu"):
        fit(tmp_path, "a*exp(-mu*r)", case, a=1)


@pytest.mark.parametrize("options", [{}, {"index": False}, {"index_label": "sample"}])
@pytest.mark.parametrize("decimals", [1, 3])
def test_rounded_radii_above_samples_are_no_sample(tmp_path, decimals, options):
    samples = np.random.default_rng(0).normal(size=(12, len(WELL_RADII)))
    pd.DataFrame(samples, columns=WELL_RADII.round(decimals)).to_csv(tmp_path / "samples.csv", **options)
    np.testing.assert_array_equal(read_matrix(tmp_path / "samples.csv", WELL_RADII), samples)
