"""Input that could be read otherwise than it is meant is refused, or named in a warning."""

import numpy as np
import pytest

import eqpot
from benchmarks import analyses
from eqpot import InputError
from eqpot.arithmetic import DOUBLE
from eqpot.cli import main
from eqpot.config.loading import load_config
from eqpot.notation.scope import Scope
from eqpot.units import Units
from tests.support import GAUSSIAN, UNIT_MASS, gaussian, write_gaussian

RADII = np.array([0.5, 1.0, 2.0])
SOLVED = {"kinematics": UNIT_MASS, "potential": "r^2/2", "state": {"n": 0}, "radii": RADII}


def formula(text):
    return Scope({"k": 3, "s": 2}, Units(), DOUBLE).function(text, "r")


@pytest.mark.parametrize(
    "text",
    [
        "(0.5 +- 0.1)*r^2",
        "(0.5+-0.1)*r^2",
        "(0.5+\u22120.1)*r^2",
        "r^2*(5e-1+-1e-1)",
        "r^(2+-0.1)",
        "exp(r - 2.5+-0.1)",
        "(s+-k)*r",
        "r^2/2 +- 0.1",
        "(0.5 ± 0.1)*r",
        "(0.5+/-0.1)*r",
        "0.5(1)*r^2",
        "r*0.5 (0.1)",
        "1.0(1)(2)",
        "1+-0.1+-0.2",
        "3/2+-0.01",
        "sqrt(2)+-0.01 MeV",
        "1 GeV +- 0.1 GeV",
        "1 +0.1 -0.2",
        "1 -0.2 +0.1",
        "1+0.1-0.2 GeV",
        "1 +0.1/-0.2",
        "1(+0.1)(-0.2)",
        "1^{+0.1}_{-0.2}",
        "(k +0.1 -0.2)*r",
    ],
)
def test_an_error_inside_a_formula_is_refused(text):
    with pytest.raises(InputError, match="make it a parameter"):
        formula(text)


@pytest.mark.parametrize(
    ("text", "at_2"),
    [
        ("0.2*r^2+-0.3", 0.5),
        ("r*1e-1+-0.3*r+-1", -1.4),
        ("r^-1+-1", -0.5),
        ("(r - 1)^2+-3", -2),
        ("max(r, 1)+-3", -1),
        ("1 + -0.1", 0.9),
        ("1 + 0.1 - 0.2", 0.9),
        ("938+940-2", 1876),
        ("r^2+1-0.5", 4.5),
        ("r +0.5 -0.25*r", 2),
        ("log10(100)*r", 4),
    ],
)
def test_arithmetic_stays_arithmetic(text, at_2):
    assert formula(text)(2.0) == pytest.approx(at_2)


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"potential": "(0.5+-0.1)*r^2"}, "potential"),
        ({"kernel": "(1+-0.1)*r*s*exp(-r - s)"}, "kernel"),
        ({"kinematics": UNIT_MASS | {"mu": "1+-0.1+-0.2"}}, "kinematics.mu"),
        ({"kinematics": {"kind": "custom", "T": "p2/(2+-0.1)"}}, "kinematics.T"),
        ({"parameters": {"a": "1 +0.1 -0.2"}}, "parameters.a"),
        ({"state": {"u": "r*exp(-r)", "energy": "3/2+-0.01"}}, "state.energy"),
        ({"state": {"phi": "exp(-(1+-0.1)*p^2)", "energy": 1}}, "state.phi"),
        ({"fit": {"potential": "k*r^(2+-0.1)", "start": {"k": 1}}}, "fit.potential"),
        ({"predict": {"tail": "(1+-0.1)/r"}}, "predict.tail"),
    ],
)
def test_the_key_with_the_error_is_named(change, key):
    with pytest.raises(InputError, match=f"^{key}: .*make it a parameter"):
        eqpot.run_case(GAUSSIAN | change)
