"""Nothing is stale, and nothing reruns without cause."""

import fcntl
import os
import shutil
import signal
import subprocess
import time

import numpy as np
import pandas as pd
import pytest

from tests.support import EQPOT, ROOT, gaussian, jobs_in, run_workflow

CONFIG = """\
cases:
  airy:
    model: salpeter_airy
    parameters: {Omega: 0.2}
    state: {n: 0}
    mesh: {points: 20, scale: paper}
    scan: {from: 0.05, to: 0.2, count: 5}
  table:
    kinematics: {kind: nonrelativistic, mu: 1}
    state: {file: "u {1}.txt", energy: 1.5}
figures:
  plot: {kind: potential, cases: [airy], title: "$x^$ <b>", caption: "<script>"}
"""
AIRY = {"state airy", "potential airy", "scan airy", "case_plot airy", "figure plot", "report"}
TABLE = {"state table", "potential table", "case_plot table", "report"}


def write_table(folder, size=1.0):
    r = np.arange(1, 121) / 20
    np.savetxt(folder / "u {1}.txt", np.column_stack([r, gaussian(r / size)]), fmt="%.9e", header="r u")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    (folder / "config.yaml").write_text(CONFIG)
    write_table(folder)
    assert jobs_in(run_workflow(folder)) == AIRY | TABLE | {"airy n0_digits30"}
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def edit(path, old, new):
    """With an old time stamp, as a file restored from an archive has."""
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, (1e9, 1e9))


def pending(folder, **options):
    return jobs_in(run_workflow(folder, "--dry-run", **options))


def test_users_text_stays_text(finished):
    page = (finished / "results/report.html").read_text()
    assert "&lt;script&gt;" in page and "<script>" not in page


@pytest.mark.parametrize(
    ("old", "new", "jobs"),
    [
        ("cases:\n", "# a comment\n\ncases:\n", set()),
        ("Omega: 0.2", "Omega: 0.3", AIRY),
        ("points: 20", "points: 21", AIRY - {"state airy"}),
        ("count: 5", "count: 6", {"scan airy", "case_plot airy", "report"}),
        ("title:", "markers: [cross], title:", {"figure plot", "report"}),
    ],
)
def test_editing_the_config(folder, old, new, jobs):
    edit(folder / "config.yaml", old, new)
    assert pending(folder) == jobs


def test_editing_a_data_file(folder):
    write_table(folder, 1.1)
    os.utime(folder / "u {1}.txt", (1e9, 1e9))
    assert pending(folder) == TABLE


@pytest.mark.parametrize(
    ("file", "jobs"),
    [
        ("results/plots/style.py", {"case_plot airy", "case_plot table", "figure plot", "report"}),
        ("results/templates/style.css", {"report"}),
        ("inversion/paper_mesh/scan.py", {"scan airy", "case_plot airy", "report"}),
        ("physics/laguerre.py", AIRY | TABLE),
        ("cli/invert.py", set()),
    ],
)
def test_editing_the_library(folder, tmp_path, file, jobs):
    for part in "src", "workflow", "profiles":
        shutil.copytree(ROOT / part, tmp_path / part)
    for name in "Snakefile", "environment.yml":
        shutil.copy(ROOT / name, tmp_path)
    edit(tmp_path / "src/eqpot" / file, "\n", " \n")
    assert pending(folder, env={"PYTHONPATH": str(tmp_path / "src")}) == jobs


def test_a_copy_without_snakemake_s_records(folder):
    for old, new, zero in ("1.5", "2.5", 1), ("2.5", "1.5", 0):
        shutil.rmtree(folder / ".snakemake")
        edit(folder / "config.yaml", f"energy: {old}", f"energy: {new}")
        assert jobs_in(run_workflow(folder)) == TABLE
        assert pd.read_csv(folder / "results/cases/table/potential.csv").V[19] == pytest.approx(
            zero + 0.5, abs=1e-4
        )
    assert "Nothing to be done" in run_workflow(folder)


def test_files_that_no_longer_apply_are_removed(folder):
    edit(folder / "config.yaml", "    mesh:", "    # mesh:")
    edit(folder / "config.yaml", "    scan:", "    # scan:")
    run_workflow(folder)
    assert not {"scan.csv", "potential_auto.csv"} & {
        path.name for path in folder.glob("results/cases/airy/*")
    }


def test_a_killed_run_recovers(folder, finished):
    shutil.rmtree(folder / "results")
    run = subprocess.Popen([EQPOT, "run"], cwd=folder, start_new_session=True, stderr=subprocess.DEVNULL)
    while run.poll() is None and not list(folder.glob("results/cases/*/potential.csv")):
        time.sleep(0.01)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    assert not (folder / "results/report.html").exists()
    run_workflow(folder)
    for path in finished.glob("results/cases/*/*"):
        assert (folder / path.relative_to(finished)).read_bytes() == path.read_bytes()


def test_the_lock_of_a_live_run_is_respected(folder):
    with (folder / ".snakemake/alive").open() as alive:
        fcntl.flock(alive, fcntl.LOCK_SH)
        (folder / ".snakemake/locks").mkdir(exist_ok=True)
        (folder / ".snakemake/locks/0.output.lock").write_text("results/report.html\n")
        assert "cannot be locked" in run_workflow(folder, "--forceall", succeeds=False)


def test_one_bad_case_among_many(folder):
    edit(folder / "u {1}.txt", "1.000000000e+00 ", "1.000000000e+00 x")
    edit(folder / "config.yaml", "Omega: 0.2", "Omega: 0.3")
    output = run_workflow(folder, "--keep-going", succeeds=False)
    assert "config.yaml, line 10: cases.table.state.file: u {1}.txt, line 21: 'x6.06" in output[-900:]
    assert not (folder / "results/cases/table/potential.csv").exists()
    assert pending(folder) == TABLE


def test_a_bad_config_stops_before_any_job(folder):
    edit(folder / "config.yaml", "scan:", "scna:")
    output = run_workflow(folder, succeeds=False)
    assert "config.yaml, line 7: " in output and "Did you mean 'scan'" in output and not jobs_in(output)


def test_other_configs_keep_their_results_apart(folder):
    for place in "a", "b":
        (folder / place).mkdir()
        (folder / place / "other.yaml").write_text(CONFIG.replace("1.5", "2.5"), encoding="utf-16")
        write_table(folder / place)
    assert jobs_in(run_workflow(folder, "--configfile", "a/other.yaml")) == AIRY | TABLE
    assert (folder / "results/runs/other/report.html").exists() and (
        folder / "figures/runs/other/plot.pdf"
    ).exists()
    assert pending(folder) == set()
    assert "Rename b/other.yaml" in run_workflow(folder, "--configfile", "b/other.yaml", succeeds=False)


def test_jobs_use_one_thread(folder, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import atexit, sys, threadpoolctl\n"
        "info = threadpoolctl.threadpool_info\n"
        "if sys.argv[0].endswith('.scan.py'):\n"
        "    atexit.register(lambda: print('threads', {pool['num_threads'] for pool in info()}))\n"
    )
    environment = {"PYTHONPATH": str(tmp_path), "OPENBLAS_NUM_THREADS": "2"}
    assert "threads {1}" in run_workflow(folder, "--force", "results/cases/airy/scan.csv", env=environment)
