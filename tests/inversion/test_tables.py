"""Potentials from tables. Unless a test says otherwise, the table holds the state of V = r^2/2."""

import numpy as np
import pytest

from eqpot import Nonrelativistic, Salpeter, invert_table, run_case, solve
from eqpot.physics.models.airy_table import compute_table
from tests.generators import noise, real_files
from tests.support import UNIT_MASS, gaussian

FINE, COARSE = np.arange(1, 241) / 40, np.arange(1, 41) / 10
NOISY = gaussian(COARSE) + 0.003 * np.random.default_rng(0).standard_normal(40)
SIGMA = np.full(40, 0.003)
RADII = [0.3, 1.0, 2.0, 2.5]
EXACT = np.square(RADII) / 2


def from_table(tmp_path, *columns, header="r u", fmt="%.8e", state=None, **case):
    np.savetxt(tmp_path / "u.txt", np.column_stack(columns), fmt=fmt, header=header)
    state = {"file": "u.txt", "energy": 1.5, **(state or {})}
    return run_case({"kinematics": UNIT_MASS, "state": state, "radii": RADII, **case}, folder=tmp_path)


def noisy(tmp_path, r=COARSE, u=NOISY, sigma=SIGMA, header="r u error", **options):
    return from_table(tmp_path, r, u, sigma, header=header, **options)


def warnings_of(result):
    return " ".join(result.summary["warnings"])


LOGARITHMIC, FROM_ZERO = np.geomspace(1e-4, 7, 500), np.arange(400) / 40


@pytest.mark.parametrize(
    ("columns", "header"),
    [
        ((FINE, gaussian(FINE)), "r u"),
        ((FINE[::-1], -1e-40 * gaussian(FINE[::-1])), "r u"),
        ((LOGARITHMIC, gaussian(LOGARITHMIC)), "r u"),
        ((FROM_ZERO, gaussian(FROM_ZERO) * (FROM_ZERO < 6)), "r u"),
        ((FROM_ZERO, np.exp(-(FROM_ZERO**2) / 2)), "r R"),
    ],
    ids=["plain", "descending, negative and tiny", "logarithmic", "zeros at both ends", "R"],
)
def test_rounded_tables(tmp_path, columns, header):
    result = from_table(tmp_path, *columns, header=header)
    np.testing.assert_allclose(result.table.V, EXACT, atol=2e-5)
    assert result.table.trusted.all() and not result.summary["warnings"]


@pytest.mark.parametrize("decimals", [3, 5, 7])
def test_the_band_follows_the_printed_digits(tmp_path, decimals):
    table = from_table(tmp_path, FINE, gaussian(FINE), fmt=f"%.{decimals}f").table
    assert ((table.V - EXACT).abs() < 4 * table.V_err).all() and table.V_err.max() < 300 * 10.0**-decimals


def test_a_long_table(tmp_path):
    r = np.linspace(0, 6, 20_000)
    np.testing.assert_allclose(from_table(tmp_path, r, gaussian(r), fmt="%.10e").table.V, EXACT, atol=1e-6)


@pytest.mark.parametrize("header", ["r u", "r u error"])
def test_taking_R_for_u_gets_a_warning(tmp_path, header):
    columns = (COARSE, np.exp(-(COARSE**2) / 2), SIGMA)[: len(header.split())]
    assert "R = u/r" in warnings_of(from_table(tmp_path, *columns, header=header))


@pytest.mark.parametrize("seed", range(3))
def test_a_coarse_noisy_P_state_gets_no_false_warning(seed):
    r = np.arange(1, 31) / 6
    u = r * gaussian(r) * (2.5 - r**2) + 0.03 * np.random.default_rng(seed).standard_normal(30)
    assert not invert_table(r, u, 4.5, Nonrelativistic(1), l=1, error=0.03).warnings


@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_state_far_from_0(seed):
    r = np.linspace(17, 23.5, 40)
    u = np.exp(-((r - 20) ** 2) / 2) + 0.02 * np.random.default_rng(seed).standard_normal(40)
    curve = invert_table(r, u, 0.5, Nonrelativistic(1), error=0.02)
    assert (
        curve.trusted.mean() > 0.5
        and (np.abs(curve.V - (r - 20) ** 2 / 2) < 3 * curve.V_err)[curve.trusted].all()
    )


def test_a_salpeter_table_with_more_digits_than_the_fit_can_follow():
    def bump(r):
        return 0.2 * r - 0.4 / r + 0.3 * np.exp(-4 * (r - 2) ** 2)

    level, r = solve(Salpeter(1.4, 1.4), bump), np.arange(1, 401) / 50
    curve = invert_table(r, level.u(r).round(12), level.energy, Salpeter(1.4, 1.4))
    assert curve.trusted.all() and np.median(curve.V_err) < 1e-3
    assert np.mean(np.abs(curve.V - bump(r)) < 2 * curve.V_err) > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_a_hard_core_in_a_weakly_bound_state(seed):
    def well(r):
        return 60 * np.exp(-4 * r**2) - 5 * np.exp(-(r**2) / 2)

    level, r = solve(Nonrelativistic(0.5), well), np.arange(1, 301) / 15
    u = level.u(r) + 1e-3 * np.random.default_rng(seed).standard_normal(300)
    curve = invert_table(r, u, level.energy, Nonrelativistic(0.5), error=1e-3)
    assert (
        curve.trusted[:60].mean() > 0.9 and (np.abs(curve.V - well(r)) < 4 * curve.V_err)[curve.trusted].all()
    )


def test_a_dense_noisy_table_gets_no_false_warning():
    r = np.arange(1, 30_001) / 6000
    u = gaussian(r) + 0.02 * np.random.default_rng(0).standard_normal(len(r))
    assert not invert_table(r, u, 1.5, Nonrelativistic(1), error=0.02, radii=RADII).warnings


def test_radii_without_data_are_not_trusted(tmp_path):
    assert list(noisy(tmp_path, radii=[0.01, 1, 3.95, 9]).table.trusted) == [False, True, False, False]


def test_rows_with_error_0(tmp_path):
    u, sigma = NOISY.copy(), SIGMA.copy()
    u[10] = sigma[10] = sigma[3] = 0
    result = noisy(tmp_path, u=u, sigma=sigma)
    assert "No data in 1 row (r = 1.1" in warnings_of(result)
    assert "normalisation point" in " ".join(result.summary["tables"][0]["notes"])
    assert ((result.table.V - EXACT).abs() < 3 * result.table.V_err).all()


def test_repeated_radii_are_separate_measurements(tmp_path):
    once = noisy(tmp_path, sigma=SIGMA).table
    spread = np.repeat(NOISY, 2) + 0.003 * np.tile([1, -1], 40)
    twice = noisy(tmp_path, np.repeat(COARSE, 2), spread, np.repeat(SIGMA, 2) * 2**0.5).table
    assert ((once.V - twice.V).abs() < 0.2 * once.V_err).all()
    np.testing.assert_allclose(twice.V_err, once.V_err, rtol=0.1)


def test_the_energy_s_error_adds_in_quadrature(tmp_path):
    exact, vague = (noisy(tmp_path, state={"energy_error": error}).table for error in (0, 0.2))
    np.testing.assert_allclose(vague.V_err, np.hypot(exact.V_err, 0.2), rtol=0.02)


def test_a_diagonal_covariance_is_an_error_column():
    given = {"error": SIGMA}, {"covariance": np.diag(SIGMA**2)}
    first, second = (invert_table(COARSE, NOISY, 1.5, Nonrelativistic(1), radii=RADII, **g) for g in given)
    np.testing.assert_allclose([second.V, second.V_err], [first.V, first.V_err], rtol=1e-3)


@pytest.mark.parametrize("kind", ["jackknife", "bootstrap", "covariance"])
def test_fewer_samples_than_rows(tmp_path, kind):
    random = np.random.default_rng(1)
    waves = gaussian(COARSE) + 0.015 * random.standard_normal((25, 40))
    matrix, keys = {
        "jackknife": ((waves.sum(axis=0) - waves) / 24, {"kind": kind}),
        "bootstrap": (waves[random.integers(25, size=(300, 25))].mean(axis=1), {"kind": kind}),
        "covariance": (np.cov(waves.T) / 25, {"samples": 25}),
    }[kind]
    np.savetxt(tmp_path / "matrix.txt", matrix)
    state = {"covariance" if kind == "covariance" else "samples": {"file": "matrix.txt", **keys}}
    table = from_table(tmp_path, COARSE, waves.mean(axis=0), state=state).table
    assert ((table.V - EXACT).abs() < 3 * table.V_err).all()
    assert 0.7 < np.median(table.V_err / noisy(tmp_path).table.V_err) < 2.5


@pytest.mark.parametrize("end", [1.5, 4.0])
def test_the_salpeter_band_allows_for_the_missing_tail(end):
    r = np.linspace(0.05, end, 60)
    u = compute_table(0)(r) + 1e-4 * np.random.default_rng(2).standard_normal(60)
    curve = invert_table(r, u, 2 * 2.338107410459767, Salpeter(0, 0), error=1e-4)  # Omega = 2
    assert np.mean(np.abs(curve.V - 2 * r**2) < 2.5 * curve.V_err) > 0.9
    assert ("past the table's end" in " ".join(curve.warnings)) == (end < 2)


@pytest.mark.parametrize("kinematics", noise.KINEMATICS)
def test_accuracy_and_coverage_on_a_few_replicas(kinematics):
    names = list(noise.POTENTIALS)[:3]
    trials = np.array([noise.trial(kinematics, name, k % 2, k) for name in names for k in range(6)])
    ours, spline, differences, one_sigma, two_sigma, _ = trials.mean(axis=0)
    assert 0.55 < one_sigma < 0.9 and two_sigma > 0.88
    if kinematics == "Schrödinger":
        assert spline > 3**2 * ours and differences > 20**2 * ours


@pytest.mark.skipif(real_files.FOLDER is None, reason="EQPOT_REAL_FILES is not set; see docs/benchmarks.md")
def test_real_files():
    for name, table, median, largest in real_files.comparisons():
        assert table.error.abs().median() < (median or largest) and table.error.abs().max() < largest, name
