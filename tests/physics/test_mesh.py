"""The Laguerre mesh and the kinetic operators, against scipy, mpmath and closed forms."""

import mpmath
import numpy as np
import pytest
from scipy.special import eval_laguerre, roots_laguerre

from eqpot import CustomKinetic, InputError, LaguerreMesh, Nonrelativistic, Salpeter, invert
from tests.support import gaussian


@pytest.mark.parametrize("points", [5, 6, 30, 150])
def test_nodes_and_weights_agree_with_scipy(points):
    x, weights = roots_laguerre(points)
    mesh = LaguerreMesh(points)
    np.testing.assert_allclose(mesh.x, x, rtol=1e-13)
    np.testing.assert_allclose(mesh.weights, weights * np.exp(x), rtol=1e-10)


@pytest.mark.parametrize("points", [186, 400, 2000])
def test_large_meshes_stay_accurate(points):
    mesh = LaguerreMesh(points)
    assert mesh.weights @ np.exp(-mesh.x) == pytest.approx(1, abs=1e-12)
    with mpmath.workdps(40):
        for x in mesh.x[[0, 1, points // 2, -1]]:
            here, below = (mpmath.laguerre(n, 0, x, maxprec=40_000) for n in (points, points - 1))
            assert abs(here / (points * (here - below))) < 1e-13  # Newton's relative step


def test_basis_is_equation_3():
    mesh, r = LaguerreMesh(12, 0.4), np.array([0.05, 1.0, 7.3, 20.0])
    x, i = r[:, None] / 0.4, np.arange(1, 13)
    expected = (
        (-1.0) ** i * mesh.x**-0.5 * x / (x - mesh.x) * eval_laguerre(12, x) * np.exp(-x / 2) / 0.4**0.5
    )
    np.testing.assert_allclose(mesh.basis(r), expected, rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize("points", [5, 40, 600])
def test_basis_meets_the_lagrange_condition(points):
    mesh = LaguerreMesh(points, 0.3)
    np.testing.assert_allclose(mesh.basis(mesh.radii) * mesh.root_weights[:, None], np.eye(points), atol=1e-9)


@pytest.mark.parametrize("l", [0, 1, 4])
def test_p2_gives_the_hydrogen_spectrum(l):
    mesh = LaguerreMesh(60, 1.2)
    levels = np.linalg.eigvalsh(Nonrelativistic(1).matrix(mesh, l) - np.diag(1 / mesh.radii))[:2]
    np.testing.assert_allclose(levels, -0.5 / (l + np.array([1, 2])) ** 2, rtol=1e-9)


def test_a_function_of_p2_is_a_function_of_its_matrix():
    mesh = LaguerreMesh(20, 0.5)
    p2 = 2 * Nonrelativistic(1).matrix(mesh, 1)
    root = Salpeter(0.7, 0.7).matrix(mesh, 1) / 2 + 0.7 * np.eye(20)
    np.testing.assert_allclose(root @ root, p2 + 0.49 * np.eye(20), atol=1e-9)
    np.testing.assert_allclose(CustomKinetic(np.square).matrix(mesh, 1), p2 @ p2, rtol=1e-8, atol=1e-7)


def test_a_mesh_point_on_a_node_is_not_trusted():
    mesh = LaguerreMesh(30, 1.5**0.5 / LaguerreMesh(30).x[11])
    curve = invert(lambda r: gaussian(r) * (1.5 - r**2), 3.5, Nonrelativistic(1), mesh=mesh)
    assert np.isnan(curve.V[11]) and not curve.trusted[11]
    assert curve.trusted[[10, 12]].all()


def test_underflow_is_not_trusted():
    curve = invert(gaussian, 1.5, Nonrelativistic(1), mesh=LaguerreMesh(100, 0.2))
    assert np.isnan(curve.V[-1]) and not curve.trusted[-1]
    assert (
        curve.trusted[:20].all() and (np.abs(curve.V - curve.r**2 / 2) < 3 + curve.r**2)[curve.trusted].all()
    )


@pytest.mark.parametrize("arguments", [(4,), (2001,), (30, 0), (30, -1.0), (30, np.nan), (30.5,)])
def test_bad_meshes_are_refused(arguments):
    with pytest.raises(InputError):
        LaguerreMesh(*arguments)
