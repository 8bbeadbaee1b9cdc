"""Matrix elements, against closed forms."""

import numpy as np
import pytest

import eqpot
from tests.generators import continuum
from tests.generators.continuum import predicted
from tests.support import GAUSSIAN, UNIT_MASS, gaussian

COULOMB = {"kinematics": UNIT_MASS, "potential": "-1/r"}


@pytest.mark.parametrize("system", continuum.CLOSED_FORMS)
def test_between_levels(system):
    assert continuum.closed_form_errors(system).max() < 1e-8


@pytest.mark.parametrize(
    "errors", [continuum.hydrogen_errors, continuum.hulthen_errors, continuum.halo_error]
)
def test_to_a_scattering_state(errors):
    assert np.max(errors()) < 1e-6


def test_the_noise_of_two_states_is_correlated():
    r = np.linspace(0.1, 4, 40)
    data = {
        "r": r,
        "u": gaussian(r) + np.random.default_rng(0).normal(0, 0.002, 40),
        "error": np.full(40, 0.002),
    }
    case = {"kinematics": UNIT_MASS, "state": {"data": data, "energy": 1.5}}
    rows = predicted(
        case, overlap={"bra": {}, "ket": {"n": 1}}, dipole={"bra": {}, "ket": {"l": 1}, "operator": "r"}
    )
    overlap, dipole = rows.loc["overlap"], rows.loc["dipole"]
    assert overlap.trusted and abs(overlap.value) < overlap.error < dipole.error / 5
    budget = eqpot.run_case(
        case | {"predict": {"matrix_elements": {"m": {"bra": {}, "ket": {"n": 1}}}}}
    ).files
    assert budget["predictions_budget.csv"].query("quantity == 'm' and source == 'data'").error.sum() < 1e-6
    assert dipole.trusted and abs(dipole.value - np.sqrt(1.5)) < 3 * dipole.error < 0.02


@pytest.mark.parametrize(
    ("operator", "words"),
    [
        ("1/r^3", "diverges at the origin"),
        ("exp(3*r)", "diverges at large r"),
        ("1/(r - 2)^2", "pole"),
        ("sqrt(r - 1)", "no value at"),
    ],
)
def test_an_integral_that_does_not_exist_is_named(operator, words):
    result = eqpot.run_case(
        COULOMB | {"predict": {"matrix_elements": {"m": {"bra": {}, "operator": operator}}}}
    )
    row = result.predictions.iloc[-1]
    assert np.isnan(row.value) and not row.trusted and words in result.prediction_warnings[0]


def test_the_scattering_state_is_written_out():
    elements = {"m": {"bra": {"energy": 0.5, "l": 1}, "ket": {}, "operator": "r"}}
    case = {
        "kinematics": UNIT_MASS,
        "potential": "-0.8*(l < 1)/expm1(r)",
        "predict": {"matrix_elements": elements},
    }
    waves = eqpot.run_case(case).files["predicted_wavefunctions.csv"]
    np.testing.assert_allclose(waves["u_l1_at0.5"], np.sin(waves.r) / waves.r - np.cos(waves.r), atol=1e-9)


def test_a_level_is_orthogonal_to_the_continuum_of_a_nonlocal_force():
    case = {"kinematics": UNIT_MASS, "kernel": "-12*r*s*exp(-r^2 - s^2)*2"}
    assert abs(predicted(case, m={"bra": {}, "ket": {"energy": 1}}).value["m"]) < 1e-8


def test_an_uncertain_mass_reaches_a_matrix_element():
    row = predicted(
        COULOMB | {"kinematics": UNIT_MASS | {"mu": "1 +- 0.01"}}, m={"bra": {}, "operator": "1/r"}
    ).loc["m"]
    assert (row.value, row.error) == pytest.approx((1, 0.01))


def test_a_saved_result_keeps_its_matrix_elements(tmp_path):
    result = eqpot.run_case(
        COULOMB | {"predict": {"matrix_elements": {"size": {"bra": {}, "operator": "r"}}}}
    )
    result.save(tmp_path)
    assert eqpot.load(tmp_path).predictions.set_index("quantity").value["size"] == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("case", "elements", "words"),
    [
        (COULOMB, {"m": {"bra": {"energy": 1}}}, "At most one"),
        (COULOMB, {"energy": {"bra": {}}}, "has a quantity of this name"),
        (COULOMB, {"=cmd": {"bra": {}}}, "Rename it"),
        (COULOMB, {"m": {"bra": {"n": 0, "energy": 1}, "ket": {}}}, "not both"),
        (GAUSSIAN, {"m": {"bra": {}, "ket": {"energy": 1}}}, "confines"),
        (
            COULOMB | {"kinematics": {"kind": "salpeter", "m1": 1, "m2": 1}},
            {"m": {"bra": {}, "ket": {"energy": 1}}},
            "need nonrelativistic",
        ),
    ],
)
def test_refusals(case, elements, words):
    with pytest.raises(eqpot.InputError, match=words):
        predicted(case, **elements)
