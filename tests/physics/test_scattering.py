"""The forward scattering problem, against closed forms."""

import mpmath
import numpy as np
import pytest

from eqpot import InputError, Nonrelativistic, Salpeter
from eqpot.physics.channel import asymptote
from eqpot.physics.hamiltonian import Hamiltonian
from eqpot.physics.models.yamaguchi import Yamaguchi
from eqpot.physics.scattering import open_channel, phase_shifts, threshold_parameters
from tests.generators.predictions import YAMAGUCHI, yamaguchi_phases

P2 = Nonrelativistic(0.5)  # T = p^2, so that E = k^2
K = np.array([3.0, 0.03, 40.0, 0.4, 1.0])  # in no order, and too far apart to share their elements


def threshold(hamiltonian):
    return threshold_parameters(open_channel(hamiltonian))[0][:, 0]


def hard_sphere(l, charge, k):
    """tan(delta) = -F/G at r = 1."""
    return -mpmath.coulombf(l, charge / (2 * k), k) / mpmath.coulombg(l, charge / (2 * k), k)


def test_yamaguchi_s_kernel():
    model, energies = Yamaguchi(**YAMAGUCHI), np.geomspace(1e-5, 1, 12)
    phases = phase_shifts(model.hamiltonian(0), energies)
    np.testing.assert_allclose(phases, yamaguchi_phases(energies, **YAMAGUCHI)[0], atol=1e-6, rtol=0)
    alpha, beta = model.alpha, model.beta
    expected = 1 / (beta / 2 - beta**3 / (2 * (alpha + beta) ** 2)), 1 / beta + 2 * beta / (alpha + beta) ** 2
    np.testing.assert_allclose(threshold(model.hamiltonian(0)), expected, rtol=1e-8)


def test_a_square_well_counts_its_levels_and_finds_its_step():
    well, q = Hamiltonian(P2, lambda r: np.where(r < 1.3, -30.0, 0.0)), np.sqrt(K**2 + 30)
    expected = np.arctan(K / q * np.tan(1.3 * q)) + np.pi * np.round(1.3 * q / np.pi) - 1.3 * K
    np.testing.assert_allclose(phase_shifts(well, K**2), np.degrees(expected), atol=1e-6, rtol=0)
    assert threshold(well)[0] == pytest.approx(1.3 - np.tan(1.3 * 30**0.5) / 30**0.5, rel=1e-8)


def test_energies_count_from_the_threshold():
    # Poeschl and Teller's well with two levels, of which one is odd.
    phases = phase_shifts(Hamiltonian(P2, lambda r: 5 - 6 / np.cosh(r) ** 2), K**2)
    np.testing.assert_allclose(phases, np.degrees(np.arctan(1 / K) + np.arctan(2 / K)), atol=1e-6, rtol=0)


@pytest.mark.parametrize("l", [0, 3])
def test_a_tail_of_inverse_squares(l):
    phases = phase_shifts(Hamiltonian(P2, lambda r: 2 / r**2, l=l), [0.5, 2.0])
    np.testing.assert_allclose(phases, 90 * (l + 0.5 - np.sqrt((l + 0.5) ** 2 + 2)), atol=1e-5, rtol=0)


@pytest.mark.parametrize("l", [0, 1, 12])
@pytest.mark.parametrize("charge", [0.0, 1.0, -3.0])
def test_a_charged_hard_sphere(l, charge):
    phases = phase_shifts(Hamiltonian(P2, lambda r: charge / r, l=l, walls=(1.0, np.inf)), K**2)
    expected = [float(mpmath.degrees(mpmath.atan(hard_sphere(l, charge, k)))) for k in K]
    np.testing.assert_allclose((phases - expected + 90) % 180, 90, atol=1e-6, rtol=0)


@pytest.mark.parametrize("l", [0, 2])
@pytest.mark.parametrize("charge", [1.0, -3.0])
def test_the_expansion_relative_to_coulomb(l, charge):
    def expanded(k):
        eta = charge / (2 * k)
        h = mpmath.digamma(1j * eta).real - mpmath.log(abs(eta))
        gamow = 2 * mpmath.pi * eta / mpmath.expm1(2 * mpmath.pi * eta)
        w = mpmath.fprod(1 + eta**2 / s**2 for s in range(1, l + 1))
        return float(w * k ** (2 * l + 1) * (gamow / hard_sphere(l, charge, k) + 2 * eta * h))

    k = np.linspace(0.02, 0.08, 5)
    *_, slope, start = np.polyfit(k**2, [expanded(mpmath.mpf(own)) for own in k], 4)
    found = threshold(Hamiltonian(P2, lambda r: charge / r, l=l, walls=(1.0, np.inf)))
    np.testing.assert_allclose(found, [-1 / start, 2 * slope], rtol=1e-5)


def test_a_polarisation_tail_has_a_length_and_no_range():
    # Outside a wall at 1, u = r sin(2/r - 2) solves V = -4/r^4 at E = 0.
    channel = open_channel(Hamiltonian(P2, lambda r: -4 / r**4, walls=(1.0, np.inf)))
    (length, extent), errors = threshold_parameters(channel)
    assert abs(length[0] - 2 / np.tan(2)) < errors[0] < 0.01 and np.isnan(extent[0])


@pytest.mark.parametrize(
    ("potential", "expected"),
    [
        (lambda r: 3 - 1 / r + 1 / r**2, (3, -1)),
        (lambda r: 1.44 / r, (0, 1.44)),
        (lambda r: -(r**-3.0), (0, 0)),
        (lambda r: np.exp(r) / (1 + np.exp(r)) ** 2, (0, 0)),
        (lambda r: 1 - np.exp(-r / 1e3), (1, 0)),
        (np.log, None),
        (np.exp, None),
        (lambda r: r, None),
        (lambda r: -(r**-0.5), None),
    ],
)
def test_asymptotes(potential, expected):
    assert asymptote(potential) == (expected and pytest.approx(expected, rel=1e-6, abs=1e-100))


@pytest.mark.parametrize("hamiltonian", [Hamiltonian(P2, lambda r: r), Hamiltonian(Salpeter(1, 1))])
def test_what_cannot_scatter_is_refused(hamiltonian):
    with pytest.raises(InputError, match="nonrelativistic kinematics, and a potential that does not confine"):
        phase_shifts(hamiltonian, [1.0])
