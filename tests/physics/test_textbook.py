"""Potentials as books print them: several scales, steps, walls, and formulas that lose their digits."""

from math import inf, pi

import numpy as np
import pytest
from numpy import cosh, exp, sinh, sqrt, where
from scipy.special import ai_zeros, spherical_in

from eqpot import (
    CustomKinetic,
    InputError,
    LaguerreMesh,
    Nonrelativistic,
    Salpeter,
    energy_levels,
    run_case,
    solve,
)
from tests.generators.catalogue import FAMILIES, PROBLEMS
from tests.generators.exact_levels import LENNARD_JONES_LEVELS, square_well
from tests.generators.textbook import TARGET, score

HALF, UNIT = Nonrelativistic(0.5), Nonrelativistic(1)
SLOW_ROOTS = "Charged sphere", "Cut Coulomb", "Shifted Coulomb", "Power law"
ONE_A_FAMILY = [
    [problem for problem in PROBLEMS if problem.family == family][-1]
    for family in FAMILIES
    if family not in SLOW_ROOTS
]


def lennard_jones(r):
    return 1 / r**12 - 2 / r**6


def damped_cube(r):
    return -(1 - exp(-r) * (1 + r + r**2 / 2)) / r**3


@pytest.mark.parametrize("problem", ONE_A_FAMILY, ids=lambda problem: problem.family)
def test_a_python_function_is_solved(problem):
    level = problem.solve()
    assert level.energy == pytest.approx(problem.energy, rel=1e-11)
    assert level.breaks == pytest.approx(problem.breaks, rel=1e-5)


@pytest.mark.parametrize("problem", ONE_A_FAMILY[::5], ids=lambda problem: problem.family)
def test_a_config_is_solved_and_inverted(problem):
    result = score(problem)
    assert max(result.energy_errors) < TARGET
    assert result.trusted > 0.95
    assert result.error < 1e-8
    assert result.covered > 0.99


def test_all_lennard_jones_levels_and_no_more():
    kinematics = Nonrelativistic(5000)
    np.testing.assert_allclose(
        energy_levels(kinematics, lennard_jones, count=24), LENNARD_JONES_LEVELS, rtol=1e-11
    )
    assert solve(kinematics, lennard_jones, n=23).energy == pytest.approx(LENNARD_JONES_LEVELS[-1], rel=1e-11)
    with pytest.raises(InputError, match=r"n = 24.*not bound"):
        energy_levels(kinematics, lennard_jones, count=25)


@pytest.mark.parametrize(("l", "critical"), [(0, pi**2 / 4), (1, pi**2)])
def test_a_square_well_binds_from_its_critical_depth(l, critical):
    assert -1e-5 < solve(HALF, lambda r: where(r < 1, -critical - 1e-6, 0), l=l).energy < 0
    with pytest.raises(InputError, match="not bound"):
        solve(HALF, lambda r: where(r < 1, -critical + 1e-6, 0), l=l)


def test_a_thin_shell_is_found():
    # In its limit, -2 delta(r - 30), E is -1. A width w raises that by 2 w / 3.
    level = solve(HALF, lambda r: where(abs(r - 30) < 0.005, -200, 0))
    assert level.energy == pytest.approx(-1 + 2 * 0.01 / 3, abs=1e-4)


def test_a_thin_barrier_is_not_missed_by_the_quick_meshes():
    first_order = 2e-3 * 4 / sqrt(pi) * exp(-1)
    (energy,) = energy_levels(HALF, lambda r: r**2 + where(abs(r - 1) < 1e-3, 1, 0))
    assert energy - 3 == pytest.approx(first_order, rel=1e-2)


@pytest.mark.parametrize("height", [1e30, inf])
def test_a_hard_core_may_be_written_into_the_potential(height):
    level = solve(HALF, lambda r: where(r < 0.4, height, where(r < 1.4, -10, 0)))
    assert level.energy == pytest.approx(square_well(10, 1, 0, 0), rel=1e-12)


def test_the_potential_is_called_only_between_the_walls():
    def linear(r):
        assert ((r > 2) & (r < 40)).all()
        return r - 2

    level = solve(HALF, linear, walls=(2, 40))
    assert level.energy == pytest.approx(-ai_zeros(1)[0][0], rel=1e-12)
    assert not level.u([1.0, 2.0, 40.0, 41.0]).any()


def test_the_critical_inverse_square_gives_hydrogen_in_a_plane():
    assert solve(HALF, lambda r: -2 / r - 0.25 / r**2).energy == pytest.approx(-4, rel=1e-12)


def test_a_narrow_well_far_from_the_origin():
    assert solve(HALF, lambda r: (r - 1e4) ** 2, n=3).energy == pytest.approx(7, rel=1e-11)


def test_the_tail_is_right_to_its_own_size():
    r = np.array([1e-9, 1.0, 10.0, 25.0, 35.0])
    np.testing.assert_allclose(solve(UNIT, lambda r: -1 / r).u(r), 2 * r * exp(-r), rtol=1e-11)


def test_a_series_that_holds_only_near_its_well():
    case = {
        "kinematics": {"kind": "nonrelativistic", "mu": 1},
        "potential": "800*(1 - 1/r)^2 * (1 + 0.3*(1 - 1/r)^3)",
        "walls": [0.5, None],
        "state": {"n": 0},
    }
    assert run_case(case).summary["energies"] == pytest.approx([19.746424], abs=1e-6)


def test_cancellation_at_tiny_r():
    assert solve(UNIT, lambda r: damped_cube(r) - 1 / r, n=1).energy == pytest.approx(-0.1362117, abs=1e-7)


@pytest.mark.parametrize("mesh", [None, LaguerreMesh(60, 0.5)])
def test_cancellation_with_salpeter_kinematics(mesh):
    as_printed = solve(Salpeter(1, 1), lambda r: -0.05 * exp(-0.1 * r) / (1 - exp(-0.1 * r)), mesh=mesh)
    rewritten = solve(Salpeter(1, 1), lambda r: -0.05 / np.expm1(0.1 * r), mesh=mesh)
    assert as_printed.energy == pytest.approx(rewritten.energy, rel=1e-11)


def test_overflow_beyond_a_halo():
    def surface(r):
        x = exp((r - 2.5) / 0.5)
        return -59 / (1 + x) - 20 * x / (1 + x) ** 2

    level = solve(Nonrelativistic(850, hbarc=197.3269804), surface, n=1)
    assert level.energy == pytest.approx(-0.024161, abs=1e-6)


def _written_out_i3(z):
    return ((z**3 + 15 * z) * cosh(z) - (6 * z**2 + 15) * sinh(z)) / z**4


@pytest.mark.parametrize("bessel", [lambda z: spherical_in(3, z), _written_out_i3])
def test_a_perey_buck_kernel_that_overflows_and_cancels(bessel):
    def kernel(r, s, b=0.85):
        well = -71 / (1 + exp(((r + s) / 2 - 1.22 * 40 ** (1 / 3)) / 0.65))
        return well * 4 * r * s / (sqrt(pi) * b**3) * exp(-(r**2 + s**2) / b**2) * bessel(2 * r * s / b**2)

    kinematics = Nonrelativistic(1.00866 * 40 / 41.00866 * 931.4941, hbarc=197.32698)
    assert solve(kinematics, kernel=kernel, l=3).energy == pytest.approx(-5.10312, abs=1e-5)


def test_a_kernel_binds_a_halo_and_nothing_more():
    def yamaguchi(r, s):
        return -4 * 2.001**2 * exp(-2 * (r + s))  # alpha = 0.001 and beta = 2

    assert solve(HALF, kernel=yamaguchi).energy == pytest.approx(-1e-6, rel=1e-10)
    with pytest.raises(InputError, match="not bound"):
        solve(HALF, kernel=yamaguchi, n=1)


@pytest.mark.parametrize(
    ("potential", "n", "message"),
    [
        (lambda r: sqrt(r - 1), 0, "no real value"),
        (lambda r: -sqrt(5 - r), 0, "no real value"),
        (lambda r: r + sqrt((r - 1) * (r - 2)), 0, "no real value at r = 2"),
        (lambda r: r * np.nan, 0, "at any radius"),
        (lambda r: -2 / r * exp(r) / (1 + exp(r)), 30, "lost its digits"),
        (lambda r: r + 1 / (r - 1), 0, "pole at r = 1"),
        (lambda r: r - 1 / (r - 1) ** 2, 0, "pole at r = 1"),
        (lambda r: -2 / r - 1e-3 * r, 0, "falls without limit"),
        (lambda r: 7.5 * r**2 * exp(-r), 0, "not bound"),
        (lambda r: -2 / cosh(r) ** 2, 0, "not bound"),
    ],
)
def test_a_level_that_cannot_be_had_is_refused(potential, n, message):
    with pytest.raises(InputError, match=message):
        solve(HALF, potential, n=n)
    with pytest.raises(InputError, match=message):
        energy_levels(HALF, potential, count=n + 1)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: Nonrelativistic(np.sqrt),
        lambda: Nonrelativistic("1"),
        lambda: Nonrelativistic(np.ones(2)),
        lambda: Nonrelativistic(1, hbarc=0),
        lambda: Nonrelativistic(1, rest_energy=None),
        lambda: Salpeter(1, None),
        lambda: CustomKinetic(2.0),
        lambda: solve(np.sqrt, np.sqrt),
        lambda: solve(Nonrelativistic, np.sqrt),
        lambda: solve(UNIT, "r"),
        lambda: solve(Salpeter(1, 1), np.sqrt, walls=(1, None)),
        lambda: solve(UNIT, np.sqrt, walls=(1, None), mesh=LaguerreMesh(20)),
    ],
)
def test_a_wrong_argument_gets_a_plain_error(mistake):
    with pytest.raises(InputError):
        mistake()


def _zero_count(energy, edges, heights):
    """How many levels lie below an energy, from the nodes of u. V is 0 past the last edge."""
    u, slope, nodes = 0.0, 1.0, 0
    for width, height in zip(np.diff([0, *edges]), heights, strict=True):
        k, x = sqrt(complex(energy - height)), np.linspace(0, width, 200)
        values = (u * np.cos(k * x) + slope * np.sin(k * x) / k).real
        nodes += np.sum(values[:-1] * values[1:] < 0)
        u, slope = values[-1], (slope * np.cos(k * width) - u * k * np.sin(k * width)).real
    return nodes + (slope / u < -sqrt(-energy))


@pytest.mark.parametrize("seed", range(8))
def test_every_level_of_a_random_staircase(seed):
    random = np.random.default_rng(seed)
    edges, heights = np.cumsum(10 ** random.uniform(-1.5, 0.5, 6)), random.uniform(-60, 20, 6)
    count = int(_zero_count(-1e-30, edges, heights))

    def staircase(r):
        return np.append(heights, 0)[np.searchsorted(edges, r)]

    for n, energy in enumerate(energy_levels(HALF, staircase, count=count) if count else ()):
        assert _zero_count(energy * (1 + 1e-10), edges, heights) == n
        assert _zero_count(energy * (1 - 1e-10), edges, heights) == n + 1
    with pytest.raises(InputError, match="not bound"):
        solve(HALF, staircase, n=count)


@pytest.mark.parametrize("centre", np.linspace(20, 21, 7))
def test_a_kink_is_found_wherever_it_lies(centre):
    (energy,) = energy_levels(HALF, lambda r: abs(r - centre))
    assert energy == pytest.approx(-ai_zeros(1)[1][0], rel=1e-11)
