"""Resonances, against published poles, closed forms and another method."""

import mpmath
import numpy as np
import pytest

import eqpot
from tests.generators import resonances
from tests.support import UNIT_MASS


def poles(case, l=0, below=10, **more):
    table = eqpot.run_case(case | {"predict": {"resonances": {"l": l, "below": below}, **more}}).predictions
    return table[table.quantity.str.startswith("resonance")]


def test_published_poles():
    """The usual test potential of the literature on resonances, which is Bain's."""
    found = poles({"kinematics": UNIT_MASS, "potential": "7.5*r^2*exp(-r)"})
    assert list(found.n) == [0, 0, 1, 1] and found.trusted.all()
    np.testing.assert_allclose(found.value, [3.426390310, 0.025548961, 4.834806841, 2.235753338], rtol=1e-7)


def test_a_square_well_s_poles_solve_its_matching_condition():
    found = poles({"kinematics": UNIT_MASS, "potential": "-10*(r < 1.3)"}, below=40)

    def mismatch(energy):
        inside = mpmath.sqrt(2 * (energy + 10))
        return inside * mpmath.cot(1.3 * inside) - 1j * mpmath.sqrt(2 * energy)

    exact = [complex(mpmath.findroot(mismatch, guess)) for guess in (7 - 4j, 24 - 8j)]
    np.testing.assert_allclose(
        found.value, [part for E in exact for part in (E.real, -2 * E.imag)], rtol=1e-9
    )


def test_a_narrow_pole_behind_a_coulomb_barrier():
    case = {"kinematics": UNIT_MASS, "potential": "where(r < 1, -2.25, 4/r)"}
    energy, width = poles(case, below=1.5).value

    def mismatch(energy):
        k, inside = mpmath.sqrt(2 * energy), mpmath.sqrt(2 * (energy + 2.25))

        def outgoing(r):
            return mpmath.whitw(-4j / k, 0.5, -2j * k * r)

        return inside * mpmath.cot(inside) - mpmath.diff(outgoing, 1) / outgoing(1)

    with mpmath.workdps(30):
        exact = complex(mpmath.findroot(mismatch, energy))
    assert width < 2e-5 * energy
    assert energy == pytest.approx(exact.real, rel=1e-7) and width == pytest.approx(-2 * exact.imag, rel=1e-5)


@pytest.mark.parametrize("seed", range(200, 212))
def test_none_is_missed_or_invented(seed):
    compared = resonances.trial(seed)
    assert not compared.invented and (compared.misses < [1e-7, 1e-5]).all()


def test_a_wave_with_none_gets_a_note():
    case = {"kinematics": UNIT_MASS, "potential": "exp(-r^2)/10", "predict": {"resonances": {"below": 1}}}
    result = eqpot.run_case(case)
    assert (
        result.predictions.empty and "No resonance with l = 0" in result.files["predictions.json"]["notes"][0]
    )


def test_noisy_data_give_a_trusted_pole_only_with_a_tail():
    formula, r = "-9*exp(-r^2)", np.linspace(0.06, 3, 50)
    level = eqpot.solve(eqpot.Nonrelativistic(1), lambda r: -9 * np.exp(-(r**2)))
    data = {
        "r": r,
        "u": level.u(r) + np.random.default_rng(1).normal(0, 3e-4, 50),
        "error": np.full(50, 3e-4),
    }
    case = {"kinematics": UNIT_MASS, "potential": formula, "state": {"data": data, "energy": level.energy}}
    assert not poles(case, l=2, below=3).trusted.any()
    found = poles(case, l=2, below=3, tail=0)
    assert len(found) == 2 and (abs(found.value - found.reference) < 3 * found.error).all()
