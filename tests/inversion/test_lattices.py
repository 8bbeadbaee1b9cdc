"""Lattices. The states come from examples/lattice/synthetic.py, which shares no code with the inversion."""

import os
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.linalg import circulant

from eqpot import InputError, run_case
from eqpot.config.case import read_case
from eqpot.stages.whole import run_stages
from examples.lattice import synthetic
from examples.lattice.synthetic import HBARC, Noise
from tests.generators import lattices
from tests.generators.lattices import CHARM, GLUE, HEAVY, fitted

SMALL = replace(CHARM, size=12, spacing=0.14, count=40)


@pytest.fixture(scope="module")
def state():
    return SMALL.state()


@pytest.fixture(scope="module")
def cubes(state):
    return SMALL.noise.configurations(state[1], SMALL.count, 0).astype(float)


@pytest.fixture
def run(tmp_path, state):
    """Invert an array, or a file that is already in tmp_path. `case` replaces keys of the case."""

    def run(array=None, case=None, of_state=None, **keys):
        if array is not None:
            np.save(tmp_path / "psi.npy", array)
        whole = SMALL.case(state[0], **keys) | {"fit": None} | (case or {})
        return run_case(whole | {"state": whole["state"] | (of_state or {})}, tmp_path)

    return run


def kinds(result):
    return result.summary["warning_kinds"]


def site_rows(cube, first=0):
    sites = np.indices(cube.shape).reshape(3, -1).T + first
    return np.column_stack([sites, cube[tuple((sites % len(cube)).T)]])


WITH_FIT = {"fit": lattices.CORNELL}


@pytest.mark.parametrize(
    ("family", "size", "laplacian"),
    [(CHARM, 12, "nearest"), (CHARM, 11, "improved"), (GLUE, 10, "spectral"), (HEAVY, 13, "nearest")],
)
def test_an_exact_state_gives_back_its_potential_at_every_orbit(family, size, laplacian):
    family = replace(family, size=size, laplacian=laplacian)
    energy, psi = family.state()
    result = family.run(psi, energy)
    table, side = result.table, size // 2 + 1
    assert len(table) == side * (side + 1) * (side + 2) // 6 and table.trusted.all()
    assert ((table.x >= table.y) & (table.y >= table.z)).all()
    np.testing.assert_allclose(table.r, family.spacing * np.sqrt(table.x**2 + table.y**2 + table.z**2))
    np.testing.assert_allclose(table.V, family.potential(table.r.clip(0.4 * family.spacing)), atol=1e-9)
    np.testing.assert_allclose(fitted(result)[0], family.truth, atol=1e-7)
    assert kinds(result) == ["no_samples", "held_to_digits"] and result.samples.shape == (0, len(table))


def test_errors_and_resamples_are_those_of_a_jackknife_by_hand(run, cubes, state):
    result = run(cubes[:39], bin=4)
    bins = cubes[:36].reshape(9, 4, 12, 12, 12).mean(axis=1)
    samples = (bins.sum(axis=0) - bins) / 8
    laplacian = sum(np.roll(samples, step, axis) for step in (1, -1) for axis in (1, 2, 3)) - 6 * samples
    on_axes = np.isclose(synthetic.distances(12), 2)
    ratio = laplacian[:, on_axes].sum(axis=1) / samples[:, on_axes].sum(axis=1)
    V = state[0] + (HBARC / 0.14) ** 2 / (2 * 0.75) * ratio
    row = result.table.query("x == 2 and y == 0").index[0]
    np.testing.assert_allclose(result.samples[:, row], V, rtol=1e-8)
    assert result.table.V_err[row] == pytest.approx(np.sqrt(8) * V.std(), rel=1e-6)
    assert "The last 3" in result.summary["tables"][0]["notes"][1]


def test_every_format_gives_the_same_potential(run, cubes, tmp_path):
    cubes = cubes[:12]
    expected = run(cubes, bin=3).table[["V", "V_err", "u"]]
    with h5py.File(tmp_path / "psi.h5", "w") as file:
        file["t10/psi"], file["t11/psi"] = cubes, cubes**2
        file["pairs"] = (1j * cubes).view([("re", float), ("im", float)])
    for k, cube in enumerate(cubes):  # in the order of the alphabet, 10 would share a bin with 1
        np.save(tmp_path / f"conf_{k}.npy", cube)
        np.savetxt(tmp_path / f"conf_{k}.txt", np.random.default_rng(k).permutation(site_rows(cube, -6)))
    results = [
        run(file="psi.h5", dataset="t10/psi", bin=3),
        run(file="psi.h5", dataset="pairs", bin=3),
        run(file="conf_*.npy", bin=3),
        run(file=str(tmp_path / "conf_*.txt"), bin=3),
        run(cubes * np.exp(2.1j), bin=3),
        run(np.asfortranarray(-1e-200 * cubes), bin=3),
        run((cubes.sum(axis=0) - cubes) / 11, samples="jackknife", bin=3),
    ]
    for result in results:
        np.testing.assert_allclose(result.table[["V", "V_err", "u"]], expected, rtol=1e-6, atol=1e-10)
        assert kinds(result) == ["few_samples"]


def test_a_spreadsheet_s_table_is_read_by_its_header(run, state, tmp_path):
    rows = [
        f"{0.6 * psi:.15e};{0.8 * psi:.15e};{x:.0f};{y:.0f};{z:.0f};7" for x, y, z, psi in site_rows(state[1])
    ]
    text = "\r\n".join(["Run 7", "Re;Im;X;Y;Z;t", *rows, "", "End"]).replace(".", ",")
    (tmp_path / "psi.csv").write_text(text, encoding="utf-8-sig")
    for columns in None, {"x": 3, "y": "Y", "z": 5, "psi": 2}:
        table = run(file="psi.csv", columns=columns).table[1:]
        np.testing.assert_allclose(table.V, SMALL.potential(table.r), atol=1e-9)


def test_bootstrap_samples_give_the_errors_and_freedom_of_their_configurations(run, cubes):
    picks = np.random.default_rng(1).multinomial(20, np.full(20, 1 / 20), 400) / 20
    result = run(np.tensordot(picks, cubes[:20], 1), samples="bootstrap")
    assert np.median(result.table.V_err / run(cubes[:20]).table.V_err) == pytest.approx(1, abs=0.1)
    assert "worth 18 degrees" in result.summary["tables"][0]["noise"]  # 1 / (1/399 + 1/19)


@pytest.mark.parametrize("family", [SMALL, replace(GLUE, size=12, count=16)], ids=["charm", "glue"])
def test_fits_are_calibrated_with_more_orbits_than_configurations(family):
    pulls, p_values = lattices.replicas(family, 30)
    assert np.abs(pulls.mean(axis=0)).max() < 0.5 and 0.6 < pulls.std() < 1.4
    assert np.mean(p_values < 0.05) <= 0.14 and 0.3 < np.median(p_values) < 0.7


def test_a_screened_potential_is_not_cornell():
    assert (lattices.replicas(replace(SMALL, screening=0.3), 3)[1] < 0.01).all()


def test_a_form_is_claimed_only_in_its_window():
    def with_core(r):
        return SMALL.potential(r) + 2.0 * (r < 0.22)

    energy, psi = synthetic.lattice_state(12, 0.14, SMALL.kinetic, with_core)
    cubes = SMALL.noise.configurations(psi, 40, 0)
    assert SMALL.run(cubes, energy).summary["fit_quality"]["rejected"]
    result = replace(SMALL, window=[0.23, 0.9]).run(cubes, energy)
    values, errors, _ = fitted(result)
    assert not result.summary["fit_quality"]["rejected"] and (abs(values - SMALL.truth) < 3 * errors).all()


@pytest.mark.parametrize("family", [CHARM, GLUE, HEAVY], ids=["charm", "glue", "heavy"])
def test_the_systematic_error_covers_the_bias_of_a_continuum_state(family):
    of_values, of_sites = lattices.continuum_bias(family)
    assert of_values.max() < 2 and np.mean(of_sites < 2) > 0.9
    assert of_values.max() > 0.1  # and is not simply huge


def test_a_rejection_that_the_laplacian_explains_says_so(run, cubes):
    assert kinds(run(cubes, WITH_FIT, laplacian="spectral")) == ["form_rejected", "lattice_artefact"]


@pytest.mark.parametrize("single", [False, True])
def test_sites_lost_in_noise_are_untrusted_and_the_others_are_within_their_errors(single):
    family = replace(CHARM, size=20, spacing=0.16)
    energy, psi = family.state()
    cubes = Noise(relative=0, absolute=0, white=0.01).configurations(psi, 30, 2)
    table = family.run(cubes.mean(axis=0) if single else cubes, energy).table[1:]
    true_psi = psi[table.x, table.y, table.z]
    assert table.trusted[true_psi > 0.03].all() and not table.trusted[true_psi < 5e-4].any()
    pulls = ((table.V - family.potential(table.r)) / table.V_err)[table.trusted]
    assert np.mean(abs(pulls) < 2) > 0.88 and abs(pulls.mean()) < 0.4


def test_the_energy_s_error_reaches_only_the_constant(run, cubes):
    known, rough = run(cubes, WITH_FIT), run(cubes, WITH_FIT, {"energy_error": 0.05})
    np.testing.assert_allclose(rough.table.V_err, np.hypot(known.table.V_err, 0.05))
    np.testing.assert_allclose(fitted(rough)[1], np.hypot(fitted(known)[1], [0, 0, 0.05]), rtol=0.02)
    unknown = run(cubes, WITH_FIT, {"energy": "unknown"}).summary
    assert unknown["fit_quality"]["degenerate"] == ["c"] and unknown["quantity"] == "V - E"
    assert unknown["fit"]["sigma"] == pytest.approx(known.summary["fit"]["sigma"], rel=0.05)


def test_a_mass_is_fitted_only_if_the_data_fix_it(run, cubes):
    fixed_kappa = {"potential": "sigma*r/hbarc - 0.713*hbarc/r + c", "start": {"sigma": 1, "c": 0, "mu": 2}}
    mass = run(cubes, {"fit": fixed_kappa}).summary["fit"]["mu"]
    assert mass["value"] == pytest.approx(0.75, abs=3 * mass["error"]) and mass["error"] < 0.05
    all_free = lattices.CORNELL | {"start": lattices.CORNELL["start"] | {"mu": 2}}
    quality = run(cubes, {"fit": all_free}).summary["fit_quality"]
    assert {"mu", "sigma", "kappa"} <= set(quality["degenerate"]) and not quality["rejected"]


def test_a_running_mass_against_dense_matrices(run):
    ring, one = circulant([2, -1, 0, 0, 0, -1]), np.eye(6)
    p2 = sum(np.kron(np.kron(a, b), c) for a, b, c in [(ring, one, one), (one, ring, one), (one, one, ring)])
    r = 0.14 * synthetic.distances(6).ravel()
    hamiltonian = np.diag(r**2)
    for mass in 0.2 + r, np.full(216, 0.5):
        values, vectors = np.linalg.eigh((HBARC / 0.14) ** 2 * p2 + np.diag(mass**2))
        hamiltonian += vectors * np.sqrt(values) @ vectors.T
    energies, states = np.linalg.eigh(hamiltonian)
    kinematics = {"kind": "salpeter", "m1": "0.2 + r", "m2": 0.5}
    table = run(states[:, 0].reshape(6, 6, 6), {"kinematics": kinematics}, {"energy": energies[0]}).table
    np.testing.assert_allclose(table.V, table.r**2, atol=1e-8)


def test_the_curve_between_the_sites_follows_the_potential(tmp_path, cubes, state):
    np.save(tmp_path / "psi.npy", cubes)
    potential = run_stages(read_case(SMALL.case(state[0]), tmp_path))[0]
    r = np.linspace(0.05, 1.2, 24)
    curve = potential.estimator(r)
    assert curve.trusted[(r > 0.14) & (r < 0.84)].all() and not curve.trusted[r < 0.14].any()
    assert (abs(curve.V - SMALL.potential(r)) < 3 * curve.V_err)[curve.trusted].all()


@pytest.mark.parametrize("shift", [(6, 6, 6), (1, 1, 1), (0, 0, 3), (6, 0, 0), (11, 4, 7)])
@pytest.mark.parametrize("fills_the_box", [False, True])
def test_a_cube_that_is_off_centre_is_told_where_its_centre_is(run, cubes, shift, fills_the_box):
    centred = 3 - cubes if fills_the_box else cubes  # as for two hadrons with a repulsive core
    run(centred)
    with pytest.raises(InputError, match=r"centred at index \({}, {}, {}\)".format(*shift)):
        run(np.roll(centred, shift, axis=(1, 2, 3)))


def test_an_octant_is_told_that_sites_are_missing(run, cubes):
    half = cubes.shape[-1] // 2 + 1
    with pytest.raises(InputError, match="Sites seem to be missing"):
        run(cubes[:, :half, :half, :half])


def test_other_waves_are_refused_and_a_small_admixture_is_projected_out(run, cubes):
    x = np.sin(2 * np.pi * np.arange(12) / 12)
    d_wave = x[:, None] ** 2 - x**2
    for factor in x, x[:, None] + 1j * x, d_wave, x[:, None] * x:
        with pytest.raises(InputError, match="not an S wave"):
            run(cubes * factor)
    assert "not_cubic" in kinds(run(cubes * (1 + 0.3 * d_wave)))


def test_doubtful_data_are_named(run, cubes, state):
    jackknife = (cubes.sum(axis=0) - cubes) / (len(cubes) - 1)
    assert "not_cubic" in kinds(run(jackknife))
    assert "errors_disagree" in kinds(run(cubes, samples="jackknife"))
    assert "not_real" in kinds(run(cubes + 0.3j * cubes**2))
    assert "cubes_cancel" in kinds(run(cubes * np.resize([1, -1, 1, 1, -1], 40)[:, None, None, None]))
    assert "no_samples" in kinds(run(np.array([state[1]] * 5)))
    assert "not_periodic" in kinds(run(np.exp(-synthetic.distances(12) / 4)))
    noise = run(np.random.default_rng(0).normal(size=cubes.shape))
    assert "nothing_trusted" in kinds(noise) and not noise.table.trusted.any()


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda c: c[..., :-1], {}, "no site missing"),
        (lambda c: np.moveaxis(c, 0, -1), {}, "first axis"),
        (lambda c: np.where(c == c[2, 1, 0, 5], np.nan, c), {}, r"cube 3 of 40.*\(1, 0, 5\)"),
        (lambda c: 0 * c, {}, "zero at every site"),
        (lambda c: c.astype(str)[:1], {}, "not real or complex"),
        (lambda c: c[:, :2, :2, :2], {}, "L must be from 4"),
        (lambda c: c[:5], {"bin": 3}, "fewer than two bins"),
        (lambda c: c[:8], {"case": WITH_FIT}, "at least 10 independent samples"),
        (lambda c: c, {"case": {"fit": lattices.CORNELL | {"window": [5, 6]}}}, "too few to fit"),
        (lambda c: c, {"samples": "bootstrap", "bin": 2}, "cannot be binned"),
        (lambda c: c, {"dataset": "psi"}, "not an HDF5 file"),
        (lambda c: c, {"file": "conf_*.npy"}, "No file matches"),
        (lambda c: c, {"of_state": {"l": 1}}, "S wave"),
        (lambda c: c, {"case": {"radii": [1]}}, "Remove `radii`"),
    ],
)
def test_bad_input_is_named(run, cubes, change, keys, message):
    with pytest.raises(InputError, match=message):
        run(change(cubes), **keys)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: np.delete(rows, 14, axis=0), r"missing 1 of the 12\^3 sites, such as \(0, 1, 2\)"),
        (lambda rows: np.vstack([rows, rows[14]]), r"site \(0, 1, 2\) has several rows"),
        (lambda rows: rows * [0.1, 0.1, 0.1, 1], "whole numbers"),
        (lambda rows: rows + np.array([1, 1, 1, 0]), r"centred at index \(1, 1, 1\)"),
        (lambda rows: np.column_stack([rows, rows[:, 3]]), "5 columns"),
        (lambda rows: np.vstack([rows[:14], [0, 1, 2, np.nan], rows[15:]]), "line 15 has 'nan'"),
    ],
)
def test_a_bad_table_of_sites_is_named(run, state, tmp_path, change, message):
    np.savetxt(tmp_path / "psi.txt", change(site_rows(state[1])))
    with pytest.raises(InputError, match=message):
        run(file="psi.txt")


@pytest.mark.skipif("EQPOT_REAL_FILES" not in os.environ, reason="needs the real files")
def test_hal_qcd_s_own_result():
    misses, ours, theirs = lattices.against_hal_qcd(Path(os.environ["EQPOT_REAL_FILES"]) / "hal-xixi")
    assert abs(misses).max() < 2e-4
    np.testing.assert_allclose(ours, theirs, rtol=0.01, atol=5e-7)  # psi is stored in single precision
