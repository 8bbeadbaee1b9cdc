"""Cases with no state, a parameter that is adjusted to an energy, and very high levels."""

import numpy as np
import pytest
from scipy.special import ai_zeros

import eqpot
from tests.generators.continuum import NUCLEAR
from tests.support import UNIT_MASS

SINGLET = {
    "units": NUCLEAR,
    "kinematics": {"kind": "nonrelativistic", "mu": 469.46},
    "potential": "(1438.72*exp(-3.11*r) - 513.968*exp(-1.55*r))/r",
    "predict": {"phase_shifts": {"energies": [1, 10]}},
}


def value(result, quantity):
    return result.predictions.set_index("quantity").value[quantity]


def test_a_force_with_no_bound_state(tmp_path):
    result = eqpot.run_case(SINGLET)
    assert value(result, "scattering_length") == pytest.approx(-23.57, abs=0.005)
    assert result.predictions.trusted.all() and result.table.u.isna().all() and not result.summary["warnings"]
    result.save(tmp_path)
    loaded = eqpot.load(tmp_path)
    assert loaded.potential(1.0) == pytest.approx(1438.72 * np.exp(-3.11) - 513.968 * np.exp(-1.55))
    assert "data:image/png" in loaded._repr_html_()


def test_a_stated_kernel():
    """A separable force with the form factor exp(-r), whose level at -1/2 needs the strength 4."""
    case = {"kinematics": UNIT_MASS, "kernel": "-4*exp(-r - s)", "predict": {"levels": [{}]}}
    assert value(eqpot.run_case(case), "energy") == pytest.approx(-0.5, rel=1e-9)


def test_a_stated_table():
    r = np.linspace(0.02, 12, 600)
    case = {"kinematics": UNIT_MASS, "potential": {"data": {"r": r, "V": -3 / np.cosh(r) ** 2}}}
    result = eqpot.run_case(
        case | {"predict": {"levels": [{}], "phase_shifts": {"energies": [0.5]}, "tail": 0}}
    )
    assert value(result, "energy") == pytest.approx(-0.5, rel=1e-5) and result.predictions.trusted.iloc[0]
    assert value(result, "phase_shift") == pytest.approx(np.degrees(np.arctan(1) + np.arctan(2)), abs=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"predict": None}, "'state' is missing"),
        ({"potential": "r"}, "confines"),
        ({"predict": {"levels": [{}], "tail": 0}}, "needs no tail"),
        ({"fit": {"potential": "a", "start": {"a": 1}}}, "needs a `state`"),
        ({"predict": {}}, "no level of its own"),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(eqpot.InputError, match=words):
        eqpot.run_case(SINGLET | keys)


def adjusted(potential, start, state, kinematics=UNIT_MASS, **parameters):
    case = {"kinematics": kinematics, "parameters": {"g": start, **parameters}, "potential": potential}
    return eqpot.run_case(case | {"state": state | {"adjust": "g"}}).summary


@pytest.mark.parametrize("start", [0.1, 3, 40, -1, 0])
def test_a_depth_from_any_start(start):
    """Hulthén's level n lies at -(g / N - N / 2)^2 / 2 with N = n + 1, so -0.02 needs g = 2.4 for n = 1."""
    summary = adjusted("-g/expm1(r)", start, {"n": 1, "energy": -0.02})
    assert summary["energies"][0] == pytest.approx(-0.02, rel=1e-9)
    assert summary["adjusted"]["g"] == pytest.approx({"value": 2.4, "error": 0})


def test_the_radius_of_a_step():
    summary = adjusted("-(r < g)", 3, {"energy": -0.5})
    assert summary["adjusted"]["g"]["value"] == pytest.approx(3 * np.pi / 4, rel=1e-8)


def test_salpeter_kinematics():
    summary = adjusted("g*r^2", 1, {"energy": 2}, {"kind": "salpeter", "m1": 0, "m2": 0})
    assert summary["adjusted"]["g"]["value"] == pytest.approx((2 / -ai_zeros(1)[0][0]) ** 3 / 4)


def test_the_errors_of_the_energy_and_of_other_numbers():
    """E = 1.5 sqrt(2 g) + c, so dg = (dE - dc) / 1.5 at g = 1/2."""
    summary = adjusted("g*r^2 + c", 2, {"energy": "1.5 +- 0.003"}, c="0 +- 0.004")
    assert summary["adjusted"]["g"] == pytest.approx({"value": 0.5, "error": 0.005 / 1.5}, rel=1e-3)


@pytest.mark.parametrize(
    ("potential", "start", "state", "words"),
    [
        ("-g*exp(-r)", 5, {"energy": 0.3}, "No value of g from -4995 to 5005"),
        ("g*r^2", "1 +- 0.1", {"energy": 1}, "start value with none"),
        ("g*r^2", 1, {}, "needs the `energy`"),
        ("g*r^2", 1, {"u": "r*exp(-r)", "energy": 1}, "Only a state that is solved"),
    ],
)
def test_an_adjustment_that_cannot_be_made(potential, start, state, words):
    with pytest.raises(eqpot.InputError, match=words):
        adjusted(potential, start, state)


def test_a_rydberg_level():
    result = eqpot.run_case(
        {"kinematics": UNIT_MASS, "potential": "-1/r", "predict": {"levels": [{"n": 200}]}}
    )
    assert value(result, "energy") == pytest.approx(-0.5 / 201**2, rel=1e-9)
    assert not (result.predictions.value == 0).any()
