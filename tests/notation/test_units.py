"""Units that are products of powers."""

import pytest

from eqpot import InputError
from eqpot.config.case import read_case
from tests.support import GAUSSIAN, ROOT

HBARC = 197.3269804  # MeV fm


def case_with(**keys):
    return read_case(GAUSSIAN | {"units": {"energy": "MeV", "length": "fm"}} | keys, ROOT)


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("0.18 GeV^2", 0.18e6),
        ("0.18GeV**2", 0.18e6),
        ("0.9 GeV/fm", 900),
        ("0.9 GeV / nm", 9e-4),
        ("1.44 eV nm", 1.44),
        ("1.44 eV*nm", 1.44),
        ("1.44 eV·nm", 1.44),
        ("0.23 nm^-1", 0.23e-6),
        ("0.23 1/nm", 0.23e-6),
        ("4 nm^(-1/2)", 4e-3),
        ("2 1/GeV", 2e-3 * HBARC),
        ("2*3 MeV 1/GeV", 6e-3 * HBARC),
        ("0.18(1) GeV^2", 0.18e6),
    ],
)
def test_each_factor_is_converted(written, value):
    assert case_with(parameters={"x": written}).system.scope.value("x") == pytest.approx(value)


def test_an_error_is_converted_too():
    case = case_with(parameters={"x": "0.9 +- 0.1 GeV/fm"})
    assert case.moved({case.numbers[0]: 1}).system.scope.value("x") == pytest.approx(1000)


@pytest.mark.parametrize(
    "keys",
    [
        {"kinematics": {"kind": "nonrelativistic", "mu": "0.5 GeV^2"}},
        {"kinematics": {"kind": "nonrelativistic", "mu": "m"}, "parameters": {"m": "0.5 +- 0.1 GeV/fm"}},
        {"state": {"u": "r*exp(-r)", "energy": "1 fm^-1"}},
        {"state": {"u": "r*exp(-r)", "energy": "1 +- 0.1 MeV fm"}},
    ],
)
def test_a_mass_or_an_energy_of_another_dimension_is_refused(keys):
    with pytest.raises(InputError, match="but this must be"):
        case_with(**keys)


@pytest.mark.parametrize(
    ("unit", "right", "wrong"),
    [
        ("GeV^2", "x*r/hbarc - 0.3*hbarc/r", "x*r - 0.3*hbarc/r"),
        ("GeV^2", "x*r/197.3", "x*r + 5"),
        ("GeV/fm", "x*r", "x*r/hbarc"),
        ("MeV", "-50*exp(-x*r/hbarc)/r", "-50*exp(-x*r)/r"),
        ("MeV fm", "x/r", "x*hbarc/r"),
    ],
)
def test_a_stated_unit_shows_where_hbarc_belongs(unit, right, wrong):
    scope = case_with(parameters={"x": f"0.2 +- 0.01 {unit}"}).system.scope
    scope.function(right, "r")
    with pytest.raises(InputError, match="agree only if hbar c is 1"):
        scope.function(wrong, "r")
