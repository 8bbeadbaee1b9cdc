"""Sums of potentials, and the correlations that they keep."""

import pickle

import numpy as np
import pandas as pd
import pytest

import eqpot
from eqpot import InputError
from eqpot.config.loading import load_config
from tests.generators import analyses
from tests.support import GAUSSIAN, ROOT, SUMS_CONFIG, UNIT_MASS, gaussian
from tests.uncertainty.test_uncertain_numbers import PARABOLA, RADII, oscillator


def run_channel(state):
    return eqpot.run_case({"units": analyses.UNITS, "kinematics": analyses.CHARM, "state": state})


def test_a_potential_less_itself_is_exactly_nothing():
    for potential in (
        run_channel(analyses.table_channel(0, 0)).potential,
        eqpot.run_case(oscillator("0.5(1)")).potential,
    ):
        nothing = 2 * potential - potential / 0.5
        assert not nothing.V.any() and not nothing.V_err.any()
        np.testing.assert_allclose((np.float64(3) * potential + 1).V_err, 3 * potential.V_err)
        np.testing.assert_allclose((1 - potential).V, 1 - potential.V)


def test_a_number_written_alike_is_one_number():
    light, heavy = (eqpot.run_case(oscillator("0.5 +- 0.01", mu, "1.5(1)")).potential for mu in (1, 2))
    other = eqpot.run_case(oscillator("0.6 +- 0.01", 2, "1.5(1)")).potential
    np.testing.assert_allclose((light - heavy).V_err, 0.005 * abs(2 * RADII**2 - 3), rtol=1e-6)
    np.testing.assert_allclose((light - other).V_err, np.hypot(light.V_err, other.V_err), rtol=1e-6)


@pytest.mark.parametrize("other", ["1 +- 0.02 GeV", "1000 +- 20 MeV"])
def test_a_number_in_other_units_is_not_silently_another(other):
    first, second = (eqpot.run_case(oscillator(mu=mu)).potential for mu in ("1 +- 0.02", other))
    with pytest.raises(InputError, match="may be one number"):
        first - second


def test_units_and_radii_are_the_first_one_s():
    in_MeV = {
        "units": {"energy": "MeV", "length": "fm"},
        "kinematics": {"kind": "nonrelativistic", "mu": 1000},
        "state": {"u": "r*exp(-(1000*r/hbarc)^2)", "energy": "3000 +- 50"},
    }
    total = eqpot.run_case(oscillator()).potential + eqpot.run_case(in_MeV).potential
    np.testing.assert_allclose(total.V, 2.5 * RADII**2, atol=1e-7)
    np.testing.assert_allclose(total.V_err, 0.05, rtol=1e-6)
    assert total.trusted.all() and total(1.0) == pytest.approx(2.5)


def test_a_lattice_s_samples_are_paired():
    states = [analyses.lattice_channel(spins, 0) for spins in (0.25, -0.75)]
    vector, pseudoscalar = map(run_channel, states)
    samples = vector.samples - pseudoscalar.samples
    jackknife = samples.std(axis=0) * np.sqrt(len(samples) - 1)
    np.testing.assert_allclose((vector.potential - pseudoscalar.potential).V_err, jackknife, rtol=1e-9)
    apart = run_channel(states[1] | {"ensemble": None}).potential
    np.testing.assert_allclose(
        (vector.potential - apart).V_err, np.hypot(vector.potential.V_err, apart.V_err)
    )
    with pytest.raises(InputError, match="'one' have 40 and 20 samples"):
        vector.potential - run_channel(analyses.lattice_channel(0, 0, count=20)).potential


def test_a_table_s_samples_are_paired_and_keep_its_band():
    states = [analyses.table_channel(spins, 0) for spins in (0.25, -0.75)]
    paired = [run_channel(state).potential for state in states]
    apart = [run_channel(state | {"ensemble": None}).potential for state in states]
    np.testing.assert_allclose(paired[0].V_err, apart[0].V_err, rtol=0.04)  # the latter drops its least modes
    assert np.median((paired[0] - paired[1]).V_err / (apart[0] - apart[1]).V_err) < 0.8


@pytest.mark.parametrize("channel", [analyses.table_channel, analyses.lattice_channel])
def test_a_list_of_one_ensemble_counts_shared_noise_once(channel):
    state = channel(0, 0)
    fit = {"potential": "a*r - k/r + c", "start": {"a": 1, "k": 0.1, "c": 0}}
    case = {"units": analyses.UNITS, "kinematics": analyses.CHARM, "fit": fit}
    once, twice = (eqpot.run_case(case | {"state": [state] * count}) for count in (1, 2))
    assert twice.summary["fit"]["a"]["error"] == pytest.approx(once.summary["fit"]["a"]["error"], rel=0.15)


@pytest.mark.parametrize("channel", [analyses.table_channel, analyses.lattice_channel])
def test_spin_parameters_cover(channel):
    pulls = np.array([analyses.spin_pulls(channel, seed)[:5] for seed in range(10)])
    assert np.mean(np.abs(pulls) < 2) >= 0.85 and np.abs(pulls.mean(axis=0)).max() < 1 and pulls.std() > 0.4


def test_a_sum_takes_a_fit_and_predicts():
    """V = (r^2 / 2 + 2 r^2) / 2, whose levels are sqrt(5/2) (2 n + l + 3/2)."""
    first, second = eqpot.run_case(oscillator("0.5 +- 0.01")), eqpot.run_case(oscillator(1, energy=3))
    result = eqpot.run_case(
        {"combine": {first: 0.5, second: "1/2"}, "fit": PARABOLA, "predict": {"levels": [{"n": 1}]}}
    )
    assert tuple(result.summary["fit"]["k"].values()) == pytest.approx((1.25, 0.01), rel=1e-4)
    level = result.predictions.iloc[0]
    assert level.trusted and level.value == pytest.approx(3.5 * np.sqrt(2.5))
    assert level.error == pytest.approx(3.5 * 0.01 / np.sqrt(2.5) - 0.015, rel=1e-3)


def test_a_sum_repeats_the_warnings_on_v_and_not_those_on_a_form():
    case = oscillator("0.5 +- 0.25", energy="unknown", fit=PARABOLA)
    summary = eqpot.run_case({"combine": {eqpot.run_case(case): 2}}).summary
    assert set(summary["warning_kinds"]) == {"far_from_linear"}
    assert summary["warnings"][0].startswith("In case 1: V is")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("stiff: -1", "stif: -1", "line 3.*no such case. Did you mean 'stiff'"),
        ("soft: 0.5", "again: 0.5", "combine each other"),
        ("stiff: -1}", "stiff: -1}, radii: [1]", "again.radii.*takes its states"),
        ("stiff: -1}", "stiff: -1}, parameters: {a: 1}", "parameters.a.*another value"),
        ("stiff: -1}", "stiff: -1}, predict: {}", "no level of its own"),
        ("stiff: -1", "stiff: 1 +- 1", "only a parameter"),
        ("energy: 3 +- 0.1", "energy: 3, w: r^3*exp(-r^2)", "tensor force"),
        ("radii: [0.5, 1, 1.5]", "sweep: {a: [1, 2]}", "This is a sweep"),
    ],
)
def test_refusals(tmp_path, old, new, words):
    (tmp_path / "config.yaml").write_text(SUMS_CONFIG.replace(old, new))
    with pytest.raises(InputError, match=words):
        load_config(tmp_path / "config.yaml")


def test_an_ensemble_needs_samples():
    with pytest.raises(InputError, match=r"ensemble.*Give `samples`"):
        run_channel(analyses.table_channel(0, 0) | {"samples": None})
    with pytest.raises(InputError, match="ensemble"):
        eqpot.run_case(GAUSSIAN | {"state": GAUSSIAN["state"] | {"ensemble": "one"}})


def solved(**more):
    return eqpot.run_case({"kinematics": UNIT_MASS, "potential": "r^2/2", "state": {}} | more)


def test_a_sum_has_the_walls_of_all_its_cases():
    """The oscillator with a hard core: parabolic cylinder functions put its level at 1.616767."""
    free, cored = solved(), solved(walls=[0.1, None])
    for first, second in (free, cored), (cored, free):
        result = eqpot.run_case(
            {"combine": {first: 0.5, second: 0.5}, "fit": PARABOLA, "predict": {"levels": [{}]}}
        )
        assert result.summary["walls"] == [0.1, None]
        assert [*result.predictions.loc[0, ["value", "fit_value"]]] == pytest.approx([1.616767] * 2, abs=3e-6)
        mean = (first.potential + second.potential) / 2
        assert eqpot.solve(eqpot.Nonrelativistic(1), mean).energy == pytest.approx(1.616767, abs=3e-6)
    with pytest.raises(InputError, match="no room"):
        eqpot.run_case({"combine": {cored: 1, solved(walls=[None, 0.05]): 1}})


@pytest.mark.parametrize(
    "other", [{"laplacian": "improved"}, {"bin": 2}, {"bin": 3, "laplacian": "spectral"}]
)
def test_one_lattice_read_in_two_ways_has_one_noise(other):
    state = analyses.lattice_channel(0, 0) | {"ensemble": None}
    first, second = (
        run_channel(state | {"lattice": state["lattice"] | own}).potential for own in ({}, other)
    )
    ratio = ((first + second).V_err / (first.V_err + second.V_err))[first.trusted]
    assert 0.97 < np.median(ratio) < 1.001


@pytest.mark.parametrize("length", ["1/GeV", "fm"])
def test_one_energy_in_two_units_is_one_number(length):
    in_MeV = {
        "units": {"energy": "MeV", "length": length},
        "kinematics": {"kind": "nonrelativistic", "mu": 1000},
        "state": {"u": "r*exp(-(1000*r/hbarc)^2/2)", "energy": "1500 +- 100"},
    }
    mean = (eqpot.run_case(oscillator(energy="1.5 +- 0.1")).potential + eqpot.run_case(in_MeV).potential) / 2
    np.testing.assert_allclose(mean.V_err, 0.1, rtol=1e-6)


def test_a_long_sum():
    terms = [eqpot.run_case(oscillator(a, "1 +- 0.01")).potential for a in (0.5, 1)] * 160
    mean = pickle.loads(pickle.dumps(sum(terms) / len(terms)))
    assert mean(1.0) == pytest.approx(1.5 + (0.5 - 1.5 + 2 - 3) / 2)
    assert mean.budget["mu"] == pytest.approx(0.01 * abs(mean.V - 1.5), rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_neither_the_order_of_the_terms_nor_storing_them_changes_a_sum(seed, tmp_path):
    random, r = np.random.default_rng(seed), np.linspace(0.1, 4, 40)
    noisy = {"r": r, "u": gaussian(r) + random.normal(0, 0.002, 40), "error": np.full(40, 0.002)}
    mass = {"kinematics": {"kind": "nonrelativistic", "mu": "1 +- 0.02"}}
    cases = [
        oscillator(random.uniform(0.3, 0.8), energy="1.5 +- 0.1", radii=None),
        {"state": {"data": noisy, "energy": 1.5}},
        {"potential": "r + r^2/4", "state": {"l": 1}},
    ]
    results = [eqpot.run_case(case | mass) for case in cases]
    for k, result in enumerate(results):
        result.save(tmp_path / str(k))
    weights, order, at = random.uniform(0.2, 1, 3).tolist(), np.roll(range(3), 1 + seed % 2), [0.5, 1.3, 2.2]
    asked = {"fit": PARABOLA, "predict": {"levels": [{"n": 0}, {"l": 1}]}}
    first = eqpot.run_case({"combine": dict(zip(results, weights, strict=True))} | asked)
    second = eqpot.run_case({"combine": {str(k): weights[k] for k in order}} | asked, tmp_path)
    for name in "k", "c":
        assert second.summary["fit"][name] == pytest.approx(first.summary["fit"][name], rel=1e-4)
    pd.testing.assert_frame_equal(second.predictions, first.predictions, rtol=0.02)
    np.testing.assert_allclose(second.predictions.value, first.predictions.value, rtol=1e-6)
    added = sum(weights[k] * results[k].potential for k in order)
    np.testing.assert_allclose(added(at), first.potential(at), rtol=1e-4)


def test_a_stored_mass_acts_on_the_levels_as_it_does_in_memory():
    """The oscillator's levels lie (2 n + l) / mu over its stated energy."""
    folder = ROOT / "tests/format3/plain"  # it holds no potential_draws.npz
    levels = [{"n": 0}, {"l": 1}, {"n": 1}]
    table = eqpot.run_case({"combine": {folder: 1}, "predict": {"levels": levels}}).predictions
    assert [*table.query("quantity == 'energy'").error] == pytest.approx([0, 0.05, 0.1], abs=0.003)
