"""Nothing is stale, and nothing reruns without cause."""

import ast
import json
import os
import shutil
import time

import pandas as pd
import pytest

import eqpot
from eqpot.pipeline import checksums
from tests.support import (
    AIRY_JOBS,
    ROOT,
    TABLE_JOBS,
    edit,
    jobs_in,
    jobs_run,
    pending,
    run_workflow,
    write_gaussian,
)

PLOTS = {"case_plot airy", "case_plot table", "figure plot", "report"}


def test_the_first_run(small_run):
    assert jobs_run(small_run) == AIRY_JOBS | TABLE_JOBS | {"airy n0_digits30"}
    page = (small_run / "results/report.html").read_text()
    assert "&lt;script&gt;" in page and "<script>" not in page


@pytest.mark.parametrize(
    ("old", "new", "jobs"),
    [
        ("cases:\n", "# a comment\n\ncases:\n", set()),
        ("Omega: 0.2", "Omega: 0.3", AIRY_JOBS),
        ("points: 20", "points: 21", AIRY_JOBS - {"state airy"}),
        ("count: 5", "count: 6", {"scan airy", "case_plot airy", "report"}),
        ("title:", "markers: [cross], title:", {"figure plot", "report"}),
    ],
)
def test_editing_the_config(workdir, old, new, jobs):
    edit(workdir / "config.yaml", old, new)
    assert pending(workdir) == jobs


def test_a_dry_run_says_why_and_changes_nothing(workdir):
    def results():
        return {path: path.stat().st_mtime_ns for path in workdir.glob("results/**/*")}

    before = results()
    write_gaussian(workdir / "u.txt", 1.1)
    os.utime(workdir / "u.txt", (1e9, 1e9))
    output = run_workflow(workdir, "--dry-run")
    assert jobs_in(output) == TABLE_JOBS and "Params have changed" in output and ", u.txt" in output
    assert results() == before


def test_a_data_file_counts_by_its_content_alone(workdir):
    os.utime(workdir / "u.txt")
    assert pending(workdir) == set()


def test_an_edit_of_a_large_file_is_seen_under_its_old_date(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path, found = tmp_path / "large", []
    for content in b"a", b"a", b"b":
        time.sleep(0.02)  # longer than a tick of the file system's clock
        path.write_bytes(content * 1_000_000)
        os.utime(path, (1e9, 1e9))
        found.append(checksums.data_checksum(path))
    assert found[0] == found[1] != found[2]


@pytest.fixture
def package(tmp_path):
    for part in "src", "workflow", "profiles":
        shutil.copytree(ROOT / part, tmp_path / part)
    shutil.copy(ROOT / "Snakefile", tmp_path)
    return tmp_path / "src/eqpot"


@pytest.mark.parametrize(
    ("file", "jobs"),
    [
        ("results/plots/style.py", PLOTS),
        ("results/templates/style.css", PLOTS),
        ("inversion/lagrange_mesh.py", AIRY_JOBS | TABLE_JOBS | {"airy n0_digits30"}),
        ("cli/invert.py", set()),
    ],
)
def test_editing_the_library(workdir, package, file, jobs):
    edit(package / file, "\n", " \n")
    assert pending(workdir, env={"PYTHONPATH": str(package.parent)}) == jobs


def test_no_computing_module_imports_one_that_only_draws():
    package = ROOT / "src/eqpot"
    drawing = tuple(part.removesuffix(".py") for part in checksums.DRAWING_ONLY)
    for path in package.rglob("*.py"):
        name = path.relative_to(package).as_posix()
        if not name.startswith((*drawing, *checksums.UNUSED_BY_JOBS)):
            tree = ast.parse(path.read_text())
            nodes = tree.body if name == "potential/potential.py" else ast.walk(tree)  # it can draw itself
            used = [f"{n.module}.{a.name}" for n in nodes if isinstance(n, ast.ImportFrom) for a in n.names]
            assert not [
                one for one in used if one.removeprefix("eqpot.").replace(".", "/").startswith(drawing)
            ]


def test_a_config_edit_is_listed_as_a_change_of_params(workdir):
    assert "results/" not in run_workflow(workdir, "--list-changes", "params")
    edit(workdir / "config.yaml", "energy: 1.5", "energy: 2.5")
    listed = run_workflow(workdir, "--list-changes", "params")
    assert "results/cases/table/potential.csv" in listed and "cases/airy" not in listed


def test_every_result_is_declared(workdir):
    edit(workdir / "config.yaml", "energy: 1.5}", "energy: 1.5}\n    predict: {levels: [{n: 0, l: 1}]}")
    run_workflow(workdir)
    run_workflow(workdir, "--delete-all-output")
    left = [path for folder in ("results", "figures") for path in (workdir / folder).rglob("*")]
    assert [
        path for path in left if path.is_file() and path.suffix != ".log" and path.parent.name != ".eqpot"
    ] == []


def test_a_log_says_what_its_job_did(small_run):
    log = (small_run / "results/logs/potential/table.log").read_text()
    assert all(
        words in log for words in ('"energy": 1.5', "Reads u.txt", "Wrote results/cases/table/", "Finished")
    )
    assert "Warning: " in (small_run / "results/logs/potential/airy.log").read_text()


def test_a_copy_without_snakemake_s_records(workdir):
    for old, new, zero in ("1.5", "2.5", 1), ("2.5", "1.5", 0):
        shutil.rmtree(workdir / ".snakemake")
        edit(workdir / "config.yaml", f"energy: {old}", f"energy: {new}")
        run_workflow(workdir)
        assert jobs_run(workdir) >= TABLE_JOBS
        table = pd.read_csv(workdir / "results/cases/table/potential.csv")
        assert table.V[19] == pytest.approx(zero + 0.5, abs=1e-4)
    assert "Nothing to be done" in run_workflow(workdir)


def test_deleted_and_damaged_results_are_rebuilt(workdir, small_run):
    truncated, deleted = "results/cases/table/potential.csv", "results/cases/airy/potential_auto.csv"
    (workdir / truncated).write_bytes((small_run / truncated).read_bytes()[:900])
    (workdir / deleted).unlink()
    run_workflow(workdir)
    assert jobs_run(workdir) == (TABLE_JOBS | AIRY_JOBS) - {"state table", "state airy", "scan airy"}
    for file in truncated, deleted, "figures/cases/table.png":
        assert (workdir / file).read_bytes() == (small_run / file).read_bytes()
    (workdir / "figures/plot.pdf").unlink()
    (workdir / "results/cases/table/wavefunction.csv").unlink()
    assert pending(workdir) == TABLE_JOBS | {"figure plot"}


def test_touch_accepts_the_results_as_they_are(workdir):
    edit(workdir / "config.yaml", "energy: 1.5", "energy: 2.5")
    edit(workdir / "results/cases/airy/scan.csv", "\n", "\r\n")
    before = (workdir / "results/cases/table/potential.csv").read_bytes()
    assert "unchecked" in run_workflow(workdir, "--touch")
    assert pending(workdir) == set()
    assert (workdir / "results/cases/table/potential.csv").read_bytes() == before


def test_touch_in_a_copy_leaves_later_edits_visible(workdir):
    shutil.rmtree(workdir / ".snakemake")
    run_workflow(workdir, "--touch")
    assert pending(workdir) == set()
    edit(workdir / "config.yaml", "energy: 1.5", "energy: 2.5")
    assert pending(workdir) == TABLE_JOBS


def test_files_that_no_longer_apply_are_removed(workdir):
    edit(workdir / "config.yaml", "    mesh:", "    # mesh:")
    edit(workdir / "config.yaml", "    scan:", "    # scan:")
    run_workflow(workdir, "only_airy")
    assert not (workdir / "results/cases/airy/scan.csv").exists()
    assert (workdir / "results/cases/airy/potential_auto.csv").read_text().count("\n") == 1
    loaded = eqpot.load(workdir / "results/cases/airy")
    assert loaded.automatic is None and loaded.residuals is None and loaded.samples is None


def test_adding_predictions_repeats_no_inversion(workdir):
    edit(workdir / "config.yaml", "energy: 1.5}\n", "energy: 1.5}\n    predict: {levels: [{n: 1}]}\n")
    assert pending(workdir) == {"predict table", "case_plot table", "report"}


@pytest.mark.parametrize("records", [".receipts", ".keys"])
def test_a_folder_of_an_earlier_release_is_taken_over(workdir, records):
    """They kept their records beside the results. The first had no kinds of warning."""
    for folder in workdir / ".snakemake/eqpot", *workdir.rglob(".eqpot"):
        shutil.rmtree(folder)
    (workdir / "results" / records).mkdir()
    (workdir / "results" / records / "state-airy.json").write_text('{"finished": "0"}')
    summary = workdir / "results/cases/airy/summary.json"
    summary.write_text(
        json.dumps(
            {k: v for k, v in json.loads(summary.read_text()).items() if k != "warning_kinds"}, indent=1
        )
    )
    own = [workdir / folder / "notes.csv" for folder in ("results", "results/cases/airy", "figures/cases")]
    for path in own:
        path.write_text("mine")
    run_workflow(workdir)
    assert jobs_run(workdir) >= AIRY_JOBS | TABLE_JOBS and "warning_kinds" in summary.read_text()
    assert all(path.read_text() == "mine" for path in own)


def test_a_new_value_of_a_sweep_runs_alone(tmp_path):
    config = tmp_path / "config.yaml"
    config.write_text(
        "cases:\n  well:\n    model: oscillator\n    parameters: {mu: 1, Lambda: 1}\n    state: {n: 0}\n"
        "    sweep: {mu: [1, 2]}\n"
    )
    run_workflow(tmp_path, "well")
    edit(config, "[1, 2]", "[1, 3, 2]")
    run_workflow(tmp_path, "well")
    assert jobs_run(tmp_path) == {"state well.mu_3", "potential well.mu_3", "sweep well", "sweep_plot well"}
    table = pd.read_csv(tmp_path / "results/sweeps/well.csv")
    assert list(table.energy) == pytest.approx([1.5, 0.5, 0.75])  # 3 Lambda / (2 mu)


CHAIN = """\
cases:
  second:
    kinematics: {kind: nonrelativistic, mu: 1}
    potential: {file: results/cases/first/potential.csv}
    state: {n: 0}
  first:
    kinematics: {kind: nonrelativistic, mu: 1}
    potential: r^2/2
    state: {n: 2}
    predict: {levels: [{n: 0, l: 1}]}
"""


def test_a_case_that_reads_another_s_potential(tmp_path):
    config = tmp_path / "config.yaml"
    config.write_text(CHAIN)
    run_workflow(tmp_path, "cases")
    summary = json.loads((tmp_path / "results/cases/second/summary.json").read_text())
    assert summary["energies"] == pytest.approx([1.5], abs=1e-3)
    assert pd.read_csv(tmp_path / "results/cases/first/predictions.csv").value[0] == pytest.approx(
        2.5, abs=1e-3
    )
    edit(config, "l: 1", "l: 2")
    assert pending(tmp_path, "cases") == {"predict first"}
    edit(config, "r^2/2", "r^2")
    assert {"potential first", "state second"} < pending(tmp_path, "cases")
    edit(config, "potential: r^2", "potential: {file: results/cases/second/potential.csv}")
    assert "Break the circle" in run_workflow(tmp_path, succeeds=False)


def test_a_parameter_that_only_a_later_stage_uses(tmp_path):
    (tmp_path / "config.yaml").write_text(
        "cases:\n  one:\n    model: oscillator\n    parameters: {mu: 1, Lambda: 1, k: 10, N: 2*k}\n"
        "    state: {n: 0}\n    mesh: {points: N, scale: paper}\n"
    )
    run_workflow(tmp_path, "cases")
    assert len(pd.read_csv(tmp_path / "results/cases/one/potential.csv")) == 20
