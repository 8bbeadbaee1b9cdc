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


def gaussian(r):
    return r * np.exp(-(r**2) / 2)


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


def jobs_in(output):
    """The jobs that a run or a dry run lists, as 'stage' or 'stage name'."""
    logs = re.findall(r"^\s+log: results/(?:runs/[^/]+/)?logs/(\S+)\.log$", output, re.MULTILINE)
    return {log.replace("/", " ") for log in logs}
