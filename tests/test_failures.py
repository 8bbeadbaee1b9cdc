"""A run that meets a bad case, a kill, or a disk that takes no more."""

import fcntl
import os
import signal
import subprocess
import time

import pandas as pd
import psutil
import pytest

from tests.support import EQPOT, TABLE_JOBS, command, edit, jobs_run, run_workflow

SLOW = """\
cases:
  slow:
    model: salpeter_airy
    parameters: {Omega: 1}
    state: {n: 9}
    mesh: {points: 60, scale: 0.1}
    digits: 100
"""


def test_one_bad_case_stops_nothing_else(workdir):
    good = (workdir / "u.txt").read_text()
    edit(workdir / "u.txt", "1.000000000e+00 ", "1.000000000e+00 x")
    edit(workdir / "config.yaml", "Omega: 0.2", "Omega: 0.3")
    edit(workdir / "config.yaml", "figures:\n", "figures:\n  needy: {kind: potential, cases: [table]}\n")
    output = run_workflow(workdir, succeeds=False)
    error = "config.yaml, line 10: cases.table.state.file: u.txt, line 21: "
    assert output.count(error) == 1 and output.endswith("The report is results/report.html\n")
    assert len(output.splitlines()) < 25
    assert error in (workdir / "results/report.html").read_text()
    assert list(pd.read_csv(workdir / "results/cases.csv")["case"]) == ["airy"]
    assert not list(workdir.glob("results/cases/table/*")) and not list(workdir.glob("figures/cases/table.*"))
    (workdir / "u.txt").write_text(good)
    run_workflow(workdir)
    assert jobs_run(workdir) == TABLE_JOBS | {"figure needy"}
    assert error not in (workdir / "results/report.html").read_text()


def test_no_report_is_named_if_none_was_asked_for(workdir):
    edit(workdir / "u.txt", "1.000000000e+00 ", "1.000000000e+00 x")
    output = run_workflow(workdir, "table", succeeds=False)
    assert "u.txt, line 21" in output and "report" not in output


def test_a_sweep_with_a_point_that_has_no_bound_state(tmp_path):
    (tmp_path / "config.yaml").write_text(
        "cases:\n  well:\n    kinematics: {kind: nonrelativistic, mu: 1}\n    parameters: {depth: 1}\n"
        "    potential: -depth*exp(-r^2)\n    state: {n: 0}\n    sweep: {depth: [0.1, 8]}\n"
    )
    output = run_workflow(tmp_path, succeeds=False)
    assert "config.yaml, line " in output and "well.depth_0.1" in output and "The report is" in output
    assert list(pd.read_csv(tmp_path / "results/sweeps/well.csv").energy.notna()) == [False, True]


def test_a_bad_config_stops_before_any_job(workdir):
    edit(workdir / "config.yaml", "scan:", "scna:")
    output = run_workflow(workdir, succeeds=False)
    assert "config.yaml, line 7: " in output and "Did you mean 'scan'" in output and not jobs_run(workdir)


def started(folder, until):
    run = subprocess.Popen(
        [EQPOT, "run"], cwd=folder, start_new_session=True, stderr=subprocess.PIPE, text=True
    )
    while not until(run):
        assert run.poll() is None, run.stderr.read()
        time.sleep(0.01)
    return run


def job_processes(run):
    """Snakemake's grandchildren: the jobs are forked from a child of it."""
    try:
        return [job for child in psutil.Process(run.pid).children() for job in child.children()]
    except psutil.NoSuchProcess:
        return []


def test_a_killed_run_recovers(workdir, small_run):
    for path in [*workdir.glob("results/cases/*/*"), workdir / "results/report.html"]:
        path.unlink()
    run = started(workdir, lambda run: list(workdir.glob("results/cases/*/potential.csv")))
    os.killpg(run.pid, signal.SIGKILL)
    run.communicate()
    assert not (workdir / "results/report.html").exists()
    run_workflow(workdir)
    for path in small_run.glob("results/cases/*/*"):
        assert (workdir / path.relative_to(small_run)).read_bytes() == path.read_bytes()


def test_a_killed_job_is_a_failed_case(tmp_path):
    (tmp_path / "config.yaml").write_text(SLOW)
    run = started(tmp_path, lambda run: list(tmp_path.glob("results/.keys/config")) and job_processes(run))
    job_processes(run)[0].kill()
    output = run.communicate()[1]
    assert run.returncode == 1 and "killed" in output and "Traceback" not in output
    assert "needs the result of the rule airy, which failed" in (tmp_path / "results/report.html").read_text()


def test_an_interrupted_run_ends_quietly(tmp_path):
    (tmp_path / "config.yaml").write_text(SLOW)
    run = started(tmp_path, lambda run: list(tmp_path.glob("results/.keys/config")) and job_processes(run))
    time.sleep(0.2)  # for the job to be past its start
    os.killpg(run.pid, signal.SIGINT)
    output = run.communicate()[1]
    assert run.returncode != 0 and "Run again" in output
    assert "Traceback" not in output and "report" not in output


def test_the_lock_of_a_live_run_is_respected(workdir):
    with (workdir / ".snakemake/alive").open() as alive:
        fcntl.flock(alive, fcntl.LOCK_SH)
        (workdir / ".snakemake/locks").mkdir(exist_ok=True)
        (workdir / ".snakemake/locks/0.output.lock").write_text("results/report.html\n")
        assert "cannot be locked" in run_workflow(workdir, "--forceall", succeeds=False)


@pytest.mark.parametrize(
    ("options", "words"),
    [("ro", "Read-only file system"), ("size=4k", "No space left"), ("size=160k", "No space left")],
)
def test_a_disk_that_takes_no_more(small_run, tmp_path, options, words):
    private = "unshare", "--map-root-user", "--mount", "sh", "-c"
    mount = f'mount -t tmpfs -o {options} none "$PWD" && cd "$PWD"'
    if subprocess.run(["env", *private, mount], cwd=tmp_path, capture_output=True).returncode:
        pytest.skip("this system lets no process mount a disk of its own")
    script = f'{mount} && "$0" run --configfile "$1"'
    output = command(tmp_path, *private, script, EQPOT, small_run / "config.yaml", succeeds=False)
    assert words in output.splitlines()[-1] and "cannot be written" in output.splitlines()[-1]
    assert "report" not in output and len(output.splitlines()) < 25
