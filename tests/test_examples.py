"""Every config in examples/ runs through Snakemake, and gives the physics that it promises."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_simpson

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


def test_the_glueball_s_cornell_parameters_are_recovered(runs):
    cornell, screened = (summary(runs, "glueball", f"synthetic_{name}") for name in ("cornell", "screened"))
    for name, truth in {"sigma": 0.42, "kappa": 0.45, "c": -0.3}.items():
        assert cornell["fit"][name]["value"] == pytest.approx(truth, abs=3 * cornell["fit"][name]["error"])
    assert not cornell["fit_quality"]["rejected"] and screened["fit_quality"]["p_value"] < 1e-6
    page = (runs / "glueball/report.html").read_text()
    assert "The data reject this form" in page and "4 to 35" in page and "Synthetic" in page


def test_the_script_makes_the_glueball_data(tmp_path):
    command(tmp_path, sys.executable, EXAMPLES / "glueball/make_data.py", tmp_path)
    assert len(list(tmp_path.iterdir())) == 6
    for made in tmp_path.iterdir():
        np.testing.assert_allclose(np.loadtxt(made), np.loadtxt(EXAMPLES / "glueball" / made.name), atol=2e-7)
