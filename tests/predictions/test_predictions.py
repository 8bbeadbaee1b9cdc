"""Predictions from a recovered potential, against closed forms and over noise."""

from math import factorial, gamma
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ai_zeros

import eqpot
from eqpot import layout
from eqpot.config.case import read_case
from eqpot.results.files import read_arrays, read_rows, write_files
from eqpot.stages.predict import predict_stage
from eqpot.stages.whole import run_stages
from tests.generators import predictions as benchmark
from tests.generators.predictions import FIVE_LEVELS, HYDROGEN, OSCILLATOR, UNIT_MASS, YAMAGUCHI
from tests.support import gaussian

COLUMNS = ["quantity", "n", "l", "at", "value", "error", "trusted", "reference"]
MASS = eqpot.Nonrelativistic(1)


def predicted(case, folder=".", **predict):
    return eqpot.run_case(case | {"predict": predict}, folder).predictions


def row(table, quantity, n=None, l=0):
    rows = table[(table.quantity == quantity) & (table.l == l)]
    return next((rows if n is None else rows[rows.n == n]).itertuples())


def noisy_oscillator(folder, energy=1.5):
    r = np.linspace(0.08, 4, 50)
    u = gaussian(r) + 0.003 * np.random.default_rng(1).standard_normal(50)
    np.savetxt(folder / "u.txt", np.c_[r, u, np.full(50, 0.003)], header="r u error")
    return {"kinematics": UNIT_MASS, "potential": "r^2/2", "state": {"file": "u.txt", "energy": energy}}


def test_neighbouring_levels_from_a_ground_state():
    assert benchmark.worst_level_error(OSCILLATOR, benchmark.oscillator_level) < 1e-7
    assert benchmark.worst_level_error(HYDROGEN, benchmark.hydrogen_level) < 1e-7


def test_rows_come_in_the_order_asked_for_and_then_the_input():
    table = predicted(OSCILLATOR, levels=FIVE_LEVELS)
    assert list(table) == [*COLUMNS, "assumes"] and table.trusted.all() and table.reference.isna().all()
    assert list(table.quantity) == ["energy", "rms_radius", "R0_squared"] * 6
    levels = [(level["n"], level["l"]) for level in FIVE_LEVELS] + [(0, 0)]
    assert list(zip(table.n[::3], table.l[::3], strict=True)) == levels
    for n, l in levels:
        expected = 2 * gamma(n + l + 1.5) / (factorial(n) * gamma(l + 1.5) ** 2)
        assert row(table, "R0_squared", n, l).value == pytest.approx(expected, rel=1e-7)


def test_coulomb_tails_have_whittaker_s_normalisation():
    # u = 2 r exp(-r) is W(1, 1/2, 2 r), and r^2 exp(-r/2) / sqrt(24) is W(2, 3/2, r) / sqrt(24).
    table = predicted(HYDROGEN | {"potential": "-1/r"}, levels=[{"l": 1}], tail="-1/r")
    for l, expected in (0, 1.0), (1, 24**-0.5):
        found = row(table, "anc", 0, l)
        assert (found.value, found.reference) == pytest.approx((expected, expected), rel=1e-7)


def test_yamaguchi_and_its_equivalent_scatter_differently():
    kernel, local = benchmark.yamaguchi_errors(np.geomspace(1e-4, 1, 9))
    assert kernel < 1e-6 and local < 1e-4
    case = {"model": "yamaguchi", "parameters": YAMAGUCHI, "state": {}}
    result = eqpot.run_case(
        case | {"predict": {"levels": [{"n": 1}], "phase_shifts": {"energies": ["100 MeV"]}}}
    )
    table, (alpha, beta) = result.predictions, (YAMAGUCHI["alpha"], YAMAGUCHI["beta"])
    phase, anc, unbound = row(table, "phase_shift"), row(table, "anc", 0), row(table, "energy", 1)
    assert (phase.at, phase.value - phase.reference) == pytest.approx((0.1, 22.3356), abs=1e-4)
    expected = np.sqrt(2 * alpha * beta * (alpha + beta)) / (beta - alpha)
    assert (anc.value, anc.reference) == pytest.approx((expected, expected), rel=1e-7)
    assert np.isnan(unbound.value) and not unbound.trusted and "n = 1" in result.prediction_warnings[0]


def test_a_step_is_kept():
    def mismatch(energy):
        inside, outside = np.sqrt(2 * (energy + 20)), np.sqrt(-2 * energy)
        return inside * np.cos(2 * inside) + outside * np.sin(2 * inside)

    table = predicted(
        {"kinematics": UNIT_MASS, "potential": "where(r < 2, -20, 0)", "state": {}}, levels={"n": 1}
    )
    assert row(table, "energy", 1).value == pytest.approx(brentq(mismatch, -17, -15), abs=1e-6)


def test_walls_are_kept_and_nodes_bridged():
    case = {"kinematics": {"kind": "nonrelativistic", "mu": 0.5}, "potential": "r - 1", "walls": [1, None]}
    result = eqpot.run_case(case | {"state": {"n": 2}, "predict": {"levels": [{"n": 0}, {"n": 3}]}})
    energies = result.predictions[result.predictions.quantity == "energy"].value
    np.testing.assert_allclose(energies, -ai_zeros(4)[0][[0, 3, 2]], rtol=1e-8)
    level = eqpot.solve(eqpot.Nonrelativistic(0.5), result.potential, n=1)
    assert level.energy == pytest.approx(-ai_zeros(2)[0][1], rel=1e-8) and result.potential(0.5) == np.inf


def test_salpeter_levels():
    case = {"model": "salpeter_airy", "parameters": {"Omega": 0.25}, "state": {}}
    table = predicted(case, levels=[{"n": 1}])
    assert row(table, "energy", 1).value == pytest.approx(-ai_zeros(2)[0][1], rel=1e-7)
    assert "anc" not in set(table.quantity)


def test_an_unknown_energy_gives_gaps():
    case = OSCILLATOR | {
        "potential": "r^2/2",
        "state": {"u": "r*(3 - 2*r^2)*exp(-r^2/2)", "energy": "unknown"},
    }
    energies = predicted(case, levels=[{"l": 1}]).query("quantity == 'energy'")
    assert list(energies.n) == [0, 1]  # the input is known by its node
    np.testing.assert_allclose(energies[["value", "reference"]], [[-1, -1], [0, 0]], atol=1e-8)


def test_the_reference_has_each_level_s_own_l():
    p_wave = row(predicted(OSCILLATOR | {"potential": "r^2/2 + l/4"}, levels=[{"l": 1}]), "energy", 0, 1)
    assert (p_wave.value, p_wave.reference) == pytest.approx((2.5, 2.75))


def test_a_level_past_the_data_is_untrusted_unless_a_tail_is_given(tmp_path):
    case = noisy_oscillator(tmp_path)
    assert not row(predicted(case, tmp_path, levels=[{"n": 4}]), "energy", 4).trusted
    level = row(predicted(case, tmp_path, levels=[{"n": 4}], tail="r^2/2"), "energy", 4)
    assert level.trusted and abs(level.value - 9.5) < 3 * level.error < 1


@pytest.mark.parametrize(("energy", "expected"), [(1.5, 9.5), ("unknown", 8.0)])
def test_a_fitted_form_has_columns_of_its_own(tmp_path, energy, expected):
    fit = {"potential": "a*r^2 + c", "start": {"a": 0.4, "c": 0.1}}
    table = predicted(noisy_oscillator(tmp_path, energy) | {"fit": fit}, tmp_path, levels=[{"n": 4}])
    level = row(table, "energy", 4)
    assert list(table) == [*COLUMNS, "fit_value", "fit_error", "fit_trusted", "assumes"] and len(table) == 6
    assert level.fit_trusted and abs(level.fit_value - expected) < 3 * level.fit_error < 0.1


def test_a_fitted_mass_replaces_its_guess(tmp_path):
    fit = {"potential": "r^2/2", "start": {"m": 1.3}}
    case = noisy_oscillator(tmp_path) | {"kinematics": UNIT_MASS | {"mu": "m"}, "fit": fit}
    level = row(predicted(case, tmp_path, levels=[{"l": 1}]), "energy", 0, 1)
    assert (level.value, level.fit_value) == pytest.approx((2.5, 2.5), abs=0.02)


def test_nothing_is_predicted_from_states_that_disagree():
    states = [HYDROGEN["state"], {"u": "r^2*exp(-r^2)", "l": 1, "energy": 3}]
    result = eqpot.run_case(HYDROGEN | {"state": states, "predict": {"levels": [{"l": 2}]}})
    assert len(result.predictions) == 9 and not result.predictions.trusted.any()
    assert "Too little of V is trusted" in result.prediction_warnings[0]


def test_the_stage_needs_only_its_file(tmp_path):
    write_files(tmp_path, run_stages(read_case(OSCILLATOR | {"predict": {}}, Path()))[1])
    other = read_case(OSCILLATOR | {"predict": {"levels": [{"n": 1, "l": 3}]}}, Path())
    write_files(tmp_path, predict_stage(other, read_arrays(tmp_path / layout.DRAWS)))
    first = read_rows(tmp_path / layout.PREDICTIONS)[0]
    assert (first["n"], first["at"], float(first["value"])) == ("1", "", pytest.approx(6.5))


def test_a_result_can_be_called_drawn_from_and_solved():
    exact = eqpot.invert(lambda r: r * (2 - r) * np.exp(-r / 2), -0.125, MASS)
    r = np.array([[1e-9, 1e-3], [2.0, 300.0]])
    np.testing.assert_allclose(exact(r), -1 / r, rtol=1e-4)
    assert eqpot.solve(MASS, exact).energy == pytest.approx(-0.5, rel=1e-8)

    r = np.linspace(0.08, 4, 50)
    u = gaussian(r) + 0.003 * np.random.default_rng(2).standard_normal(50)
    noisy = eqpot.invert_table(r, u, 1.5, MASS, error=0.003)
    draws = noisy.draws(300, seed=1)
    values = np.array([draw(r[[12, 13, 25]]) for draw in draws])
    np.testing.assert_allclose(values.std(axis=0), noisy.V_err[[12, 13, 25]], rtol=0.35)
    assert np.corrcoef(values.T)[0, 1] > 0.8 and noisy.draws(300, seed=1)[0](1.0) == draws[0](1.0)
    assert np.std([draw(8.0) for draw in draws]) > 2 * np.std([draw(4.0) for draw in draws])
    assert eqpot.solve(MASS, draws[0], l=1).energy == pytest.approx(2.5, abs=0.03)
    with pytest.warns(UserWarning, match="n = 6, l = 0 is not trusted"):
        eqpot.solve(MASS, noisy, n=6)


PHASES = {"phase_shifts": {"energies": [1]}}


@pytest.mark.parametrize(
    ("change", "predict", "message"),
    [
        ({"kinematics": {"kind": "salpeter", "m1": 1, "m2": 1}}, PHASES, "need nonrelativistic"),
        ({"walls": [None, 9]}, PHASES, "outer wall"),
        ({"state": {"u": "r*exp(-r)", "energy": "unknown"}}, PHASES, "needs the state's energy"),
        ({}, PHASES | {"tail": "r"}, "predict.tail: This tail confines"),
        ({}, {"phase_shifts": {"energies": [1, 0]}}, r"energies\[2\]: Must be positive"),
        ({}, {"phase_shifts": {"energies": {"from": 1, "to": 2, "count": 10**6}}}, "2000"),
        ({}, {"levels": [{"n": -1}]}, r"levels\[1\].n: Must be a whole number"),
        ({}, {"levels": [{}] * 201}, "limit is 200"),
        ({}, {"tail": "q/r"}, "predict.tail"),
    ],
)
def test_refusals_before_any_work(change, predict, message):
    with pytest.raises(eqpot.InputError, match=message):
        read_case(HYDROGEN | change | {"predict": predict}, Path())


@pytest.mark.parametrize(
    ("case", "tail", "message"),
    [
        (OSCILLATOR, None, "confines"),
        (HYDROGEN, None, 'tail: "-1/r"'),
        (HYDROGEN, "1/r", "does not approach"),
    ],
)
def test_phase_shifts_need_a_potential_that_reaches_its_tail(case, tail, message):
    with pytest.raises(eqpot.InputError, match=message):
        predicted(case, tail=tail, **PHASES)


def test_predictions_from_a_state_in_momentum_space():
    case = HYDROGEN | {"state": {"phi": "(1 + p^2)^-2", "energy": -0.5}}
    table = predicted(case, levels=[{"l": 1}], tail="-1/r")
    assert row(table, "energy", 0, 1).value == pytest.approx(-0.125, rel=1e-9)
    assert row(table, "R0_squared", 0).value == pytest.approx(4, rel=1e-7)


def test_a_level_that_only_a_barrier_may_hold_is_not_trusted():
    """V returns to 0 past the barrier, so the P level inside it, at a positive energy, is a resonance."""
    kinematics = eqpot.Nonrelativistic(0.5)
    level = eqpot.solve(kinematics, lambda r: -8 * np.exp(-(r**2)) + 4 * np.exp(-((r - 2.5) ** 2)))
    r = np.linspace(0.05, 2.6, 60)
    state = {"data": {"r": r, "u": level.u(r).round(8)}, "energy": level.energy}
    case = {
        "kinematics": {"kind": "nonrelativistic", "mu": 0.5},
        "state": state,
        "predict": {"levels": [{"l": 1}]},
    }
    energies = eqpot.run_case(case).predictions.query("quantity == 'energy'").set_index("l")
    assert level.energy < 0 < energies.value[1] and not energies.trusted[1]


def test_a_potential_that_rises_exponentially_gives_its_own_level_back():
    case = {"kinematics": {"kind": "salpeter", "m1": 0, "m2": 0}, "state": {"R": "exp(-r^1.03)", "energy": 2}}
    level = eqpot.run_case(case | {"predict": {}}).predictions.iloc[0]
    assert level.trusted and level.value == pytest.approx(2, abs=1e-6)


def test_a_short_momentum_table_scatters_as_its_well_does():
    """Hulthen's phi, cut off where a third of the state lies inside the shortest wavelength."""
    a, b, p = 0.23, 1.4, np.linspace(0.05, 2, 40)
    phi = 1 / (a**2 + p**2) - 1 / (b**2 + p**2)
    case = {
        "kinematics": {"kind": "nonrelativistic", "mu": 1},
        "predict": {"tail": 0, "phase_shifts": {"energies": [0.02, 0.2]}},
    }
    exact = eqpot.run_case(case | {"state": {"u": f"exp(-{a}*r) - exp(-{b}*r)", "energy": -(a**2) / 2}})
    pulls = []
    for seed in range(4):
        data = {
            "p": p,
            "phi": phi * np.random.default_rng(seed).normal(1, 0.002, len(p)),
            "error": 0.002 * phi,
        }
        table = eqpot.run_case(
            case | {"state": {"data": data, "p_unit": "GeV", "energy": -(a**2) / 2}}
        ).predictions
        phases = table.query("quantity == 'phase_shift' and trusted")
        assert abs(table.value[0] + a**2 / 2) < 0.1 * a**2 / 2 and (phases.error < 8).all()
        pulls += list(
            (
                phases.value.to_numpy()
                - exact.predictions.query("quantity == 'phase_shift'").value[: len(phases)]
            )
            / phases.error.to_numpy()
        )
    assert len(pulls) >= 6 and np.abs(pulls).max() < 3
