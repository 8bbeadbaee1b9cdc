"""Formulas: what they mean, and what they refuse."""

import contextlib
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eqpot import InputError
from eqpot.arithmetic import Arithmetic
from eqpot.notation.formula import Formula

MEANINGS = {
    "2*r^2+1": 9,
    "-r^2": -4,
    "r^3^2": 512,
    "r^-1*4": 2,
    "lambda*gamma + gamma(r + 2)": 21,
    "where(1 < r < 3, 7, 1/(r - 2))": 7,
    "laguerre(2, 1, r)": -1,
    "erf(r)": math.erf(2),
    "airyai(r - 2)": 3 ** (-2 / 3) / math.gamma(2 / 3),
    "besselj(0.5, r)": math.sin(2) / math.sqrt(math.pi),
    "besselk(0.5, r)": math.sqrt(math.pi / 4) * math.exp(-2),
    "spherical_jn(0, r)": math.sin(2) / 2,
    "hermite(3, r)": 40,
    "1e-3*r": 0.002,
}


@pytest.mark.parametrize("text", MEANINGS)
def test_meaning_in_both_arithmetics(text):
    constants = {"lambda": 3.0, "gamma": 5.0}
    assert Formula(text, ["r"], constants)(np.array([2.0])) == pytest.approx(MEANINGS[text], rel=1e-13)
    with mpmath.workdps(30):
        assert float(Formula(text, ["r"], constants, Arithmetic(30))(2)) == pytest.approx(
            MEANINGS[text], rel=1e-13
        )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("exq(r)", "Did you mean 'exp'"),
        ("b*r", "'b' is unknown"),
        ("r.__class__", "attribute"),
        ("__import__('os')", "not a known function"),
        ("9**9**9", "too large"),
        ("(" * 900 + "r" + ")" * 900, "nested"),
        ("-" * 900 + "r", "nested"),
        ("r" + "+r" * 4000, "longer than"),
        ("[r for r in r]", "cannot be read"),
        ("2r", "products with *"),
        ("laguerre(1e9, 0, r)", "1000"),
    ],
    ids=lambda value: value[:20],
)
def test_refusal(text, words):
    with pytest.raises(InputError) as error:
        Formula(text, ["r"], {})
    assert words in str(error.value)


PIECES = st.sampled_from([*"r+-*/^()<,.:[]'\\ 29e", "exp(", "where(", "laguerre(", "lambda", "1e308", "é"])


@given(st.lists(PIECES, max_size=9).map("".join))
def test_any_text_is_a_number_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert np.asarray(Formula(text, ["r"], {})(np.ones(2))).dtype.kind == "f"
