"""An error reaches every number that depends on it, and what is assumed past the data is said."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import jv

import eqpot
from eqpot.config.case import read_case
from eqpot.predictions.prediction import Name, Prediction
from eqpot.predictions.propagation import with_fit_errors
from eqpot.results.files import write_files
from eqpot.stages.whole import run_stages
from eqpot.uncertainty.error_source import DATA
from eqpot.uncertainty.uncertain import Uncertain
from tests.generators.predictions import UNIT_MASS
from tests.predictions.test_predictions import MASS, row

# In -8 exp(-r), u = J_nu(8 exp(-r/2)) with nu = 2 sqrt(-2 E), and it vanishes at r = 0.
ORDER = brentq(lambda nu: jv(nu, 8), 3.5, 5)
ENERGY = -(ORDER**2) / 8


def noisy_table(folder, r, u, noise, seed=0):
    error = np.full(len(r), noise * np.abs(u).max())
    values = u + error * np.random.default_rng(seed).standard_normal(len(r))
    np.savetxt(folder / "u.txt", np.c_[r, values, error], header="r u error")
    return {"file": "u.txt"}


def exponential_well(folder, energy=ENERGY, seed=0, **case):
    r = np.linspace(0.05, 5, 60)
    state = noisy_table(folder, r, jv(ORDER, 8 * np.exp(-r / 2)), 0.002, seed) | {"energy": energy}
    return {"kinematics": UNIT_MASS, "state": state} | case


def test_a_chained_potential_keeps_its_errors(tmp_path):
    source = exponential_well(tmp_path, radii={"from": 0.02, "to": 4, "count": 150}, predict={})
    write_files(tmp_path / "source", run_stages(read_case(source, tmp_path))[1])
    chained = {"kinematics": UNIT_MASS, "potential": {"file": "source/potential.csv"}, "state": {}}
    first, second = (
        eqpot.run_case(case | {"predict": {}}, tmp_path).predictions for case in (source, chained)
    )
    radius, energy = row(second, "rms_radius", 0), row(second, "energy", 0)
    assert radius.error == pytest.approx(row(first, "rms_radius", 0).error, rel=0.3)
    assert abs(energy.value - ENERGY) < 3 * energy.error < 0.05


def test_a_fitted_form_gives_its_input_energy_back(tmp_path):
    fit = {"potential": "-D*exp(-(r/b)^q) + c*exp(-2*r)", "start": {"D": 7, "b": 1.1, "q": 1.1, "c": 0.5}}
    level = row(
        eqpot.run_case(exponential_well(tmp_path, fit=fit, predict={}), tmp_path).predictions, "energy"
    )
    assert abs(level.fit_value - ENERGY) < 3 * level.fit_error < 0.03


@pytest.mark.parametrize("best", [0.0, 0.01, 1.0])
def test_a_forms_prediction_keeps_an_error_at_its_extremum(best):
    radius = Name("rms_radius", 1, 0)
    fitted = Uncertain(np.array([best]), {DATA: np.array([[0.1]])})
    found = with_fit_errors(lambda x: {radius: Prediction(radius, Uncertain(2 + x[0] ** 2))}, fitted)
    drawn = np.random.default_rng(0).normal(best, 0.1, 100_000)
    assert found[radius].error == pytest.approx(np.sqrt(np.mean((drawn**2 - best**2) ** 2)), rel=0.02)


def test_a_stated_tail_is_not_spliced_onto_a_well_that_is_still_there(tmp_path):
    predict = {"tail": 0, "phase_shifts": {"energies": [0.05, 1, 5]}}
    cases = (exponential_well(tmp_path, seed=s, potential="-8*exp(-r)", predict=predict) for s in range(4))
    tables = [eqpot.run_case(case, tmp_path).predictions.query("trusted and n.isna()") for case in cases]
    pulls = np.concatenate([abs(table.value - table.reference) / table.error for table in tables])
    assert len(pulls) >= 8 and pulls.max() < 4


def test_a_tail_fixes_an_unknown_energy(tmp_path):
    cases = (exponential_well(tmp_path, "unknown", seed, predict={"tail": 0}) for seed in range(4))
    levels = [row(eqpot.run_case(case, tmp_path).predictions, "energy", 0) for case in cases]
    assert all(abs(level.value - ENERGY) < 3 * level.error for level in levels)
    assert sum(level.trusted and level.error < 1 / 3 for level in levels) >= 3


def test_an_energy_with_four_digits_still_gives_phase_shifts():
    case = {"kinematics": UNIT_MASS, "predict": {"phase_shifts": {"energies": [0.1]}}}
    rounded, exact = (
        eqpot.run_case(
            case | {"state": {"u": "exp(-0.2316*r) - exp(-1.385*r)", "energy": energy}}
        ).predictions
        for energy in (-0.02682, -(0.2316**2) / 2)
    )
    assert row(rounded, "phase_shift").trusted
    assert row(rounded, "phase_shift").value == pytest.approx(row(exact, "phase_shift").value, abs=0.01)


def test_a_table_that_ends_on_a_barrier_is_not_offered_it_as_a_tail(tmp_path):
    r = np.linspace(0.04, 2.4, 60)
    level = eqpot.solve(MASS, lambda r: -8 * np.exp(-(r**2)) + 3 * np.exp(-((r - 2.4) ** 2)))
    state = noisy_table(tmp_path, r, level.u(r), 1e-4) | {"energy": level.energy}
    case = {"kinematics": UNIT_MASS, "state": state, "predict": {"phase_shifts": {"energies": [5]}}}
    result = eqpot.run_case(case, tmp_path)
    assert not row(result.predictions, "phase_shift").trusted
    assert not any("tail: 2" in text or "tail: 3" in text for text in result.prediction_warnings)


@pytest.mark.parametrize(("tail", "assumed"), [(None, "smooth continuation"), (0, "stated tail")])
def test_a_prediction_says_what_it_assumes(tmp_path, tail, assumed):
    case = exponential_well(tmp_path, predict={"levels": [{"l": 1}], "tail": tail})
    table = eqpot.run_case(case, tmp_path).predictions
    assert (row(table, "energy", 0, 1).assumes, row(table, "energy", 0).assumes) == (assumed, "")


def test_a_sparse_histogram_s_tail_gives_no_wrong_row():
    r, wrong = np.linspace(0.05, 7, 140), []
    for seed in range(6):
        hits = np.random.default_rng(seed).poisson(2000 * r * np.exp(-(r**2) / 2))
        V = eqpot.invert_table(r, hits, 1.5, MASS, error=np.sqrt(hits))
        wrong.append(V.trusted.sum() < 30 or (abs(V.V - V.r**2 / 2) > 5 * V.V_err)[V.trusted].any())
    assert not any(wrong)


def test_a_molecule_s_wall_is_within_its_band():
    mass, r = eqpot.Nonrelativistic(100), np.linspace(0.78, 2.6, 70)
    for n, seed in np.ndindex(2, 2):
        level = eqpot.solve(mass, lambda r: r**-12 - 2 * r**-6, n=n)
        u = level.u(r) + 0.003 * np.random.default_rng(seed).standard_normal(len(r))
        V = eqpot.invert_table(r, u, level.energy, mass, error=0.003)
        assert V.trusted.mean() > 0.4 and (abs(V.V - r**-12 + 2 * r**-6) < 5 * V.V_err)[V.trusted].all()


@pytest.mark.parametrize("accuracy", [1e-6, 3e-5, 1e-3, 0.1])
def test_any_accuracy_leaves_a_sound_formula_trusted(accuracy):
    state = {"u": "exp(-0.3*r) - exp(-1.3*r)", "energy": -0.045, "accuracy": accuracy}
    table = eqpot.run_case({"kinematics": UNIT_MASS, "state": state}).table.query("trusted")
    assert len(table) > 10 and (abs(table.V + 0.8 / np.expm1(table.r)) < 5 * table.V_err).all()


def test_an_accuracy_holds_between_walls():
    state = {"u": "sin(pi*(r - 1))", "energy": "pi^2/2", "accuracy": 0.001}
    table = eqpot.run_case({"kinematics": UNIT_MASS, "walls": [1, 2], "state": state}).table
    assert table.trusted.mean() > 0.8 and (abs(table.V) < 3 * table.V_err)[table.trusted].all()
