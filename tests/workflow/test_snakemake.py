"""Snakemake's flags, targets and modules do what its users expect."""

import os
import re
import shutil
import sys
import time
from pathlib import Path

import pytest

from tests.support import (
    AIRY_JOBS,
    ROOT,
    SMALL_CONFIG,
    TABLE_JOBS,
    command,
    edit,
    jobs_in,
    jobs_run,
    pending,
    run_workflow,
    write_gaussian,
)

SNAKEMAKE = Path(sys.executable).with_name("snakemake")
ONE_CASE = "cases:\n  one: {model: oscillator, parameters: {mu: 1, Lambda: 1}, state: {n: 0}}\n"


def test_forcing_the_inversions(workdir):
    after_state = (AIRY_JOBS | TABLE_JOBS) - {"state airy", "state table", "scan airy"}
    assert pending(workdir, "-R", "potential") == after_state


def test_setting_resources(workdir):
    settings = "potential:runtime=4h", "potential:mem=3G"
    output = run_workflow(workdir, "-n", "-R", "potential", "--set-resources", *settings)
    resources = dict(re.findall(r"(?s)rule potential:.*?wildcards: case=(\w+).*?resources: ([^\n]*)", output))
    assert len(resources) == 2 and all(
        "runtime=240" in each and "mem_mb=3000" in each for each in resources.values()
    )


@pytest.mark.parametrize(
    ("target", "jobs"),
    [
        ("table", TABLE_JOBS - {"report"}),
        ("plot", {"state airy", "potential airy", "figure plot"}),
        ("figures", (AIRY_JOBS | TABLE_JOBS) - {"report"}),
        ("results/cases/table/residuals.csv", {"state table", "potential table"}),
    ],
)
def test_targets(workdir, target, jobs):
    for folder in "results/cases", "figures":
        shutil.rmtree(workdir / folder)
    assert pending(workdir, target) == jobs


@pytest.mark.parametrize(
    ("target", "hint"),
    [("tabel", "Did you mean 'table'?"), ("results/cases/airy/predictions.csv", "makes no file")],
)
def test_a_target_that_is_none(workdir, target, hint):
    output = run_workflow(workdir, target, succeeds=False)
    assert hint in output and "Exception" not in output


def test_a_case_may_have_a_rule_s_name(tmp_path):
    (tmp_path / "config.yaml").write_text(
        ONE_CASE.replace("one", "all") + ONE_CASE[7:].replace("one", "state")
    )
    assert {"potential all", "potential state", "report"} < pending(tmp_path)
    assert pending(tmp_path, "only_state") == {"state state", "potential state", "case_plot state"}


def test_bare_snakemake_is_brief_unless_asked(workdir):
    snakemake = SNAKEMAKE, "--snakefile", ROOT / "Snakefile", "--forcerun", "scan"
    output = command(workdir, *snakemake)
    assert len(output.splitlines()) < 15 and "scan airy" in output
    assert jobs_in(command(workdir, *snakemake, "--verbose")) == {"scan airy", "case_plot airy", "report"}


def test_no_rule_promises_a_conda_environment():
    assert not any("conda:" in path.read_text() for path in ROOT.glob("workflow/rules/*"))


@pytest.mark.parametrize(
    ("settings", "folder"),
    [
        ('config: config["inner"]\n    prefix: "inner"', "inner/results"),
        ('config: {"file": "a #1.yaml"}', "results/runs/a _1"),
    ],
)
def test_as_a_module(tmp_path, settings, folder):
    (tmp_path / "a #1.yaml").write_text(ONE_CASE)
    (tmp_path / "host.yaml").write_text("inner:\n" + re.sub("(?m)^", "  ", ONE_CASE))
    (tmp_path / "Snakefile").write_text(
        f'rule host:\n    input: "{folder}/cases/one/potential.csv"\n'
        f'module eqpot:\n    snakefile: "{ROOT}/Snakefile"\n    {settings}\n'
        "use rule * from eqpot as eqpot_*\n"
        'assert config["mine"] == 1 and config["inner"]["cases"]["one"]["model"] == "oscillator"\n'
    )
    snakemake = SNAKEMAKE, "--cores", "1", "--configfile", "host.yaml", "--config", "mine=1"
    assert "eqpot_potential" in command(tmp_path, *snakemake)
    assert (tmp_path / folder / "cases/one/summary.json").exists()
    assert "Nothing to be done" in command(tmp_path, *snakemake)


def test_other_configs_keep_their_results_apart(workdir):
    for place in "run #2", "b":
        (workdir / place).mkdir()
        text = SMALL_CONFIG.replace("1.5", "2.5").replace("u.txt", "u {1}.txt" if place == "b" else "u.txt")
        (workdir / place / "other.yaml").write_text(text, encoding="utf-16")
        write_gaussian(workdir / place / "u.txt")
        write_gaussian(workdir / place / "u {1}.txt")
    run_workflow(workdir, "--configfile", "run #2/other.yaml")
    assert jobs_run(workdir) == AIRY_JOBS | TABLE_JOBS
    assert (workdir / "results/runs/other/report.html").exists()
    assert (workdir / "figures/runs/other/plot.pdf").exists()
    assert pending(workdir) == set()
    assert "Rename b/other.yaml" in run_workflow(workdir, "--config", "file=b/other.yaml", succeeds=False)


def test_data_files_that_snakemake_would_refuse(workdir):
    """Its paths cannot hold braces, and it fails a job whose input is dated after its output."""
    states = "[{file: 'u {1}.txt', energy: 1.5}, {file: u.txt, energy: 1.5}]"
    edit(workdir / "config.yaml", '{file: "u.txt", energy: 1.5}', states)
    write_gaussian(workdir / "u {1}.txt")
    os.utime(workdir / "u.txt", (time.time() + 3600,) * 2)
    run_workflow(workdir, "results/cases/table/state.json")
    write_gaussian(workdir / "u {1}.txt", 1.1)
    assert pending(workdir, "results/cases/table/state.json") == {"state table"}


def test_jobs_use_one_thread(workdir, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, threadpoolctl\n"
        "def tell():\n"
        "    pools = threadpoolctl.threadpool_info()\n"
        "    print('threads', {pool['num_threads'] for pool in pools}, flush=True)\n"
        "os.register_at_fork(after_in_child=tell)\n"
    )
    path = os.pathsep.join([str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])])
    environment = {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "2"}
    assert "threads {1}" in run_workflow(workdir, "--force", "results/cases/airy/scan.csv", env=environment)


def test_a_host_s_jobs_keep_their_threads(tmp_path):
    (tmp_path / "config.yaml").write_text(ONE_CASE)
    (tmp_path / "Snakefile").write_text(
        'rule host:\n    input: "results/cases/one/state.json"\n    output: "seen"\n'
        '    run: Path(output[0]).write_text(os.environ["OPENBLAS_NUM_THREADS"])\n'
        f'module eqpot:\n    snakefile: "{ROOT}/Snakefile"\n'
        "use rule * from eqpot as eqpot_*\n"
    )
    command(tmp_path, SNAKEMAKE, "--cores", "2", "--force-use-threads", env={"OPENBLAS_NUM_THREADS": "2"})
    assert (tmp_path / "seen").read_text() == "2"


def test_only_one_module_knows_snakemake_s_internals():
    files = [ROOT / "Snakefile", *ROOT.glob("workflow/rules/*"), *ROOT.glob("src/eqpot/**/*.py")]
    used = {(file.name, name) for file in files for name in re.findall(r"workflow\.(\w+)", file.read_text())}
    assert {name for file, name in used if file != "internals.py"} <= {"snakefile", "rst"}


def test_a_user_s_own_modules_are_not_imported(workdir):
    (workdir / "random.py").write_text("raise SystemExit('imported')")
    assert "imported" not in run_workflow(workdir, "--force", "results/cases/airy/scan.csv")
