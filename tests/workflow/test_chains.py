"""A case that reads another's result gets the one that this config describes, or is refused."""

import json
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from eqpot.notation.yaml_file import Document
from eqpot.pipeline.project import with_own_results
from tests.support import SUMS_CONFIG, edit, jobs_run, pending, run_workflow

# The Gaussian is the ground state of its own potential, whatever energy it is given.
CHAIN = """\
cases:
  source:
    kinematics: {kind: nonrelativistic, mu: 1}
    state: {u: "r*exp(-r^2/2)", energy: 2.5}
  reader:
    kinematics: {kind: nonrelativistic, mu: 1}
    potential: {file: results/cases/source/potential.csv}
    state: {n: 0}
"""


@pytest.fixture
def leftover(tmp_path):
    """A folder whose results hold a potential with its ground state at 1.5."""
    table = tmp_path / "results/cases/source/potential.csv"
    table.parent.mkdir(parents=True)
    table.write_text("r,V\n" + "".join(f"{k / 10},{k**2 / 200}\n" for k in range(80)))
    return tmp_path


def test_another_config_reads_its_own_result(leftover):
    (leftover / "other.yaml").write_text(CHAIN)
    run_workflow(leftover, "--configfile", "other.yaml", "cases")
    summary = json.loads((leftover / "results/runs/other/cases/reader/summary.json").read_text())
    assert summary["energies"] == pytest.approx([2.5], rel=1e-6)


@pytest.mark.parametrize(
    ("config", "written", "meant"),
    [
        ("a.yaml", "./results/cases/source/potential.csv", "out/cases/source/potential.csv"),
        ("a.yaml", "results/cases/swept.b_1/potential.csv", "out/cases/swept.b_1/potential.csv"),
        ("sub/a.yaml", "results/cases/source/potential.csv", "../out/cases/source/potential.csv"),
        ("sub/a.yaml", "../results/cases/source/curves.csv", "../out/cases/source/curves.csv"),
        ("a.yaml", "results/cases/foreign/potential.csv", "results/cases/foreign/potential.csv"),
        ("a.yaml", "old/cases/source/potential.csv", "old/cases/source/potential.csv"),
    ],
)
def test_which_paths_mean_an_own_result(tmp_path, monkeypatch, config, written, meant):
    monkeypatch.chdir(tmp_path)
    cases = {"source": {}, "swept": {"sweep": {}}, "reader": {"state": [{"file": written}]}}
    document = with_own_results(Document(Path(config), {"cases": cases}), Path("out"))
    assert document.data["cases"]["reader"] == {"state": [{"file": meant}]}


def test_the_result_of_a_renamed_case_is_refused(leftover):
    (leftover / "config.yaml").write_text(CHAIN.replace("source:", "source2:"))
    output = run_workflow(leftover, succeeds=False)
    assert "config.yaml, line 5" in output and "no case 'source'. Did you mean 'source2'?" in output


def test_new_units_beside_the_same_numbers_rerun_the_reader(leftover):
    (leftover / "other.yaml").write_text(CHAIN.replace("source:", "unrelated:"))
    summary = leftover / "results/cases/source/summary.json"
    summary.write_text(json.dumps({"quantity": "V", "units": {"energy": "GeV", "length": "1/GeV"}}))
    flags = "--configfile", "other.yaml", "results/runs/other/cases/reader/state.json"
    run_workflow(leftover, *flags)
    edit(summary, "1/GeV", "fm")
    assert pending(leftover, *flags) == {"state reader"}


def test_a_failed_source_is_named(tmp_path):
    (tmp_path / "config.yaml").write_text(CHAIN.replace("-r^2/2", "r"))
    output = run_workflow(tmp_path, "cases", succeeds=False)
    assert "reader needs the result of the case source, which failed." in output


def test_in_the_workflow_a_sum_follows_its_cases(tmp_path):
    for a in "0.5", "0.6":
        (tmp_path / "config.yaml").write_text(SUMS_CONFIG.replace("a: 0.5", f"a: {a}"))
        run_workflow(tmp_path)
        soft, again = (
            pd.read_csv(tmp_path / f"results/cases/{name}/potential.csv") for name in ("soft", "again")
        )
        np.testing.assert_allclose(again[["V", "V_err"]], soft[["V", "V_err"]], atol=1e-7)
    assert "potential stiff" not in jobs_run(tmp_path)


def test_an_edit_of_a_linked_file_reruns_the_case(tmp_path):
    with h5py.File(tmp_path / "psi.h5", "w") as file:
        file["cfg4"] = h5py.ExternalLink("other.h5", "/4")
    (tmp_path / "config.yaml").write_text(
        "cases:\n  one:\n    kinematics: {kind: nonrelativistic, mu: 1}\n"
        "    state: {lattice: {file: psi.h5, dataset: 'cfg4/psi', spacing: 0.5}, energy: 1.5}\n"
    )
    x = np.minimum(np.arange(8), 8 - np.arange(8)) / 2
    cube = np.exp(-(x[:, None, None] ** 2 + x[:, None] ** 2 + x**2) / 2)
    target = "results/cases/one/state.json"
    with h5py.File(tmp_path / "other.h5", "a") as other:
        other["4/psi"] = cube
    run_workflow(tmp_path, target)
    assert pending(tmp_path, target) == set()
    with h5py.File(tmp_path / "other.h5", "a") as other:
        other["4/psi"][...] = cube**2
    assert pending(tmp_path, target) == {"state one"}
