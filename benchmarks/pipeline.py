"""The pipeline's speed on two cores, beside the time that Python takes to import the usual libraries."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

HEADER = "Work", "eqpot", "Against", "Ratio", "Target"
IMPORTS = "import numpy, scipy.linalg, pandas, matplotlib.pyplot"
EQPOT = "from eqpot.cli import main; main()"

# A small go-between, as a process would otherwise inherit this one's peak memory.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_maxrss)
"""


def _python(folder: str, *words: str) -> tuple[float, float]:
    """Seconds on the clock, and the MB of the largest process."""
    command = [sys.executable, "-c", _WATCHER, sys.executable, "-c", *words]
    took, peak = map(float, subprocess.check_output(command, cwd=folder).split())
    return took, peak / (1e6 if sys.platform == "darwin" else 1e3)


def _run(folder: str) -> tuple[float, float]:
    return _python(folder, EQPOT, "run", "--cores", "2")


def _fresh_and_again() -> tuple[tuple[float, ...], tuple[float, ...]]:
    with TemporaryDirectory() as folder:
        _python(folder, EQPOT, "init")
        fresh = _run(folder)
        # ho_2s is the dearest case to edit: it has a scan, and is in two figures.
        config = Path(folder, "config.yaml")
        before, name, after = config.read_text().partition("ho_2s:")
        config.write_text(before + name + after.replace("mu: 0.70", "mu: 0.75", 1))
        return fresh, _run(folder)


def _many(count: int) -> tuple[float, float]:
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
        return _run(folder)


def rows(repeats: int = 3, cases: int = 200) -> Iterator[tuple[str, ...]]:
    start = median(_python(".", IMPORTS)[0] for _ in range(3 * repeats))
    runs = [_fresh_and_again() for _ in range(repeats)]
    for k, (work, most) in enumerate([("The default pipeline", 25), ("A rerun after editing a case", 8)]):
        took = median(run[k][0] for run in runs)
        yield work, f"{took:.1f} s", f"imports: {start:.2f} s", f"{took / start:.1f}", f"at most {most}"
    (few, _), (many, memory) = _many(cases // 10), _many(cases)
    yield (
        f"{cases} cases",
        f"{many:.0f} s",
        f"{cases // 10} cases: {few:.1f} s",
        f"{many / few:.1f}",
        "at most 11",
    )
    yield f"The largest process with {cases} cases", f"{memory:.0f} MB", "", "", "at most 500 MB"
