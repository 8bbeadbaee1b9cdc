"""Precise tables as people save them, clean and with the usual faults. All are synthetic, with mu = 1."""

import numpy as np
import pytest

from eqpot import Nonrelativistic, Salpeter, invert_table
from eqpot.inversion.tables.reading import Printed, radial_data
from eqpot.uncertainty.uncertain import stacked
from tests.generators import ordinary_tables

UNIT = Nonrelativistic(1)
FINE = np.arange(1, 241) / 40


def printed(values, form="%.8e"):
    return np.array([float(form % value) for value in values])


def oscillator(r, l=0):
    return r ** (l + 1) * np.exp(-(r**2) / 2)


def wrong_rows(curve, exact):
    errors = np.abs(curve.V - exact)
    return curve.trusted & (errors > 5 * curve.V_err) & (errors > 1e-4 * curve.scale(exact))


def kinds(curve):
    return [warning.kind for warning in curve.warnings]


def test_a_sample_of_generated_tables():
    tables = list(ordinary_tables.tables(20, held_out=False, salpeter=False))
    scores = [ordinary_tables.score(table, with_misprint=k % 2 == 0) for k, table in enumerate(tables)]
    for target in "doubted", "wrong", "behind_spline", "misprint_missed", "misprint_spreads":
        misses, total = ordinary_tables.share(scores, target)
        assert total > 3 and misses == 0, target


def _clean_tables():
    r = np.arange(1, 201) / 10
    yield pytest.param(r, r * np.exp(-r), None, -0.5, -1 / r, 1e-13, id="all digits")
    r = np.arange(1, 21) / 5
    yield pytest.param(r, oscillator(r).round(9), 3e-10, 1.5, r**2 / 2, 1e-7, id="few rows, with errors")
    r = np.arange(1, 331) / 15
    yield pytest.param(r, printed(oscillator(r), "%.10e"), None, 1.5, r**2 / 2, 1e-9, id="long tail")
    r = np.arange(1, 24) / 4
    u = printed(oscillator(r) * (1.5 - r**2), "%.12e")
    yield pytest.param(r, u, None, 3.5, r**2 / 2, 1e-6, id="coarse, with a node")
    r = np.linspace(0, 10, 1000)[1:]
    yield pytest.param(r.round(3), printed(r * np.exp(-r)), None, -0.5, -1 / r, 1e-2, id="rounded radii")
    r = np.geomspace(1e-3, 30, 60)
    u = printed(r**1.5 * np.exp(-r / 1.5), "%.11e")
    yield pytest.param(r, u, None, -2 / 9, 3 / (8 * r**2) - 1 / r, 1e-8, id="a power that is not whole")


@pytest.mark.parametrize(("r", "u", "error", "energy", "exact", "median"), list(_clean_tables()))
def test_clean_tables_are_trusted_without_a_warning(r, u, error, energy, exact, median):
    curve = invert_table(r, u, energy, UNIT, error=error)
    assert not curve.warnings and curve.trusted[np.abs(u) > 0.05 * np.abs(u).max()].mean() > 0.95
    assert np.nanmedian(np.abs(curve.V - exact)) < median and not wrong_rows(curve, exact).any()


def test_sixteen_rows_of_hydrogen_2s():
    r = np.arange(1, 17) * 2.0
    curve = invert_table(r, (r * (2 - r) * np.exp(-r / 2)).round(6), -0.125, UNIT)
    assert curve.trusted.sum() > 10 and not wrong_rows(curve, -1 / curve.r).any()


@pytest.mark.parametrize("form", ["%.3e", "%.6e", "%.17e"])
def test_a_step_leaves_only_the_radii_at_it_in_doubt(form):
    k, r = 2.0, np.arange(300) / 50 + 0.023
    decay = -k / np.tan(k)
    u = printed(np.where(r < 1, np.sin(k * r), np.sin(k) * np.exp(decay * (1 - r))), form)
    radii = np.linspace(0.1, 5, 1000)
    curve = invert_table(r, u, -(decay**2) / 2, UNIT, radii=radii)
    assert not curve.warnings and curve.trusted[np.abs(radii - 1) > 0.15].all()
    assert not wrong_rows(curve, np.where(radii < 1, -(k**2 + decay**2) / 2, 0)).any()


def test_an_integrator_s_first_rows():
    u = oscillator(FINE, 1)
    u[:2] *= 1.01, 0.999
    curve = invert_table(FINE, printed(u), 2.5, UNIT, l=1, radii=FINE)
    assert kinds(curve) == ["first_rows"] and "2 rows (r = 0.025 to 0.05)" in curve.warnings[0]
    assert list(np.flatnonzero(~curve.trusted)) == [0, 1] and not wrong_rows(curve, FINE**2 / 2).any()


@pytest.mark.parametrize(("row", "factor"), [(2, 1.1), (40, 1.0001), (90, -1), (200, 1e10), (200, 1e-10)])
def test_a_misprint_is_named_and_does_not_spread(row, factor):
    r = 2 * FINE
    u = r * np.exp(-r)
    before = invert_table(r, printed(u), -0.5, UNIT)
    u[row] *= factor
    curve = invert_table(r, printed(u), -0.5, UNIT, radii=r)
    assert kinds(curve) in (["misprint"], ["first_rows"]) and f"{r[row]:g})" in curve.warnings[0]
    assert np.nanmedian(curve.V_err / before.V_err) < 2 and not wrong_rows(curve, -1 / r).any()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda u: np.maximum(u, 1e-10), "clipped"),
        (lambda u: np.maximum(u, 1e-3), "clipped"),
        (lambda u: u + 1e-6, "offset"),
        (lambda u: u - 1e-4, "offset"),
        (lambda u: np.hypot(u, 1e-5), "offset"),
    ],
)
def test_a_tail_that_levels_off(spoil, cause):
    r = np.arange(1, 201) / 20
    curve = invert_table(r, printed(spoil(oscillator(r))), 1.5, UNIT, radii=r)
    assert kinds(curve) == ["level_tail"] and cause in curve.warnings[0]
    assert curve.trusted[r < 3].all() and not curve.trusted[r > 7.2].any()
    assert not wrong_rows(curve, r**2 / 2)[r > 0.5].any()


@pytest.mark.parametrize(("power", "l"), [(0, 0), (2, 0), (3, 0), (1, 1), (2, 2)])
def test_a_wrong_power_at_0_ends_the_trust(power, l):
    curve = invert_table(FINE, printed(oscillator(FINE, power - 1) * (2 - FINE**2)), 1.5, UNIT, l=l)
    assert "wrong_l" in kinds(curve) and f"r^{power}," in curve.warnings[0] and not curve.trusted.any()


def test_the_screens_serve_a_salpeter_table_too():
    r = np.arange(1, 61) / 10
    u = oscillator(r)
    u[20] *= 10
    assert "misprint" in kinds(invert_table(r, u.round(4), 3.0, Salpeter(1, 1)))


def test_errors_that_are_far_too_small():
    u = oscillator(FINE) + 1e-6 * np.random.default_rng(0).standard_normal(len(FINE))
    curve = invert_table(FINE, u, 1.5, UNIT, error=1e-8)
    assert kinds(curve) == ["misfit"] and not wrong_rows(curve, FINE**2 / 2).any()


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("size", [1e-2, 1e-7])
def test_noise_is_found_from_the_rows(size, relative):
    sigma = size * (oscillator(FINE) if relative else np.ones(len(FINE)))
    u = oscillator(FINE) + sigma * np.random.default_rng(1).standard_normal(len(FINE))
    table = radial_data(Printed(FINE, u), energy=1.5)
    assert np.median(table.sigma * u.max() / sigma) == pytest.approx(1, abs=0.25) and not table.warnings


def test_rows_outside_the_walls_are_set_aside():
    r = np.arange(1, 81) / 20
    u = np.where((r > 1) & (r < 3), np.sin(np.pi * (r - 1) / 2), 0.01)
    curve = invert_table(r, u.round(9), np.pi**2 / 8, UNIT, walls=(1, 3))
    assert not curve.warnings and curve.trusted.all() and np.abs(curve.V).max() < 1e-4
    assert curve.states[0].u(np.array([0.5, 1.02, 3.5])) == pytest.approx(
        [0, np.sin(0.01 * np.pi), 0], abs=1e-5
    )


def test_the_state_goes_on_to_0_and_past_the_last_row():
    r = np.arange(1, 61) / 5
    state = invert_table(r, printed(r * np.exp(-r)), -0.5, UNIT).states[0]
    radii = np.array([1e-6, 0.1, 3.33, 13])
    ratios = state.u(radii) / (2 * radii * np.exp(-radii))
    np.testing.assert_allclose(ratios[:3], 1, rtol=1e-6)
    assert ratios[3] == pytest.approx(1, abs=0.01)


def test_errors_are_correlated_between_neighbours():
    curve = invert_table(FINE, oscillator(FINE).round(6), 1.5, UNIT, radii=[1, 1.01, 2.5])
    near, beside, _ = (stacked(curve.estimate.modes) / curve.V_err).T
    assert near @ beside > 0.9


def square_well(r, k):
    """u, E and V of the lowest state of a well of radius 1, with the wave number k inside."""
    decay = -k / np.tan(k)
    u = np.where(r < 1, np.sin(k * r), np.sin(k) * np.exp(decay * (1 - r)))
    return u, -(decay**2) / 2, np.where(r < 1, -(k**2 + decay**2) / 2, 0)


@pytest.mark.parametrize("gap", [-1e-2, -1e-4, 1e-4, 1e-2])
def test_a_row_just_beside_a_step(gap):
    r = np.arange(-13, 60) / 14 + 1 + gap
    u, energy, exact = square_well(r, 2.2)
    curve = invert_table(r, printed(u, "%.6e"), energy, UNIT)
    assert not curve.warnings and curve.trusted[np.abs(r - 1) > 0.1].all()
    assert not wrong_rows(curve, exact).any()


@pytest.mark.parametrize("step", [0.23, 0.29, 0.43, 0.47])
def test_a_halo_whose_well_lies_in_the_first_rows(step):
    r = np.arange(1, 101) * step
    u, energy, exact = square_well(r, 1.74)
    curve = invert_table(r, u.round(9), energy, UNIT)
    assert not curve.warnings and curve.trusted[6:60].all() and not wrong_rows(curve, exact).any()


def test_a_misprint_in_the_third_row_spares_the_first_two():
    u = printed(oscillator(FINE))
    u[2] *= -1
    (warning,) = invert_table(FINE, u, 1.5, UNIT).warnings
    assert warning.kind == "misprint" and "1 row (r = 0.075)" in warning


@pytest.mark.parametrize("form", ["%.18e", "%.6f"])
@pytest.mark.parametrize("power", [0, 1], ids=["normalised", "R times r"])
def test_a_table_that_was_rescaled_after_rounding(power, form):
    r = np.arange(1, 501) / 50
    u = (2 * r ** (1 - power) * np.exp(-r)).round(4) * r**power / 0.9987
    curve = invert_table(r, printed(u, form), -0.5, UNIT)
    assert not curve.warnings and curve.trusted[10:300].all() and not wrong_rows(curve, -1 / r).any()


def test_errors_that_print_as_0_still_mark_data():
    r = np.arange(1, 61) / 6
    u = r * np.exp(-r)
    noisy = u * (1 + 0.01 * np.random.default_rng(0).standard_normal(len(r)))
    table = radial_data(Printed(r, noisy.round(4), (0.01 * u).round(4)), energy=-0.5)
    assert len(table.r) == len(r) and not table.warnings


@pytest.mark.parametrize("noise", [1e-4, 5e-4])
def test_a_noisy_step_is_not_smoothed_away(noise):
    r = np.arange(1, 201) / 50 + 0.007
    u, energy, exact = square_well(r, 2.4)
    curve = invert_table(
        r, u + noise * np.random.default_rng(0).standard_normal(len(r)), energy, UNIT, error=noise
    )
    assert not curve.warnings and curve.trusted[10:90].mean() > 0.8 and not wrong_rows(curve, exact).any()


def test_a_noisy_core_that_is_steeper_than_coulomb_s():
    r, power = np.linspace(0.1, 8, 60), 0.7
    u = r**power * np.exp(-r) + 5e-4 * np.random.default_rng(3).standard_normal(len(r))
    curve = invert_table(r, u, -0.5, UNIT, error=5e-4)
    assert curve.trusted.mean() > 0.8
    assert not wrong_rows(curve, power * (power - 1) / (2 * r**2) - power / r).any()
