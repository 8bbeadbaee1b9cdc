"""The default run, from a wheel: what it prints, its figures and its tables."""

import json
import shutil
import sys
from functools import partial

import pandas as pd
import pytest

from eqpot import run_case
from eqpot.config.loading import load_config
from tests.support import ROOT, command


@pytest.fixture
def eqpot(installed, default_run, tmp_path):
    """Runs the installed command in a copy of the default run, which is tmp_path."""
    shutil.copytree(default_run, tmp_path, dirs_exist_ok=True)
    return partial(command, tmp_path, installed, env={"PYTHONPATH": ""})


def test_it_says_little(default_run):
    output = (default_run / "output.txt").read_text()
    lines = output.splitlines()
    assert len(lines) <= 70 and max(map(len, lines)) < 250
    assert " reproduced" in output and lines[-1] == "The report is results/report.html"
    assert "salpeter_n30, salpeter_n45, salpeter_n60" in output
    assert not any(word in output.lower() for word in ("warning", "error", "fail"))
    log = next(default_run.glob(".snakemake/log/*")).read_text()
    assert log.count("localrule potential:") == 9


def test_init_gives_the_config_that_ran(eqpot):
    eqpot("init")
    assert "Nothing to be done" in eqpot("run")


def test_figures_have_the_same_bytes_on_a_rerun(eqpot, default_run, tmp_path):
    (tmp_path / "matplotlibrc").write_text("lines.linewidth: 9\nsavefig.dpi: 10\naxes.grid: True\n")
    assert "figure fig6" in eqpot("run", "fig2", "fig6", "--forcerun", "figure")
    for name in "fig2.png", "fig2.pdf", "fig6.png", "fig6.pdf":
        assert (tmp_path / "figures" / name).read_bytes() == (default_run / "figures" / name).read_bytes()


def test_the_claims_are_a_target(eqpot, default_run, tmp_path):
    shutil.rmtree(tmp_path / "results")
    output = eqpot("run", "claims")
    assert "Jobs to run: 2." in output and " reproduced" in output and "report" not in output
    assert (tmp_path / "results/claims.csv").read_bytes() == (default_run / "results/claims.csv").read_bytes()


@pytest.mark.parametrize("name", ["ho_2s", "salpeter_n30"])
def test_run_case_gives_the_pipeline_s_numbers(default_run, name):
    result = run_case(load_config(ROOT / "config.yaml").cases[name].written)
    files = default_run / "results/cases" / name
    frames = {"potential": result.table, "potential_auto": result.automatic, "scan": result.scan}
    for file, frame in frames.items():
        pd.testing.assert_frame_equal(frame, pd.read_csv(files / f"{file}.csv"), rtol=1e-6, atol=1e-8)
    stored = json.loads((files / "summary.json").read_text())
    assert stored.keys() == result.summary.keys()
    assert stored["delta_percent"] == pytest.approx(result.summary["delta_percent"])
    assert list(result.table) == ["r", "u", "V", "V_err", "trusted", "V_exact"]


def test_snakemake_s_own_report(eqpot, tmp_path):
    eqpot("run", "--report", "snakemake.html")
    assert "fig6.png" in (tmp_path / "snakemake.html").read_text()


def test_the_wheel_is_what_runs(installed, tmp_path):
    if not shutil.which("uv"):
        pytest.skip("uv builds the wheel")
    python = installed.with_name("python")
    found = command(tmp_path, python, "-c", "import eqpot; print(eqpot.__file__)", env={"PYTHONPATH": ""})
    assert str(installed.parents[1]) in found and str(python) != sys.executable
