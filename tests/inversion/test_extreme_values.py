"""Values near the ends of the range of doubles give the usual results, and no warning from numpy."""

import math

import numpy as np
import pytest

import eqpot
from tests.support import UNIT_MASS, gaussian

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
X = np.linspace(0.1, 5, 50)
RADII = np.array([0.8, 1.5])


def table(names, x, *waves):
    columns = {name: k for k, name in enumerate(names.split(), 1)}
    return {"data": np.column_stack([x, *waves]), "columns": columns}


def inverted(state):
    return eqpot.run_case({"kinematics": UNIT_MASS, "state": state | {"energy": 1.5}, "radii": RADII}).table


STATES = {
    "formula": lambda size: {"u": f"{size}*r*exp(-r^2/2)"},
    "formula in p": lambda size: {"phi": f"{size}*exp(-p^2/2)"},
    "table": lambda size: table("r u", X, size * gaussian(X)),
    "table in p": lambda size: table("p phi", X, size * gaussian(X) / X),
    "two formulas": lambda size: {"u": f"{size}*r*exp(-r^2/2)", "w": f"{size}*r^3*exp(-r^2/2)/10"},
    "two columns": lambda size: table("r u w", X, size * gaussian(X), size * X**2 * gaussian(X) / 10),
}


@pytest.mark.parametrize("size", [1e-290, 1e290])
@pytest.mark.parametrize("kind", STATES)
def test_the_size_of_a_state_does_not_matter(kind, size):
    found = inverted(STATES[kind](size))
    # With two channels, u's own equivalent is V + sqrt(8) V_T w/u.
    V = found.V + 8**0.5 * found.V_T * RADII**2 / 10 if "V_T" in found else found.V
    assert found.trusted.all() and np.allclose(V, RADII**2 / 2, atol=1e-3)


@pytest.mark.parametrize("r", [np.linspace(0.1, 40, 400), np.r_[1e-140, X]], ids=["underflow", "origin"])
def test_a_table_with_tiny_rows(r):
    np.testing.assert_allclose(inverted(table("r u", r, gaussian(r))).V, RADII**2 / 2, atol=1e-6)


@pytest.mark.parametrize("names", ["r u", "p phi"])
@pytest.mark.parametrize("unit", [1e-140, 1e140])
def test_radii_out_of_range_are_refused(names, unit):
    with pytest.raises(eqpot.InputError, match="rescale"):
        inverted(table(names, unit * X, gaussian(X)))


@pytest.mark.parametrize(("l", "Lambda"), [(1, 1e7), (2, 1e-6), (60, 1e7), (100, 1e-6)])
def test_the_size_at_the_origin_of_a_high_wave(l, Lambda):
    """For R = N r^l exp(-Lambda r^2/2), N^2 is 2 Lambda^(l + 3/2) / Gamma(l + 3/2)."""
    case = {
        "model": "oscillator",
        "parameters": {"mu": 1, "Lambda": Lambda},
        "state": {"l": l},
        "predict": {},
    }
    found = eqpot.run_case(case).predictions.set_index("quantity").loc["R0_squared"]
    if l > 2:  # it is past 1e308, or under 1e-308
        assert not found.trusted
    else:
        exact = 2 * Lambda ** (l + 1.5) / math.gamma(l + 1.5)
        assert found.trusted and found.value == pytest.approx(exact, rel=1e-3, abs=0)
