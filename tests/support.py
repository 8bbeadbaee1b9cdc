"""Helpers that several test files share."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
EQPOT = str(Path(sys.executable).with_name("eqpot"))

# u = r exp(-r^2/2) is the ground state of V = r^2/2 with mu = 1, at E = 3/2.
UNIT_MASS = {"kind": "nonrelativistic", "mu": 1}
GAUSSIAN = {"kinematics": UNIT_MASS, "state": {"u": "r*exp(-r^2/2)", "energy": 1.5}}

# The workflow's tests share a finished run of this.
SMALL_CONFIG = """\
cases:
  airy:
    model: salpeter_airy
    parameters: {Omega: 0.2}
    state: {n: 0}
    mesh: {points: 20, scale: paper}
    scan: {from: 0.05, to: 0.2, count: 5}
  table:
    kinematics: {kind: nonrelativistic, mu: 1}
    state: {file: "u.txt", energy: 1.5}
figures:
  plot: {kind: potential, cases: [airy], title: "$x^$ <b>", caption: "<script>"}
"""
SUMS_CONFIG = """\
cases:
  mean: {combine: {soft: 0.5, stiff: 0.5}}
  again: {combine: {mean: 2, stiff: -1}}
  soft:
    kinematics: &unit {kind: nonrelativistic, mu: 1}
    parameters: {a: 0.5 +- 0.01}
    state: {u: "r*exp(-a*r^2)", energy: 1.5}
    radii: [0.5, 1, 1.5]
  stiff: {kinematics: *unit, state: {u: "r*exp(-r^2)", energy: 3 +- 0.1}}
"""
AIRY_JOBS = {"state airy", "potential airy", "scan airy", "case_plot airy", "figure plot", "report"}
TABLE_JOBS = {"state table", "potential table", "case_plot table", "report"}


def gaussian(r):
    return r * np.exp(-(r**2) / 2)


def write_gaussian(path, size=1.0, rows=120):
    r = 6 * np.arange(1, rows + 1) / rows
    np.savetxt(path, np.column_stack([r, gaussian(r / size)]), fmt="%.9e", header="r u")


def edit(path, old, new):
    """With an old time stamp, as a file restored from an archive has."""
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, (1e9, 1e9))


def command(folder, *words, env=None, succeeds=True):
    """Run a command, and return all that it printed."""
    done = subprocess.run(
        list(map(str, words)),
        cwd=folder,
        env=os.environ | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
    )
    assert (done.returncode == 0) == succeeds, done.stdout[-4000:]
    assert "Traceback" not in done.stdout, done.stdout
    return done.stdout


def run_workflow(folder, *flags, **options):
    return command(folder, EQPOT, "run", "--cores", "2", *flags, **options)


def pending(folder, *flags, **options):
    return jobs_in(run_workflow(folder, "--dry-run", *flags, **options))


def jobs_run(folder):
    """The jobs of the latest run in this folder."""
    return jobs_in(max(folder.glob(".snakemake/log/*")).read_text())


def jobs_in(output):
    """The jobs that a dry run or Snakemake's log lists, as 'stage' or 'stage name'."""
    logs = re.findall(r"^\s+log: results/(?:runs/[^/]+/)?logs/(\S+)\.log$", output, re.MULTILINE)
    return {log.replace("/", " ") for log in logs}
