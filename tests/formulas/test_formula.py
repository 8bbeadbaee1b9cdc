"""Formulas: what they mean, and what they refuse."""

import contextlib
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammainc, ive

from eqpot import InputError
from eqpot.formulas.arithmetic import ALIASES, DOUBLE, FUNCTIONS, Arithmetic
from eqpot.formulas.formula import Formula
from eqpot.notation.scope import Scope
from eqpot.units import Units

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
    "factorial(-0.5)": math.sqrt(math.pi),
    "cbrt(1 - r)": -1,
    "lgamma(-0.5)": math.log(2 * math.sqrt(math.pi)),
    "1/gamma(r - 2) + 1/gamma(1 - r)": 0,
    "hyp1f1(-100, 4, 2*r)": float(
        sum(Fraction(math.comb(100, k) * (-4) ** k * 6, math.factorial(k + 3)) for k in range(101))
    ),
    "laguerre(3, -2, 1e-9*r)": 2e-18 - 8e-27 / 6,
    "besselie(0.5, 1e12*r)": 1 / math.sqrt(4e12 * math.pi),
    "besselke(0.5, r)": math.sqrt(math.pi / 4),
    "spherical_ine(0, r)": (1 - math.exp(-4)) / 4,
    "spherical_kne(1, r)": math.pi / 4 * 1.5,
    "spherical_jn(0, r - 2)": 1,
    "erfcx(r)": math.exp(4) * math.erfc(2),
    "gamma(200)/gamma(199)*r": 398,
    "(-r)^3 + (3 > r >= 2)": -7,
}


@pytest.mark.parametrize("text", MEANINGS)
def test_meaning_in_both_arithmetics(text):
    constants = {"lambda": 3.0, "gamma": 5.0}
    assert Formula(text, ["r"], constants)(np.array([2.0])) == pytest.approx(MEANINGS[text], rel=1e-13, abs=0)
    with mpmath.workdps(30):
        assert float(Formula(text, ["r"], constants, Arithmetic(30))(2)) == pytest.approx(
            MEANINGS[text], rel=1e-13, abs=0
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


@pytest.mark.parametrize(
    "text", ["1/gamma(0)", "sqrt(-1)*r", "hermite(r, 1)", "besselj(1001, r)", "exp(710)"]
)
@pytest.mark.parametrize("digits", [None, 30])
def test_both_arithmetics_refuse_alike(text, digits):
    with mpmath.workdps(30), pytest.raises(InputError):
        Formula(text, ["r"], {}, Arithmetic(digits))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("+".join(["r"] * 2500), 2500 * 0.5),
        (" + ".join(f"{k}*r^{k}" for k in range(1, 121)), 2.0),
        ("1 + r*(" * 100 + "1" + ")" * 100, 2.0),
    ],
    ids=["longest", "120 terms", "deepest"],
)
def test_all_within_the_limits_works(text, value):
    assert Formula(text, ["r"], {})(0.5) == pytest.approx(value, rel=1e-13)
    with mpmath.workdps(30):
        assert float(Formula(text, ["r"], {}, Arithmetic(30))(0.5)) == pytest.approx(value, rel=1e-13)


def calls(name):
    function = FUNCTIONS[name]
    if name == "hyp1f1":
        return [f"hyp1f1({a}, {b}, r)" for a in (-100, -20.5, -3, 0.5, 5) for b in (-3, -2.5, 4)]
    if name == "laguerre":
        return [f"laguerre({n}, {alpha}, r)" for n in (3, 60) for alpha in (-50, -2.5, 0, 201)]
    if function.orders:
        orders = (0, 1, 7, 100) if function.whole_order else (-3, -0.3, 0, 0.5, 100)
        return [f"{name}({n}, r)" for n in orders]
    return [f"{name}({', '.join(['r', 'sqrt(r)', '1'][: function.arguments[0]])})"]


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - set(ALIASES)))
def test_doubles_balls_and_digits_agree(name):
    """Also on where there is no real value, a pole or an overflow."""
    awkward = [-300.3, -3, -1, -0.5, 0, 1e-30, 1, 4, 171.2, 3e9]
    random = np.random.default_rng(0)
    x = np.r_[awkward, random.choice([-1, 1], 8) * 10 ** random.uniform(-6, 1.3, 8)]
    for text in calls(name):
        with mpmath.workdps(25):
            xp = Arithmetic(25)
            precise = Formula(text, ["r"], {}, xp)
            expected = [float(precise(xp.number(point))) for point in x]
        for written in text, f"{text} + 1e30 - 1e30":  # the second leaves the work to the balls
            np.testing.assert_allclose(
                Formula(written, ["r"], {})(x), expected, 1e-11, 1e-280, err_msg=written
            )


# As books print them, and rewritten so that nothing cancels or overflows.
REWRITTEN = {
    "exp(-0.1*r)/(1 - exp(-0.1*r))": lambda r: 1 / np.expm1(0.1 * r),
    "exp(-0.3*r)/(exp(-0.05*r) - exp(-0.3*r))": lambda r: 1 / np.expm1(0.25 * r),
    "(1 - exp(-r)*(1 + r + r^2/2))/r^3": lambda r: gammainc(3, r) / r**3,
    "(erf(r)/r - 2/sqrt(pi)*exp(-r^2))/r^2": lambda r: gammainc(1.5, r**2) / r**3,
    "exp(r - 3)/(1 + exp(r - 3))^2": lambda r: 0.25 / np.cosh((r - 3) / 2) ** 2,
    "tanh(r)*(1 - tanh(r)^2)": lambda r: np.tanh(r) / np.cosh(r) ** 2,
    "1 + (1 - cos(1/(1 + 1/r)))/r^2": lambda r: 1 + 2 * (np.sin(r / (2 + 2 * r)) / r) ** 2,
    "log(1 + exp(r))": lambda r: np.logaddexp(0, r),
    "sqrt(r^2 + 1) - 1": lambda r: r**2 / (np.hypot(r, 1) + 1),
    "sinh(r)/cosh(r)": np.tanh,
    "besseli(2, r)*exp(-r)": lambda r: ive(2, r),
    "r^200*exp(-r)/gamma(201)": lambda r: np.exp(200 * np.log(r) - r - math.lgamma(201)),
    "where(1 - exp(-r) > 0, 1, 2)": np.ones_like,
    "(1 - tanh(r)^2)^1.5": lambda r: (1 / np.cosh(r)) ** 3,
    "sqrt(1 - tanh(r)^2)": lambda r: 1 / np.cosh(r),
    "(1 - exp(-r))^2 - 1": lambda r: np.exp(-r) * (np.exp(-r) - 2),
    "(exp(-r) - 1)^(0.1*30)": lambda r: np.expm1(-r) ** 3,
    "sqrt(max(1 - r, 0))": lambda r: np.sqrt(np.maximum(1 - r, 0)),
}


@pytest.mark.parametrize("text", REWRITTEN)
def test_lost_digits_are_recovered(text):
    r = np.geomspace(1e-25, 1e8, 150)
    with np.errstate(over="ignore"):
        expected = REWRITTEN[text](r)
    formula = Formula(text, ["r"], {"pi": math.pi})
    np.testing.assert_allclose(formula(r.astype(np.longdouble)).astype(float), expected, 2e-12, 1e-280)
    np.testing.assert_allclose(formula(r), expected, 2e-12, 1e-280)


def test_parameters_have_all_their_digits_where_a_formula_cancels():
    scope = Scope({"third": "1/3"}, Units(), DOUBLE)
    assert scope.function("(exp(r) - 3*third)/r", "r")(1e-40) == pytest.approx(1, rel=1e-15)


def test_a_state_that_cancels_keeps_values_past_the_largest_double():
    if np.finfo(np.longdouble).maxexp == np.finfo(float).maxexp:
        pytest.skip("Long doubles are doubles here.")
    value = Formula("exp(1000)*(1 - exp(-r))", ["r"], {})(np.longdouble(1e-30))
    assert float(np.log(value)) == pytest.approx(1000 + math.log(1e-30), rel=1e-15)


@pytest.mark.parametrize(("sign", "value"), [("<", 0), ("<=", 1), (">", 0), (">=", 1)])
def test_a_tie_falls_the_same_way_where_a_formula_cancels(sign, value):
    assert Formula(f"(r {sign} 0.7) + 1e30 - 1e30", ["r"], {})(0.7) == value
    assert Formula(f"r - 0.7 {sign} 0", ["r"], {})(0.7) == value


def test_a_kernel_that_cancels():
    r, s = np.geomspace(1e-20, 1e3, 100)[:, None], np.geomspace(1e-20, 1e3, 100)
    kernel = Formula("exp(-r - s)*(exp(-(r - s)^2) - exp(-(r + s)^2))", ["r", "s"], {})
    expected = -np.exp(-r - s - (r - s) ** 2) * np.expm1(-4 * r * s)
    np.testing.assert_allclose(kernel(r, s), expected, 1e-9, 1e-13)


def test_a_kernel_that_overflows():
    kernel = Formula("exp(-(r^2 + s^2)/b^2) * spherical_in(3, 2*r*s/b^2)", ["r", "s"], {"b": 0.85})
    r, s = np.linspace(0.1, 100, 100)[:, None], np.linspace(0.1, 100, 100)
    z = 2 * r * s / 0.85**2
    expected = np.exp(-((r - s) ** 2) / 0.85**2) * np.sqrt(np.pi / (2 * z)) * ive(3.5, z)
    np.testing.assert_allclose(kernel(r, s), expected, 1e-9, 1e-13)


def test_what_no_precision_settles_has_no_value():
    values = Formula("(1 - tanh(r))*exp(2*r)", ["r"], {})(np.array([100.0, 1e6]))
    np.testing.assert_allclose(values, [2, np.nan])


def test_poles_and_their_limits_are_kept():
    assert Formula("1/(r - 0.7)", ["r"], {})(0.7) == np.inf
    assert Formula("exp(-1/r)", ["r"], {})(0.0) == 0
    assert Formula("where(r < 1, 1/0, 0)", ["r"], {})(0.5) == np.inf


def test_a_pole_that_doubles_miss_has_no_value():
    assert np.isnan(Formula("1/sin(pi*r)", ["r"], {"pi": math.pi})(1e12))
