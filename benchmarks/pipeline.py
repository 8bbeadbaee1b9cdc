"""The pipeline's speed on two cores, beside that of release 0.2.0 and the time Python takes to start."""

import compileall
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

HEADER = "Work", "eqpot", "Against", "Ratio", "Target"
ROOT = Path(__file__).parents[1]
RELEASE = "c0b7ceb"
IMPORTS = "import numpy, scipy.linalg, pandas, matplotlib.pyplot"
EQPOT = "from eqpot.cli import main; main()"
# The release has no logger plugin, and Snakemake would load today's on the release's code.
_IDLE_PLUGIN = "from snakemake_interface_logger_plugins.base import LogHandlerBase as LogHandler"

# A small go-between, as a process would otherwise inherit this one's peak memory.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


def _python(tree: Path, folder: str, *words: str) -> tuple[float, float, float]:
    """Seconds on the clock and of the processors, and the MB of the largest process."""
    command = [sys.executable, "-c", _WATCHER, sys.executable, "-c", *words]
    environment = os.environ | {"PYTHONPATH": str(tree / "src")}
    took, cpu, peak = map(float, subprocess.check_output(command, cwd=folder, env=environment).split())
    return took, cpu, peak / (1e6 if sys.platform == "darwin" else 1e3)


def _run(tree: Path, folder: str) -> tuple[float, float, float]:
    return _python(tree, folder, EQPOT, "run", "--cores", "2")


def _fresh_and_again(tree: Path) -> tuple[tuple[float, ...], tuple[float, ...]]:
    with TemporaryDirectory() as folder:
        _python(tree, folder, EQPOT, "init")
        fresh = _run(tree, folder)
        # ho_2s is the dearest case to edit: it has a scan, and is in two figures.
        config = Path(folder, "config.yaml")
        before, name, after = config.read_text().partition("ho_2s:")
        config.write_text(before + name + after.replace("mu: 0.70", "mu: 0.75", 1))
        return fresh, _run(tree, folder)


def _many(count: int) -> tuple[float, float, float]:
    cases = {
        f"case_{k}": {
            "kinematics": {"kind": "nonrelativistic", "mu": 0.5 + k / 200},
            "potential": "0.2*r - 0.4/r",
            "state": {"n": k % 4, "l": k % 5},
        }
        for k in range(count)
    }
    with TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(json.dumps({"cases": cases}))
        return _run(ROOT, folder)


def _side_by_side(repeats: int) -> Iterator[tuple[str, ...]]:
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        Path(folder, "src/snakemake_logger_plugin_eqpot").mkdir()
        Path(folder, "src/snakemake_logger_plugin_eqpot/__init__.py").write_text(_IDLE_PLUGIN)
        for tree in ROOT, Path(folder):  # or the one that starts Python more often would compile more often
            compileall.compile_dir(tree / "src", quiet=1)
        start = median(_python(ROOT, folder, IMPORTS)[0] for _ in range(3 * repeats))
        # In turn, so that a change in the machine's load falls on both.
        pairs = [(_fresh_and_again(ROOT), _fresh_and_again(Path(folder))) for _ in range(repeats)]
    for run, (work, most_starts) in enumerate(
        [("The default pipeline", 25), ("A rerun after editing a case", 8)]
    ):
        now, then = (median(pair[tree][run][0] for pair in pairs) for tree in (0, 1))
        yield work, f"{now:.1f} s", f"{RELEASE}: {then:.1f} s", f"{now / then:.2f}", "at most 1"
        yield (
            "The same",
            f"{now:.1f} s",
            f"imports: {start:.2f} s",
            f"{now / start:.1f}",
            f"at most {most_starts}",
        )
        now, then = (median(pair[tree][run][1] for pair in pairs) for tree in (0, 1))
        yield (
            "The same, in processor time",
            f"{now:.1f} s",
            f"{RELEASE}: {then:.1f} s",
            f"{now / then:.2f}",
            "",
        )


def rows(repeats: int = 3, cases: int = 200) -> Iterator[tuple[str, ...]]:
    yield from _side_by_side(repeats)
    (few, _, _), (many, _, memory) = _many(cases // 10), _many(cases)
    yield (
        f"{cases} cases",
        f"{many:.0f} s",
        f"{cases // 10} cases: {few:.1f} s",
        f"{many / few:.1f}",
        "at most 11",
    )
    yield f"The largest process with {cases} cases", f"{memory:.0f} MB", "", "", "at most 500 MB"
