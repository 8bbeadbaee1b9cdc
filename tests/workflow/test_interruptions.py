"""A run that is killed, or that meets an edit or another run, leaves no wrong result that looks finished."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest

from tests.support import EQPOT, ROOT, command, edit, pending, run_workflow, write_gaussian

SNAKEMAKE = Path(sys.executable).with_name("snakemake")
STATE = "results/cases/table/state.json"
# Python runs this as it starts. A job that opens its log then waits for as long as the file `hold` exists.
HOLDER = """\
import os, sys, time
def hold(event, arguments):
    if event == "open" and str(arguments[0]).endswith("state/table.log") and "a" in str(arguments[1]):
        if "snakemake.cli" not in sys.modules and os.path.exists("hold"):
            with open("held.part", "w") as file:
                file.write(str(os.getpid()))
            os.rename("held.part", "held")
            while os.path.exists("hold"):
                time.sleep(0.01)
sys.addaudithook(hold)
"""


def wait_for(condition):
    for _ in range(12_000):
        if condition():
            return
        time.sleep(0.01)
    raise AssertionError("It never happened.")


@contextmanager
def held_run(folder, *words):
    """A live run, whose job `state table` has started but read nothing. It gives that run and that job."""
    (folder / "site").mkdir()
    (folder / "site/sitecustomize.py").write_text(HOLDER)
    (folder / "hold").touch()
    run = subprocess.Popen(
        words or [EQPOT, "run", "--cores", "1", "--forcerun", STATE, "--", "all"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder / "site")},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        wait_for(lambda: (folder / "held").exists() or run.poll() is not None)
        assert run.poll() is None, run.stderr.read()
        yield run, psutil.Process(int((folder / "held").read_text()))
    finally:
        with suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
        run.wait()


def released(folder, run):
    (folder / "hold").unlink()
    return run.communicate()[1]


def energy(folder):
    return json.loads((folder / "results/cases/table/summary.json").read_text())["energies"][0]


def test_a_refused_second_run_leaves_the_first_alone(workdir):
    with held_run(workdir) as (run, _):
        edit(workdir / "config.yaml", "energy: 1.5", "energy: 2.625")
        run_workflow(workdir, "--dry-run")
        assert "cannot be locked" in run_workflow(workdir, succeeds=False)
        released(workdir, run)
    assert run.returncode == 0 and energy(workdir) == 1.5
    assert "2.625" not in (workdir / "results/cases.csv").read_text()
    run_workflow(workdir, "cases")
    assert energy(workdir) == 2.625


def test_an_edit_of_the_data_that_is_undone(workdir):
    with held_run(workdir) as (run, _):
        write_gaussian(workdir / "u.txt", 1.1)
        assert "u.txt has been changed since the run began" in released(workdir, run)
    write_gaussian(workdir / "u.txt")
    run_workflow(workdir, "cases")
    table = pd.read_csv(workdir / "results/cases/table/potential.csv")
    assert table.V[39] == pytest.approx(table.r[39] ** 2 / 2, abs=1e-4)


def test_a_job_that_reads_the_snakefile_again_has_its_run_s_config(workdir):
    """So do the jobs on a cluster, and those of a module."""
    words = SNAKEMAKE, "-s", ROOT / "Snakefile", "--workflow-profile", "none", "--cores", "1"
    with held_run(workdir, *words, "results/cases/table/summary.json", "--forcerun", STATE) as (run, _):
        edit(workdir / "config.yaml", "energy: 1.5", "energy: 2.5")
        released(workdir, run)
    assert run.returncode == 0 and energy(workdir) == 1.5


def test_a_job_ends_with_its_run_and_the_next_run_recovers(workdir, small_run):
    with held_run(workdir) as (run, job):
        run.kill()
        run.wait()
        with suppress(psutil.NoSuchProcess):
            wait_for(lambda: job.status() == psutil.STATUS_ZOMBIE)
    assert list(workdir.glob(".snakemake/locks/*"))
    run_workflow(workdir)
    for path in small_run.glob("results/cases/*/?*.*"):
        assert (workdir / path.relative_to(small_run)).read_bytes() == path.read_bytes()


def test_what_an_orphan_on_another_host_writes_does_not_count(workdir):
    words = SNAKEMAKE, "-s", ROOT / "Snakefile", "--workflow-profile", "none", "--cores", "1"
    with held_run(workdir, *words, STATE, "--force") as (run, _):
        run.kill()
        run.wait()
        edit(workdir / "config.yaml", '"u.txt"', '"wide.txt"')
        write_gaussian(workdir / "wide.txt", 1.1)
        run_workflow(workdir, "cases")
        released(workdir, run)
    assert "state table" in pending(workdir, "cases")


def test_a_killed_job_is_a_failed_case(workdir):
    with held_run(workdir) as (run, job):
        job.kill()
        output = run.communicate()[1]
    assert run.returncode == 1 and "killed" in output and "Traceback" not in output
    assert "The job was killed" in (workdir / "results/report.html").read_text()


def test_an_interrupted_run_ends_quietly(workdir):
    with held_run(workdir) as (run, _):
        os.killpg(run.pid, signal.SIGINT)
        output = run.communicate()[1]
    assert run.returncode != 0 and "Run again" in output
    assert "Traceback" not in output and "report is" not in output


def test_another_workflow_s_lock_is_left_alone(workdir):
    with held_run(workdir):
        pass  # it is killed, and leaves its locks
    command(workdir, SNAKEMAKE, "-s", ROOT / "Snakefile", "--unlock")
    lock = workdir / ".snakemake/locks/0.output.lock"
    lock.parent.mkdir(exist_ok=True)
    lock.write_text("results/report.html\n")
    run_workflow(workdir, "--dry-run")
    assert lock.exists()
    assert "cannot be locked" in run_workflow(workdir, "--forceall", succeeds=False)


def test_a_copy_of_a_partly_updated_folder_is_not_taken_for_finished(workdir):
    write_gaussian(workdir / "u.txt", 1.1)
    picture = workdir / "figures/cases/table.png"
    before = picture.read_bytes()
    run_workflow(workdir, "cases")
    for path in (workdir / "figures").rglob("*"):
        os.utime(path)
    run_workflow(workdir)
    assert picture.read_bytes() != before
