"""The forward fit and its doubts. Unless a test says otherwise, the table holds the state of V = r^2/2."""

import numpy as np
import pytest

import eqpot
from eqpot import Nonrelativistic, Salpeter, invert, invert_table, solve
from eqpot.inversion.tables.checks.lattice_data import lattice_spacing
from eqpot.uncertainty.uncertain import stacked
from tests.generators import bases, faults, salpeter
from tests.support import gaussian

UNIT = Nonrelativistic(1)
R = np.arange(1, 61) / 12


def noise(size, seed=0, rows=60):
    return size * np.random.default_rng(seed).standard_normal(rows)


def kinds(curve):
    return {warning.kind for warning in curve.warnings}


def largest_pull(curve, exact):
    return (np.abs(curve.V - exact) / curve.V_err)[curve.trusted].max(initial=0)


def test_errors_are_correlated_and_are_the_same_functions_at_any_radii():
    curve = invert_table(R, gaussian(R) + noise(0.005), 1.5, UNIT, error=0.005, radii=[0.5, 1, 1.05, 2, 9])
    rows = stacked(curve.estimate.modes)
    assert rows[:, 1] @ rows[:, 2] > 0.9 * curve.V_err[1] * curve.V_err[2]
    np.testing.assert_allclose(
        stacked(curve.evaluated_at(np.array([2.0])).estimate.modes)[:, 0], rows[:, 3], atol=1e-9
    )


def test_a_cut_salpeter_table_of_a_state_whose_potential_explodes():
    r = np.arange(1, 41) * 0.07
    curve = invert_table(r, gaussian(r).round(7), 0, Salpeter(0, 0))
    exact = invert(gaussian, 0, Salpeter(0, 0), radii=r).V
    assert exact[-1] == pytest.approx(4.4606, abs=1e-4)  # from Dawson's integral
    assert curve.trusted.all() and not curve.warnings and largest_pull(curve, exact) < 3


@pytest.mark.parametrize("seed", [1, 6, 20, 23])
def test_generated_salpeter_tables(seed):
    table = salpeter.table(salpeter.HALVES["Used in development"], seed)
    wrong, doubted, error = salpeter.judged(table)
    assert not wrong and not (doubted and table.is_clean) and error < 1e-4


@pytest.mark.parametrize(("true_l", "l"), [(1, 0), (0, 1)])
def test_a_wrong_l_is_named_and_ends_the_trust(true_l, l):
    curve = invert_table(R, R**true_l * gaussian(R) + noise(0.02), 1.5 + true_l, UNIT, l=l, error=0.02)
    assert "wrong_l" in kinds(curve) and largest_pull(curve, R**2 / 2) < 4


@pytest.mark.parametrize("seed", [0, 1, 2, 7, 12, 13, 36])
def test_sound_tables_get_no_warning(seed):
    assert kinds(faults.sound(seed)[0]) <= {"cut_tail"}


@pytest.mark.parametrize("cause", ["cubic_orbits", "periodic_box"])
def test_a_lattice_state_is_no_function_of_r(cause):
    curve, exact = getattr(faults, cause)(1)
    assert any(warning.kind == cause and "`lattice`" in warning for warning in curve.warnings)
    assert largest_pull(curve, exact) < 4
    assert cause == "periodic_box" or curve.misfit.per_point > 10


def test_only_cubic_orbits_are_taken_for_a_lattice():
    orbits = 0.12 * np.linalg.norm(np.indices((6, 6, 6)).reshape(3, -1)[:, 1:], axis=0)
    assert lattice_spacing(orbits.round(4)) == pytest.approx(0.12, rel=1e-3)
    assert lattice_spacing(orbits[orbits > 0.15]) == pytest.approx(0.12)
    for other in R, R + 1 / 24, R[3:], np.geomspace(0.1, 5, 60), 5 + R:
        assert lattice_spacing(other) is None


def test_one_bad_row_in_a_long_table_is_named_and_harms_no_other():
    r = np.arange(1, 1001) / 200
    u = gaussian(r) + noise(0.01, rows=1000)
    sound = invert_table(r, u, 1.5, UNIT, error=0.01)
    spoiled = invert_table(r, u + 0.1 * (r == 2), 1.5, UNIT, error=0.01)
    assert any("r = 2" in warning for warning in spoiled.warnings) and spoiled.trusted[:600].mean() > 0.95
    np.testing.assert_allclose(spoiled.V_err[sound.trusted], sound.V_err[sound.trusted], rtol=0.2)


@pytest.mark.parametrize("walls", [(1, None), (None, np.pi), (1, 1 + np.pi)])
def test_walls(walls):
    # Past an inner wall alone, the oscillator is centred on it. Otherwise V = 0 in a box.
    x = np.arange(1, 40) * np.pi / 40
    u, energy, exact = (np.sin(x), 0.5, 0) if walls[1] else (gaussian(x), 1.5, x**2 / 2)
    curve = invert_table(
        x + (walls[0] or 0), u + noise(0.003, rows=39), energy, UNIT, error=0.003, walls=walls
    )
    assert not curve.warnings and curve.trusted.mean() > 0.85
    assert largest_pull(curve, exact) < 3 and np.median(curve.V_err) < 0.05


@pytest.mark.parametrize("seed", range(2, 8))
def test_an_accuracy_puts_the_truth_inside_the_band(seed):
    state = bases.basis_state(bases.HALVES["Used in development"], seed)
    inside, trusted, body = bases.judged(state, as_formula=seed % 2 == 0)
    assert inside > 0.9 * trusted and body > 0.6


def test_more_rows_do_not_average_an_accuracy_away():
    few, many = (
        invert_table(r, gaussian(r).round(8), 1.5, UNIT, accuracy=0.01, radii=[0.5, 1, 2])
        for r in (R, np.arange(1, 3001) / 600)
    )
    np.testing.assert_allclose(many.V_err, few.V_err, rtol=0.2)


def hydrogen_in_gaussians(r):
    """The variational state of six Gaussians."""
    a = 0.07 * 3.2 ** np.arange(6)
    sums = np.add.outer(a, a)
    overlap = (np.pi / sums) ** 1.5
    energies, vectors = np.linalg.eig(
        np.linalg.solve(overlap, 3 * np.outer(a, a) / sums * overlap - 2 * np.pi / sums)
    )
    return r * (np.exp(-np.multiply.outer(r**2, a)) @ vectors[:, energies.argmin()].real)


def test_the_ripples_of_a_basis_point_to_accuracy():
    r = np.arange(1, 201) / 20
    for curve in (
        invert(hydrogen_in_gaussians, -0.5, UNIT),
        invert_table(r, hydrogen_in_gaussians(r).round(10), -0.5, UNIT, radii=[1.0]),
    ):
        assert any(warning.kind == "basis_ripples" and "`accuracy" in warning for warning in curve.warnings)
    assert not invert(hydrogen_in_gaussians, -0.5, UNIT, accuracy=0.01).warnings


@pytest.mark.parametrize(
    ("interaction", "n"),
    [
        ({"potential": lambda r: -8 * np.exp(-((r - 2) ** 2)) - 7 * np.exp(-((r - 5) ** 2))}, 1),
        ({"potential": lambda r: 40 * np.exp(-4 * r**2) - 9 * np.exp(-(r**2) / 6) + 1 / (1 + r)}, 1),
        ({"potential": lambda r: r**2 / 2, "kernel": lambda r, s: -r * s * np.exp(-(r**2) - s**2)}, 3),
    ],
    ids=["two wells", "core, well and barrier", "poles of a nonlocal kernel"],
)
def test_real_features_are_no_ripples(interaction, n):
    level = solve(UNIT, **interaction, n=n)
    assert "basis_ripples" not in kinds(invert(level.u, level.energy, UNIT))


SHARP_WELLS = {
    "Lennard-Jones": lambda r: 40 * (r**-12.0 - 2 * r**-6.0),
    "Morse": lambda r: 30 * (np.exp(-6 * (r - 1.3)) - 2 * np.exp(-3 * (r - 1.3))),
    "two steps": lambda r: -6.0 * (r < 1.5) + 2 * (r < 0.7),
    "a step outside the well": lambda r: -5.0 * (r < 1.5) + 1.5 * (r < 2.2),
}


@pytest.mark.parametrize("name", SHARP_WELLS)
def test_rows_inside_a_steep_wall_or_beside_a_second_step_are_right_if_trusted(name):
    V, kinematics = SHARP_WELLS[name], eqpot.Nonrelativistic(0.7)
    level, r = eqpot.solve(kinematics, V), np.linspace(0.025, 3.5, 140)
    error = 5e-4 * level.u(r).max()
    u = level.u(r) + error * np.random.default_rng(11).standard_normal(len(r))
    found = eqpot.invert_table(r, u, level.energy, kinematics, error=error)
    assert found.trusted.mean() > 0.4
    assert (np.abs(found.V - V(r)) / found.V_err)[found.trusted].max() < 4
