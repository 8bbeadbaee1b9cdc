"""A run that meets a bad case, or a disk that takes no more."""

import subprocess

import pandas as pd
import pytest

from tests.support import EQPOT, TABLE_JOBS, command, edit, jobs_run, run_workflow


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
    assert not list(workdir.glob("results/cases/table/?*.*")) and not list(
        workdir.glob("figures/cases/table.*")
    )
    (workdir / "u.txt").write_text(good)
    run_workflow(workdir)
    assert jobs_run(workdir) == TABLE_JOBS | {"figure needy"}
    assert error not in (workdir / "results/report.html").read_text()


def test_a_report_with_a_failure_is_never_final(tmp_path):
    good = "cases:\n  one: {model: oscillator, parameters: {mu: 1, Lambda: 1}, state: {n: 0}}\n"
    bad = "  unbound: {kinematics: {kind: nonrelativistic, mu: 1}, potential: exp(-r), state: {n: 0}}\n"
    (tmp_path / "config.yaml").write_text(good + bad)
    run_workflow(tmp_path, succeeds=False)
    (tmp_path / "config.yaml").write_text(good)
    run_workflow(tmp_path, "results/report.html")
    assert "unbound" not in (tmp_path / "results/report.html").read_text()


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
    assert f"cannot be written: {words}" in output
    assert "report" not in output and len(output.splitlines()) < 25
