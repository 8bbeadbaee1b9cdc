"""Every config in examples/ runs through Snakemake, and gives the physics that it promises."""

import json
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_simpson

from eqpot.results.comparison import departures
from eqpot.results.folder import CaseFolder
from eqpot.units import ratio
from examples.deuteron import make_data as deuteron
from tests.support import ROOT, command

EXAMPLES = ROOT / "examples"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    for config in EXAMPLES.glob("*.yaml"):
        command(folder, sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "--configfile", config)
    return folder / "results/runs"


def summary(runs, example, case):
    return json.loads((runs / example / "cases" / case / "summary.json").read_text())


@pytest.mark.parametrize("example", ["charmonium", "perey_buck", "morse"])
def test_the_potential_comes_back(runs, example):
    cases = [summary(runs, example, path.name) for path in (runs / example / "cases").iterdir()]
    assert cases and all(case["max_scaled_error"] < 1e-8 and not case["warnings"] for case in cases)


def test_helium_feels_the_nucleus_and_the_other_electron(runs):
    table = pd.read_csv(runs / "helium/cases/helium/potential.csv")
    state = pd.read_csv(runs / "helium/cases/helium/curves.csv")
    r, density = state.r.to_numpy(), state.u.to_numpy() ** 2
    inside, outside = (cumulative_simpson(f, x=r, initial=0) for f in (density, density / r))
    hartree = np.interp(table.r, r, inside / r + outside[-1] - outside)
    np.testing.assert_allclose(table.V, hartree - 2 / table.r, atol=1e-3)


def test_jackknife_tables_give_their_cornell_parameters(runs):
    cornell, screened = (summary(runs, "jackknife", f"synthetic_{name}") for name in ("cornell", "screened"))
    for name, truth in {"sigma": 0.42, "kappa": 0.45, "c": -0.3}.items():
        assert cornell["fit"][name]["value"] == pytest.approx(truth, abs=3 * cornell["fit"][name]["error"])
    assert not cornell["fit_quality"]["rejected"] and screened["fit_quality"]["p_value"] < 1e-6
    page = (runs / "jackknife/report.html").read_text()
    assert "The data reject this form" in page and "4 to 35" in page and "Synthetic" in page


def predictions(runs, example, case):
    return pd.read_csv(runs / example / "cases" / case / "predictions.csv").query("quantity == 'energy'")


def test_charmonium_s_spectrum_follows_from_its_ground_state(runs):
    levels = predictions(runs, "charmonium", "spectrum")
    assert len(levels) == 6 and levels.trusted.all()
    np.testing.assert_allclose(levels.value, levels.reference, rtol=1e-6)


def assert_fit_finds(result, **truths):
    assert result["fit_quality"]["rejected"] is False
    for name, truth in truths.items():
        assert result["fit"][name]["value"] == pytest.approx(truth, abs=3 * result["fit"][name]["error"])


def test_charmonium_on_a_lattice(runs):
    assert_fit_finds(summary(runs, "charmonium_lattice", "central"), sigma=0.18, kappa=0.35, c=-0.33)
    assert_fit_finds(summary(runs, "charmonium_lattice", "spin_spin"), S=0.6, b=0.2)
    levels = predictions(runs, "charmonium_lattice", "central")
    assert levels.trusted.all() and ((levels.value - levels.reference).abs() < 3 * levels.error).all()


def test_two_baryons(runs):
    assert_fit_finds(summary(runs, "two_baryons", "baryons"), core=300, a=0.45, well=90, b=0.95)
    table = pd.read_csv(runs / "two_baryons/cases/baryons/predictions.csv").query("quantity == 'phase_shift'")
    assert table.trusted.all() and ((table.value - table.reference).abs() < 3 * table.error).all()


def test_the_glueball_s_notebook_is_the_same_analysis(runs):
    plt.switch_backend("agg")
    names = {}
    for cell in json.loads((EXAMPLES / "glueball.ipynb").read_text())["cells"]:
        exec("".join(cell["source"]) if cell["cell_type"] == "code" else "", names)
    plt.close("all")
    for case in "massless", "massive":
        for name, entry in summary(runs, "glueball", case)["fit"].items():
            assert names[case].summary["fit"][name] == pytest.approx(entry)
    assert names["massless"].summary["fit_quality"]["budget"]["c"]["energy"] == pytest.approx(0.09)
    assert names["difference"].budget["energy"].max() < 1e-12
    page = (runs / "glueball/report.html").read_text()
    assert "The error budget of the fitted values" in page and "illustrative" in page


def test_the_deuteron_s_two_forces_come_back(runs):
    table = pd.read_csv(runs / "deuteron/cases/both_waves/potential.csv").query("r > 0.2")
    assert table.trusted.all()
    np.testing.assert_allclose(table.V, deuteron.central(table.r), atol=0.01)
    np.testing.assert_allclose(table.V_T, deuteron.tensor(table.r), atol=0.005)


def test_states_in_momentum_space(runs):
    for folder in (runs / "momentum/cases").iterdir():
        table = pd.read_csv(folder / "potential.csv").query("trusted")
        assert len(table) > 50 and ((table.V - table.V_exact).abs() <= 3 * table.V_err).mean() > 0.9, folder


def test_hydrogen_is_bound_by_a_quarter_of_a_rydberg(runs):
    hydrogen = summary(runs, "momentum", "hydrogen_2p")
    in_eV = hydrogen["energies"][0] * ratio(hydrogen["units"]["energy"], "eV")
    assert in_eV == pytest.approx(-13.6057 / 4, rel=1e-5)


def test_the_sweep_passes_through_the_paper_s_meshes(runs):
    for system, delta in {"oscillator": 2.089e-3, "coulomb": 1.315e-5, "salpeter": 89.37}.items():
        table = pd.read_csv(runs / f"convergence/sweeps/{system}.csv", index_col="N")
        assert len(table) == 6 and table.delta_percent[30] == pytest.approx(delta, rel=2e-3)


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*/make_data.py")), ids=lambda path: path.parent.name)
def test_the_script_makes_the_data(tmp_path, script):
    command(tmp_path, sys.executable, script, tmp_path)
    stored = [path for path in script.parent.iterdir() if path.suffix in (".txt", ".npy")]
    assert stored and {path.name for path in stored} == {path.name for path in tmp_path.iterdir()}
    for path in stored:
        load = np.load if path.suffix == ".npy" else np.loadtxt
        np.testing.assert_allclose(load(tmp_path / path.name), load(path), rtol=1e-5, atol=1e-5)


def test_the_halo_gives_back_what_made_it(runs):
    halo = summary(runs, "halo", "halo")
    assert halo["norms"][0] == pytest.approx(0.9, abs=3 * halo["norms_error"][0])
    table = pd.read_csv(runs / "halo/cases/halo/predictions.csv").query(
        "trusted and quantity != 'anc_as_given'"
    )
    assert {"capture", "anc", "resonance_energy"} <= set(table.quantity)
    assert (abs(table.value - table.reference) < 3 * table.error).all()
    assert summary(runs, "halo", "well_depth")["adjusted"]["V0"]["value"] == pytest.approx(52.7258, abs=1e-4)


@pytest.mark.parametrize(("example", "case"), [("momentum", "hulthen"), ("deuteron", "both_waves")])
def test_the_residuals_add_up_to_the_stated_chi2(runs, example, case):
    pulls = pd.read_csv(runs / example / "cases" / case / "residuals.csv").pull
    assert (pulls**2).mean() == pytest.approx(summary(runs, example, case)["chi2_per_point"], rel=0.1)


def test_every_trusted_site_is_compared_with_the_fit(runs):
    for case, first in ("two_baryons/cases/baryons", 0), ("charmonium_lattice/cases/central", 0.1):
        folder = CaseFolder("", runs / case)
        assert (
            departures(folder.read("potential.csv"), folder.read("curves.csv"), "V_fit")["r"].min() == first
        )
