"""A mistake in a case gets a sentence that names its cause."""

import pytest

from eqpot import InputError, run_case
from tests.generators.accuracy import model, solved
from tests.support import GAUSSIAN, UNIT_MASS

OSCILLATOR = model("oscillator", mu=1, Lambda=1)


def formula(**state):
    return {"kinematics": UNIT_MASS, "state": {"energy": 1, **state}}


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (formula(u="r*exp(r)"), "not normalisable"),
        (formula(u="sin(r)"), "not normalisable"),
        (formula(u="exp(-r)"), "Is it R"),
        (formula(u="r*exp(-r)", l=1), "disagrees with the behaviour at r = 0"),
        (formula(u="0*r"), "is zero"),
        (formula(u="r*exp(-r)/(r - 1.2345)"), "pole"),
        (solved("-exp(-r)", n=3, mu=1), "not bound"),
        (solved("-r", mu=1), "not bound"),
        (solved("r - 1.3/r", m1=1, m2=1), "critical value 1.2732"),
        (solved("r - 1/r^2", mu=1), "falls to the centre"),
        (solved("r", mu=1) | {"kernel": "-r*exp(-r - s)"}, "symmetric"),
        (solved("r", mu=-1), "kinematics.mu: Must be positive"),
        (model("oscillator", mu=1, lamda=1), "Did you mean 'Lambda'"),
        (model("yamaguchi", mu=1, alpha=2, beta=1), "larger than alpha"),
        (model("salpeter_airy", l=1, Omega=1), "l = 0 only"),
        (OSCILLATOR | {"units": {"energy": "MeV"}}, "Remove `units`"),
        (OSCILLATOR | {"mesh": {"points": 2001, "scale": 1}}, "from 5 to 2000"),
        (OSCILLATOR | {"mesh": {"points": 30, "scale": 1}, "digits": 10**6}, "from 15 to 200"),
        (OSCILLATOR | {"radii": {"from": 1, "to": 2, "count": 10**9}}, "to 20000"),
        (OSCILLATOR | {"scan": {"from": 1, "to": 2}}, "needs a `mesh`"),
        (GAUSSIAN | {"parameters": {"r": 1}}, "another name"),
        (GAUSSIAN | {"parameters": {"a": "b", "b": "a"}}, "define each other"),
        (formula(u="r*exp(-r)", energy="1 fm"), "must be an energy"),
        ("oscillator", "Must be a mapping"),
    ],
)
def test_refusal(case, words):
    with pytest.raises(InputError) as error:
        run_case(case)
    assert words in str(error.value)


def test_an_l_that_is_too_low_gets_a_warning():
    assert "means l = 1" in run_case(formula(u="r^2*exp(-r)")).summary["warnings"][0]
