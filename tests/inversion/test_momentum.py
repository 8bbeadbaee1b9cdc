"""States in momentum space, against closed forms."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.special import ai_zeros, airy

from eqpot import InputError, run_case
from eqpot.inversion.momentum.formula import MomentumFormula
from eqpot.inversion.tables.checks.rows import folded_node
from eqpot.physics.kinetic import Salpeter
from eqpot.physics.models.airy_table import airy_table
from tests.generators import momentum, real_files
from tests.generators.accuracy import score
from tests.generators.momentum import UNIT_MASS
from tests.support import ROOT

P = np.linspace(0, 6, 61)
HYDROGEN = 1 / (1 + P**2) ** 2
RADII = np.linspace(0.55, 4, 15)
HBARC = 197.3269804


def from_formula(phi, **state):
    return run_case({"kinematics": UNIT_MASS, "state": {"phi": phi, "energy": -0.5} | state, "radii": RADII})


@pytest.fixture
def from_table(tmp_path):
    def run(*columns, header="", case=None, others=(), **keys):
        np.savetxt(tmp_path / "phi.txt", np.column_stack(columns), "%.8e", header=header)
        names = dict(zip(("p", "phi", "error"), range(1, len(columns) + 1), strict=False))
        state = {"file": "phi.txt", "columns": names, "energy": -0.5} | keys
        written = {"kinematics": UNIT_MASS, "state": [state, *others], "radii": RADII}
        return run_case(written | (case or {}), tmp_path)

    return run


def assert_coulomb(result, tolerance, kinds=()):
    table = result.table
    error = abs(table.V + 1 / table.r)
    assert result.summary["warning_kinds"] == list(kinds)
    assert table.trusted.all() and error.max() < tolerance and (error < 3 * table.V_err).all()


@pytest.mark.parametrize(
    "case",
    [momentum.hydrogen(0, 0), momentum.hydrogen(3, 2), momentum.airy_state(1)],
    ids=["1S", "6D", "Airy"],
)
def test_formulas_give_their_potential(case):
    result = score(case)
    assert result.error < 1e-9 and result.trusted == 1 and result.covered == 1


def test_the_transform_agrees_with_the_cached_airy_integrals():
    zero, evaluations = ai_zeros(1)[0][0], []

    def phi(k):
        evaluations.append(k.size)
        return airy(k + zero)[0] / k

    r = np.linspace(0.1, 12, 60)
    u = MomentumFormula(phi, -2 * zero, 0, 0.0).invert(Salpeter(0, 0), r).u
    cached = airy_table(0, 30)(r)
    np.testing.assert_allclose(u / u[5], cached / cached[5], rtol=1e-9)
    assert sum(evaluations) < 10_000  # a user's formula may be slow


@pytest.mark.parametrize(("phi", "l"), [("(1 + p^2)^-2", 1), ("p*(1 + p^2)^-2", 0)])
def test_a_formula_with_the_wrong_power_of_p_is_named(phi, l):
    assert "wrong_l" in from_formula(phi, l=l).summary["warning_kinds"]


@pytest.mark.parametrize(("phi", "message"), [("1/(1 + p)", "not normalisable"), ("0*p", "is zero")])
def test_a_formula_that_is_no_state_is_refused(phi, message):
    with pytest.raises(InputError, match=message):
        from_formula(phi)


def test_a_table_with_a_row_at_zero_and_its_residuals(from_table):
    result = from_table(P, -3 * HYDROGEN)
    assert_coulomb(result, 3e-3)
    normalised = np.sqrt(32 / np.pi) * HYDROGEN
    np.testing.assert_allclose(result.residuals.phi_fitted, normalised, rtol=1e-4)


def test_the_band_widens_as_the_table_ends_sooner(from_table):
    long, short = (from_table(P[:rows], HYDROGEN[:rows]).table for rows in (61, 21))
    assert short.V_err[1] > 10 * long.V_err[1]
    assert (abs(short.V + 1 / short.r) < 3 * short.V_err).all()


@pytest.mark.parametrize("name", ["Airy", "hydrogen 3D"])
def test_the_band_covers_a_noisy_table(name):
    _, pull, trusted, warnings = momentum.table_trial(name, 100, 0.7, 8, 1e-4)
    assert trusted.mean() > 0.4 and np.mean(pull[trusted] < 2) > 0.85 and not warnings


@pytest.mark.parametrize(("row", "factor"), [(7, 1.001), (40, 1000)])
def test_a_misprint_is_named_and_left_out(from_table, row, factor):
    phi = HYDROGEN.copy()
    phi[row] *= factor
    result = from_table(P, phi)
    assert_coulomb(result, 3e-3, ["misprint"])
    assert f"(p = {P[row]:g} in GeV)" in result.summary["warnings"][0]


@pytest.mark.parametrize(
    ("phi", "l", "every"), [(HYDROGEN, 1, 1), (P * HYDROGEN, 0, 3)], ids=["l", "p times phi, in few rows"]
)
def test_a_table_with_the_wrong_power_of_p_is_not_trusted(from_table, phi, l, every):
    result = from_table(P[1::every], phi[1::every], l=l)
    assert "wrong_l" in result.summary["warning_kinds"] and not result.table.trusted.any()


def test_a_table_that_is_cut_off_is_not_trusted_within_half_a_wavelength(from_table):
    radii = {"radii": [0.3, 0.5, 0.55]}
    assert list(from_table(P, HYDROGEN, case=radii).table.trusted) == [False, False, True]
    faded = from_table(P, np.exp(-(P**2) / 2), np.full(len(P), 1e-6), case=radii, energy=1.5).table
    assert faded.trusted.all() and (abs(faded.V - faded.r**2 / 2) < 3 * faded.V_err).all()


def test_a_table_that_has_lost_its_sign_is_not_trusted(from_table):
    result = from_table(P, abs(1.5 - P**2) * np.exp(-(P**2) / 2), energy=3.5)
    assert "lost_sign" in result.summary["warning_kinds"] and not result.table.trusted.any()
    assert "p = 1.2 " in result.summary["warnings"][0]


@pytest.mark.parametrize("phi", [(1.5 - P**2) ** 2 * np.exp(-(P**2)), np.where(P == 2, 0, HYDROGEN)])
def test_a_smooth_dip_or_a_misprint_is_no_lost_sign(phi):
    assert folded_node(P, phi, np.full(len(P), 1e-9)) is None


def test_a_resampled_table_is_named_and_its_band_widened(from_table):
    coarse, p = np.tan(np.linspace(0, 1.5, 25)), np.linspace(0.02, 6, 150)
    result = from_table(p, CubicSpline(coarse, (1 + coarse**2) ** -2)(p), case={"radii": [1, 2, 10]})
    assert "resampled" in result.summary["warning_kinds"]
    table = result.table
    assert table.trusted[1] and (abs(table.V + 1 / table.r) < 3 * table.V_err).all()


def test_errors_that_are_too_small_are_named(from_table):
    noisy = HYDROGEN + 1e-5 * np.random.default_rng(1).standard_normal(len(P))
    assert_coulomb(from_table(P, noisy, np.full(len(P), 1e-6)), 0.02, ["misfit"])


# With this mass, the table's state is hydrogen's in MeV and fm.
NUCLEAR = {"units": {"energy": "MeV", "length": "fm"}, "kinematics": UNIT_MASS | {"mu": "hbarc^2"}}


@pytest.mark.parametrize(
    ("unit", "size"), [("1/fm", 1), ("fm^-1", 1), ("GeV/c", HBARC / 1e3), ("2 MeV", HBARC / 2), (None, HBARC)]
)
def test_units_of_p(from_table, unit, size):
    assert_coulomb(from_table(size * P, HYDROGEN, case=NUCLEAR, p_unit=unit), 3e-3)


@pytest.mark.parametrize(("header", "kind"), [("", "momentum_unit"), ("k(1/fm) phi", "unit_in_header")])
def test_a_missing_unit_is_named(from_table, header, kind):
    assert kind in from_table(P, HYDROGEN, header=header, case=NUCLEAR).summary["warning_kinds"]


@pytest.mark.parametrize(("title", "warned"), [("momenta in fm^-1.", True), ("u in fm^-1/2, MeV/fm", False)])
def test_an_inverse_length_in_the_title_is_named(from_table, title, warned):
    result = from_table(P, HYDROGEN, header=f"{title}\np phi", case=NUCLEAR, energy="unknown")
    assert ("unit_in_header" in result.summary["warning_kinds"]) == warned


def test_with_a_unit_of_p_the_header_gives_the_columns_and_messages_keep_the_unit(from_table):
    phi, error = HYDROGEN * np.where(P == 2, 2, 1), np.full(len(P), 1e-8)
    result = from_table(phi, P, error, header="phi p err", case=NUCLEAR, columns=None, p_unit="1/fm")
    assert_coulomb(result, 3e-3, ["misprint"])
    assert "p = 2 in 1/fm" in result.summary["warnings"][0]


@pytest.mark.parametrize(("header", "unit"), [("p phi", None), ("k u(k)", None), ("", "GeV")])
def test_missing_columns_get_the_advice_for_momenta(from_table, header, unit):
    with pytest.raises(InputError, match=r"columns: \{p: 1, phi: 2\}"):
        from_table(P, HYDROGEN, header=header, columns=None, p_unit=unit)


@pytest.mark.parametrize("unit", ["fm", "1 fm", "1/furlong", "1/2", -1])
def test_what_is_no_unit_of_p_is_refused(from_table, unit):
    with pytest.raises(InputError, match=r"p_unit.*such as 1/fm"):
        from_table(P, HYDROGEN, case=NUCLEAR, p_unit=unit)


def test_a_list_may_mix_the_two_spaces(from_table):
    others = [{"u": "r^2*exp(-r/2)", "l": 1, "energy": -0.125}, {"phi": "(1 + p^2)^-2", "energy": -0.5}]
    assert_coulomb(from_table(P, HYDROGEN, others=others), 1e-8)


def test_the_script_makes_the_example_s_table(tmp_path):
    folder = ROOT / "examples/momentum"
    subprocess.run([sys.executable, folder / "make_data.py", tmp_path], check=True)
    np.testing.assert_allclose(np.loadtxt(tmp_path / "hulthen.txt"), np.loadtxt(folder / "hulthen.txt"), 2e-6)


@pytest.mark.skipif(real_files.FOLDER is None, reason="EQPOT_REAL_FILES is not set; see docs/benchmarks.md")
def test_argonne_v18():
    table = momentum.av18()
    assert (
        table.trusted.all() and table.error.median() < 0.02 and np.mean(table.error < 2 * table.V_err) >= 0.9
    )
