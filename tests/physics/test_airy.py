"""The Airy table comes from a differential equation; here it meets the integral itself."""

import mpmath
import numpy as np
import pytest

from eqpot.physics.models.airy_table import compute_table


@pytest.mark.parametrize(("n", "rho"), [(0, 0.5), (0, 3.5), (0, 11.0), (3, 1.3), (3, 6.0)])
def test_table_agrees_with_quadrature_to_25_digits(n, rho):
    with mpmath.workdps(34):
        zero = mpmath.airyaizero(n + 1)
        integral = mpmath.quad(
            lambda q: mpmath.sin(q * rho) * mpmath.airyai(q + zero),
            mpmath.linspace(0, 23 - zero, 12),
            method="gauss-legendre",
        )
        assert abs(compute_table(n).precise(rho) / integral - 1) < 1e-25
    assert compute_table(n)(np.array([rho]))[0] == pytest.approx(float(integral), rel=1e-14)


def test_far_tail_is_the_first_term_of_integration_by_parts():
    slope = float(mpmath.airyai(mpmath.airyaizero(1), derivative=1))
    assert compute_table(0)(np.array([1e5]))[0] * 1e25 == pytest.approx(2 * slope, rel=1e-8)
