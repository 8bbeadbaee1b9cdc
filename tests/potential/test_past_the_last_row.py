"""Tables that end while the state is still large, and V beside a step. The truth is a closed form or an
independent integrator's."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erf, expit

import eqpot
from tests.generators import tails
from tests.generators.integrator import Problem, salpeter_level

UNIT_MASS = {"kind": "nonrelativistic", "mu": 1}


def run(u, energy, last, noise=0.002, seed=0, rows=60, l=0, **case):
    r = np.linspace(0, last, rows + 1)[1:]
    error = np.full(rows, noise * np.abs(u(r)).max())
    data = {"r": r, "u": u(r) + np.random.default_rng(seed).normal(0, error), "error": error}
    return eqpot.run_case({"kinematics": UNIT_MASS, "state": {"data": data, "energy": energy, "l": l}} | case)


def predicted(result, quantity):
    return result.predictions.query("quantity == @quantity").iloc[0]


def holds(row, truth, errors=3.5, prefix=""):
    return row[f"{prefix}trusted"] and abs(row[f"{prefix}value"] - truth) < errors * row[f"{prefix}error"]


def test_the_integrator_against_closed_forms():
    hydrogen = Problem(1, lambda r: -1 / r, coulomb=-1).level(0, 1).quantities
    assert hydrogen == pytest.approx(
        {"energy": -1 / 8, "rms_radius": 30**0.5, "R0_squared": 1 / 24, "anc": 24**-0.5}, rel=1e-5
    )
    square = Problem(1, lambda r: -2.0 * (r < 1.3), edge=1.3)
    a = 1.3 - np.tan(2.6) / 2
    assert square.threshold(0) == pytest.approx((a, 1.3 - 1 / (4 * a) - 1.3**3 / (3 * a**2)), rel=1e-4)
    phase = np.degrees(np.arctan(np.tan(5**0.5 * 1.3) / 5**0.5) - 1.3)
    assert (square.phase_shift(0, 0.5) - phase + 90) % 180 == pytest.approx(90, abs=1e-4)
    # 2 |p| + r^2 is Airy's equation in momentum space.
    assert salpeter_level(1e-9, lambda r: r**2, True, 0, 0).energy == pytest.approx(
        4 ** (1 / 3) * 2.338107, rel=1e-3
    )


def hulthen(r):
    """Its ANC is 0.6 as it stands."""
    return 0.6 * (np.exp(-0.15 * r) - np.exp(-2 * r))


HULTHEN_NORM = 0.36 * (1 / 0.3 + 1 / 4 - 2 / 2.15)


@pytest.mark.parametrize("seed", range(3))
def test_a_halo_gives_its_anc_and_its_norm(seed):
    result = run(hulthen, -0.01125, last=8, seed=seed, predict={"tail": 0})
    anc, (norm,), (error,) = (
        predicted(result, "anc_as_given"),
        *map(result.summary.get, ("norms", "norms_error")),
    )
    assert holds(anc, 0.6) and anc.error < 0.006
    assert abs(norm - HULTHEN_NORM) < 3.5 * error < 0.03


def test_without_a_tail_the_norm_s_error_holds_what_is_past_the_table():
    summary = run(hulthen, -0.01125, last=8).summary
    assert abs(summary["norms"][0] - HULTHEN_NORM) < 3 * summary["norms_error"][0]


def test_a_form_has_its_own_norm():
    form = {"potential": "-D/(exp(b*r) - 1)", "start": {"D": 2, "b": 1.8}}
    assert holds(
        predicted(run(hulthen, -0.01125, last=8, fit=form, predict={}), "anc_as_given"), 0.6, prefix="fit_"
    )


def proton_halo(l):
    def problem(depth):
        return Problem(1, lambda r: 0.4 * erf(r) / r - depth * expit(4 * (1.2 - r)), coulomb=0.4)

    return problem(brentq(lambda depth: problem(depth).rough_energy(0, l) + 0.03, 0, 50))


@pytest.mark.parametrize("l", [0, 2])
def test_a_charged_halo(l):
    truth = proton_halo(l)
    level, asked = truth.level(0, l), {"phase_shifts": {"l": [l], "energies": [0.5]}}
    result = run(level.u, level.energy, last=7, l=l, predict=asked | {"tail": "0.4/r"})
    assert holds(predicted(result, "anc"), level.quantities["anc"])
    assert holds(predicted(result, "rms_radius"), level.quantities["rms_radius"])
    for quantity, value in zip(("scattering_length", "effective_range"), truth.threshold(l), strict=True):
        assert holds(row := predicted(result, quantity), value) or (l > 0 and not row.trusted)

    unstated = run(level.u, level.energy, last=7, l=l, predict=asked)
    assert not unstated.predictions.query("quantity == 'anc' or n != n").trusted.any()
    assert any("`tail: 0`" in warning for warning in unstated.prediction_warnings)


@pytest.mark.parametrize("seed", range(3))
def test_a_forgotten_charge_ends_the_trust_in_every_prediction(seed):
    level = proton_halo(0).level(0, 0)
    result = run(level.u, level.energy, last=8, seed=seed, predict={"tail": 0})
    assert "tail_differs" in result.summary["warning_kinds"]
    assert not result.predictions.trusted.any()


def test_a_radius_or_a_moment_that_comes_from_past_the_data_is_not_trusted():
    # Hydrogen's ground state has 3 % of its probability past r = 3.5, but 17 % of <r^2> and 45 % of <r^4>.
    moments = {f"r{power}": {"bra": {"n": 0}, "operator": f"r^{power}"} for power in (0, 4)}
    r = np.linspace(0.05, 3.5, 70)
    state = {"data": {"r": r, "u": r * np.exp(-r)}, "energy": -0.5}
    case = {"kinematics": {"kind": "nonrelativistic", "mu": 1}, "state": state}
    table = eqpot.run_case(case | {"predict": {"matrix_elements": moments}}).predictions.set_index("quantity")
    assert table.trusted[["energy", "r0"]].all() and not table.trusted[["rms_radius", "r4"]].any()


def test_a_confined_state_has_no_trusted_anc_or_phase():
    level = Problem(1, lambda r: 0.3 * r - 0.4 / r - 1.5, power=0).level(0, 0)
    table = run(level.u, level.energy, last=3, predict={"phase_shifts": {"energies": [0.5]}}).predictions
    assert set(table.query("trusted").quantity) <= {"energy", "rms_radius", "R0_squared"}


def test_a_tail_that_the_data_contradict_is_not_forced_on_v():
    result = run(lambda r: r * np.exp(-(r**2) / 2), -0.5, last=4, predict={"tail": 0})
    rows = result.table.query("trusted")
    assert "tail_differs" in result.summary["warning_kinds"]
    assert (np.abs(rows.V - (rows.r**2 / 2 - 2)) < 4 * rows.V_err).all()
    assert not result.predictions.query("quantity == 'anc'").trusted.any()


@pytest.mark.parametrize(("power", "last"), [(3, 7), (3, 9), (4, 8), (6, 7)])
def test_a_slow_tail_past_a_precise_table(power, last):
    level = Problem(1, lambda r: -5 * np.exp(-r) - power / (r**2 + 3) ** (power / 2), power=power).level(0, 0)
    result = run(level.u, level.energy, last=last, noise=1e-8, rows=200, predict={"tail": 0})
    assert holds(predicted(result, "anc"), level.quantities["anc"])


@pytest.mark.parametrize("seed", [3, 6, 14, 17, 20])
def test_rows_beside_a_step_or_a_kink_hold(seed):
    trial = tails.run_trial("held out", seed)
    assert trial.kind in (tails.STEP, tails.KINK) and trial.worst < 5 and trial.trusted_inside > 0.6


def test_rows_that_numerov_s_rule_gets_wrong():
    """An oscillator's state, integrated inwards with a step of 0.25."""
    r, h = np.arange(1, 45) * 0.25, 0.25
    weights, u = 1 - h**2 / 12 * (r**2 - 3), np.r_[np.zeros(43), 1e-30]
    u[-2] = u[-1] * np.exp(r[-1] * h)
    for k in range(42, 0, -1):
        u[k - 1] = ((12 - 10 * weights[k]) * u[k] - weights[k + 1] * u[k + 1]) / weights[k - 1]
    data = {"r": r[:38], "u": u[:38] / u.max()}
    table = eqpot.run_case({"kinematics": UNIT_MASS, "state": {"data": data, "energy": 1.5}}).table
    far = table.query("trusted and r > 3")
    assert not table.query("r > 7.5").trusted.any() and len(far) > 8
    assert (np.abs(far.V - far.r**2 / 2) < 3 * far.V_err).all()
