"""The forward solver, against published levels and closed forms."""

import numpy as np
import pytest
from scipy.special import ai_zeros

from eqpot import LaguerreMesh, Nonrelativistic, Salpeter, energy_levels, solve
from tests.generators.accuracy import CORNELL_LEVELS, level_errors
from tests.support import gaussian


def test_levels_meet_their_targets():
    for name, (error, target) in level_errors().items():
        assert error < target, name


def test_energy_levels():
    levels = energy_levels(Nonrelativistic(0.5), lambda r: r - 1 / r, count=5)
    np.testing.assert_allclose(levels, CORNELL_LEVELS, rtol=1e-10)


def test_massless_oscillator_has_airy_levels():
    levels = energy_levels(Salpeter(0, 0), lambda r: 0.25 * r**2, count=3)
    np.testing.assert_allclose(levels, -ai_zeros(3)[0], rtol=1e-9)


@pytest.mark.parametrize("mesh", [None, LaguerreMesh(60, 0.05)])
def test_wave_function_at_any_radius(mesh):
    r = np.array([1e-3, 0.37, 1.0, 2.9, 6.0])
    level = solve(Nonrelativistic(1), lambda r: r**2 / 2, mesh=mesh)
    np.testing.assert_allclose(level.u(r), 2 * np.pi**-0.25 * gaussian(r), atol=1e-10)


def test_nonlocal_level_on_a_fixed_mesh():
    level = solve(
        Nonrelativistic(0.5), kernel=lambda r, s: -36 * np.exp(-2 * (r + s)), mesh=LaguerreMesh(40, 0.3)
    )
    assert level.energy == pytest.approx(-1, rel=1e-9)  # Yamaguchi with alpha = 1 and beta = 2


def test_unequal_masses_have_the_nonrelativistic_limit():
    m1, m2 = 2e5, 6e5
    level = solve(Salpeter(m1, m2, rest_included=False), lambda r: r**2 / 2)
    assert level.energy == pytest.approx(1.5 * (1 / m1 + 1 / m2) ** 0.5, rel=1e-7)
